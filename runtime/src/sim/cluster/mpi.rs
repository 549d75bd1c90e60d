//! The transport over MPI.
//!
//! The `mpi` crate ties each request to a scope, and these requests outlive every scope, so they
//! go through its raw bindings. Three things hold throughout. [`Mpi`] exists only between the start
//! and the end of MPI. It is not `Send`, so every call is made by the thread that started MPI, as
//! the funneled thread level requires. And MPI's default error handler ends the job, so no call
//! returns a failure.

#![allow(unsafe_code)]

use std::collections::VecDeque;
use std::ffi::{c_int, c_void};
use std::io::Write;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr::NonNull;

use forerun_timestamp::WideTime;
use mpi::collective::UnsafeUserOperation;
use mpi::datatype::{Equivalence, UserDatatype};
use mpi::environment::{Threading, Universe};
use mpi::ffi::{self, MPI_Datatype, MPI_Request};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{AsRaw, Communicator, MatchedReceiveVec, Source};

use super::transport::Transport;
use crate::sim::warp::gvt::{StateVector, Tagged};

/// A state vector as MPI sees it: one element, so that it is never reduced in pieces.
type Words = [u64; 17];

/// An operation under way, and the memory that MPI may use until it ends.
struct Request<T: ?Sized> {
    handle: MPI_Request,
    /// A leaked box. If the request is dropped before it ends, the memory stays MPI's.
    memory: NonNull<T>,
}

impl<T: ?Sized> Request<T> {
    /// `start` must begin an operation on nothing but `memory`, and fill in the request.
    unsafe fn new(memory: Box<T>, start: impl FnOnce(*mut T, *mut MPI_Request)) -> Self {
        let memory = NonNull::from(Box::leak(memory));
        let mut handle = MaybeUninit::uninit();
        start(memory.as_ptr(), handle.as_mut_ptr());
        // SAFETY: the caller promises that `start` has filled it in.
        let handle = unsafe { handle.assume_init() };
        Self { handle, memory }
    }

    /// Gives the memory back if the operation has ended.
    fn test(mut self) -> Result<Box<T>, Self> {
        let mut ended = 0;
        // SAFETY: the request is active, as `self` is consumed when it ends.
        unsafe { ffi::MPI_Test(&mut self.handle, &mut ended, ffi::RSMPI_STATUS_IGNORE) };
        if ended == 0 {
            return Err(self);
        }
        // SAFETY: the memory came from a box, and MPI is done with it.
        Ok(unsafe { Box::from_raw(self.memory.as_ptr()) })
    }
}

pub struct Mpi {
    sends: VecDeque<Request<[u8]>>,
    /// This rank's vector, and the result.
    reduction: Option<Request<[Words; 2]>>,
    operation: UnsafeUserOperation,
    vector_type: UserDatatype,
    /// A duplicate of the world, so that the application's own messages never mix with these.
    ranks: SimpleCommunicator,
    /// Dropped last, which ends MPI.
    _universe: Universe,
    _not_send: PhantomData<*const ()>,
}

impl Mpi {
    pub fn start() -> Result<Self, &'static str> {
        let (universe, threading) = mpi::initialize_with_threading(Threading::Funneled)
            .ok_or("MPI has been started before in this process")?;
        if threading < Threading::Funneled {
            return Err("this MPI library does not allow threads");
        }
        let length = size_of::<Words>() / size_of::<u64>();
        Ok(Self {
            sends: VecDeque::new(),
            reduction: None,
            // SAFETY: `reduce` is associative and commutative, never unwinds, and is used only
            // with `vector_type`.
            operation: unsafe { UnsafeUserOperation::commutative(reduce) },
            vector_type: UserDatatype::contiguous(length as c_int, &u64::equivalent_datatype()),
            ranks: universe.world().duplicate(),
            _universe: universe,
            _not_send: PhantomData,
        })
    }
}

impl Transport for Mpi {
    fn rank(&self) -> u32 {
        self.ranks.rank() as u32
    }

    fn ranks(&self) -> u32 {
        self.ranks.size() as u32
    }

    fn send(&mut self, to: u32, frame: Vec<u8>) {
        let Ok(length) = c_int::try_from(frame.len()) else {
            self.abort("one event, or the last outputs of one rank, may take 2 GiB");
        };
        let (byte, ranks) = (u8::equivalent_datatype().as_raw(), self.ranks.as_raw());
        // SAFETY: the send reads the `length` bytes of the frame, and fills in the request.
        self.sends.push_back(unsafe {
            Request::new(frame.into_boxed_slice(), |frame, request| {
                ffi::MPI_Isend(frame.cast(), length, byte, to as c_int, 0, ranks, request);
            })
        });
        self.is_flushed();
    }

    fn receive(&mut self, from: Option<u32>, frame: &mut Vec<u8>) -> Option<u32> {
        let matched = match from {
            Some(rank) => (self.ranks.process_at_rank(rank as c_int)).immediate_matched_probe(),
            None => self.ranks.any_process().immediate_matched_probe(),
        };
        let status;
        (*frame, status) = matched?.matched_receive_vec();
        Some(status.source_rank() as u32)
    }

    fn is_flushed(&mut self) -> bool {
        while let Some(send) = self.sends.pop_front() {
            if let Err(send) = send.test() {
                self.sends.push_back(send);
                return false;
            }
        }
        true
    }

    fn start_reduction(&mut self, vector: StateVector) {
        let (kind, operation) = (self.vector_type.as_raw(), self.operation.as_raw());
        let ranks = self.ranks.as_raw();
        // SAFETY: the all-reduce reads the first of the two vectors and writes the second, each
        // one element of `vector_type`, and fills in the request.
        self.reduction = Some(unsafe {
            Request::new(Box::new([to_words(vector); 2]), |both, request| {
                let mine = both.cast::<Words>();
                let result = mine.add(1).cast();
                ffi::MPI_Iallreduce(mine.cast(), result, 1, kind, operation, ranks, request);
            })
        });
    }

    fn poll_reduction(&mut self) -> Option<StateVector> {
        match self.reduction.take()?.test() {
            Ok(both) => return Some(from_words(both[1])),
            Err(request) => self.reduction = Some(request),
        }
        None
    }

    fn abort(&mut self, message: &str) -> ! {
        let line = format!("forerun: rank {}: {message}\n", self.rank());
        // The job must end even if stderr is closed.
        let _ = std::io::stderr().write_all(line.as_bytes());
        self.ranks.abort(1)
    }
}

/// Reduces `count` vectors at `from` into those at `into`, which need not be aligned.
unsafe extern "C" fn reduce(
    from: *mut c_void,
    into: *mut c_void,
    count: *mut c_int,
    _: *mut MPI_Datatype,
) {
    // SAFETY: MPI passes a valid count, and two arrays of that many elements of `vector_type`.
    unsafe {
        for index in 0..*count as usize {
            let [from, into] = [from, into].map(|array| array.cast::<Words>().add(index));
            let [a, b] = [from, into].map(|words| from_words(words.read_unaligned()));
            into.write_unaligned(to_words(a.reduce(b)));
        }
    }
}

fn to_words(vector: StateVector) -> Words {
    let stamps = [
        vector.next.stamp,
        vector.in_flight,
        vector.fault.stamp,
        vector.stop,
    ];
    let mut words = [0; _];
    words[..12].copy_from_slice(stamps.map(WideTime::to_words).as_flattened());
    words[12..].copy_from_slice(&[
        vector.next.holder.into(),
        vector.fault.holder.into(),
        vector.interrupted.into(),
        vector.spoiled.into(),
        vector.committed,
    ]);
    words
}

fn from_words(words: Words) -> StateVector {
    let stamp = |at: usize| WideTime::from_words([words[at], words[at + 1], words[at + 2]]);
    let tagged = |at, holder: u64| Tagged {
        stamp: stamp(at),
        holder: holder as u32,
    };
    let [
        ..,
        next_holder,
        fault_holder,
        interrupted,
        spoiled,
        committed,
    ] = words;
    StateVector {
        next: tagged(0, next_holder),
        in_flight: stamp(3),
        fault: tagged(6, fault_holder),
        stop: stamp(9),
        interrupted: interrupted != 0,
        spoiled: spoiled != 0,
        committed,
    }
}
