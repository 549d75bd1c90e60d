//! Forerun's space-time memory and state saving.
//!
//! Applications use it through the `forerun` crate. The hidden items are what that crate's engine
//! needs, and may change in any release.
//!
//! A `Memory` borrows the variables of one site as *objects*; their own storage is the *archive*.
//! A `Task` reads them through [`View`]s, logs each *line* that it reads, and writes to a private
//! *frame*. A `Review` validates the finished task, repairs the iterations that read too early,
//! and commits the frame. Fossil collection later moves the frame into the archive.

mod abort;
mod arena;
mod chip;
mod copies;
mod effects;
mod frame;
mod key;
mod likeness;
mod listing;
mod log;
mod memory;
mod object;
mod review;
mod space;
mod spares;
#[doc(hidden)]
pub mod sync;
mod task;
mod versions;
mod view;
mod written_bits;

pub use chip::{ChipError, RollbackChip};
pub use view::View;
#[doc(hidden)]
pub use {
    abort::{Abort, abort, attempt, for_real, is_speculating, is_stopped, record},
    copies::{ByClone, Copies},
    effects::Sink,
    key::{Key, Line, MAX_OBJECTS},
    likeness::Comparable,
    memory::Memory,
    object::{Handle, Layout},
    review::{Draft, Review, Violation},
    space::Space,
    task::{Refresh, Sketch, Task, Traffic, bytes_copied_in, is_small},
    view::{
        At, Blank, Borrowed, Copier, Divided, Field, Keyed, Overwriting, Owned, PlainKey, Sequence,
        Tree, Via,
    },
};
