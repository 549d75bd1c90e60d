//! What the ranks need of a network.

use crate::sim::warp::gvt::StateVector;

/// Nothing here waits for another rank to act. Frames between two ranks arrive in order.
pub trait Transport {
    fn rank(&self) -> u32;

    fn ranks(&self) -> u32;

    fn send(&mut self, to: u32, frame: Vec<u8>);

    /// Puts the next frame from one rank, or from any, into `frame`, and says who sent it.
    fn receive(&mut self, from: Option<u32>, frame: &mut Vec<u8>) -> Option<u32>;

    /// Whether every frame has left this rank, so that it need not be polled for their sake.
    fn is_flushed(&mut self) -> bool;

    /// Gives this rank's vector to the next all-reduce. The last one has ended.
    fn start_reduction(&mut self, vector: StateVector);

    /// The result of the all-reduce, once.
    fn poll_reduction(&mut self) -> Option<StateVector>;

    /// Ends every rank, with a message and a failing status.
    fn abort(&mut self, message: &str) -> !;
}
