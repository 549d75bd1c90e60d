//! Why a simulation ended early.

use std::fmt;

/// Why a simulation ended early. For a fault of the model, it is the one a sequential run meets.
#[derive(Clone, Debug, PartialEq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq)]
struct Details {
    kind: ErrorKind,
    /// The process and the time, if an event is at fault.
    place: Option<(usize, f64)>,
    message: String,
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting of the [`Simulation`](super::Simulation) is out of range.
    Settings,
    /// An event was sent into the past, with a NaN delay or to a process that does not exist, or
    /// the clock lost its delay under [`strict_delays`](super::Simulation::strict_delays).
    Send,
    /// The model called [`Context::fail`](super::Context::fail).
    Model,
    /// [`CheckedReverse`](super::CheckedReverse) found a reverse handler that is wrong.
    Reverse,
    /// The ranks of a cluster differ in their settings, or one of them has left or panicked.
    Cluster,
    /// Events that were sent without delay went on past the
    /// [limit](super::Simulation::zero_delay_limit).
    Cycle,
}

impl Error {
    pub(super) fn new(kind: ErrorKind, place: Option<(usize, f64)>, message: String) -> Self {
        Self(Box::new(Details {
            kind,
            place,
            message,
        }))
    }

    pub(super) fn settings(message: String) -> Self {
        Self::new(ErrorKind::Settings, None, message)
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What went wrong, without the process and the time.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The process at fault, if there is one.
    pub fn process(&self) -> Option<usize> {
        self.0.place.map(|(process, _)| process)
    }

    /// The simulation time of the event at fault, if there is one.
    pub fn time(&self) -> Option<f64> {
        self.0.place.map(|(_, time)| time)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((process, time)) = self.0.place {
            write!(f, "process {process} at time {time}: ")?;
        }
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}
