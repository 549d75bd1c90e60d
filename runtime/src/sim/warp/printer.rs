//! Worker 0's store of outputs that wait for GVT to pass them.

use std::collections::BTreeMap;

use forerun_timestamp::WideTime;

use crate::sim::plan::Observer;

/// The stamp of the event, and its worker and handle there. Two events can have one stamp for a
/// while, when one of them is about to be cancelled.
pub type Emitter = (WideTime, u32, u32);

pub struct Printer<O> {
    waiting: BTreeMap<Emitter, Box<[O]>>,
    /// The event at whose outputs the caller broke off. Nothing later is delivered.
    pub stop: Option<WideTime>,
}

impl<O> Printer<O> {
    pub fn new() -> Self {
        Self {
            waiting: BTreeMap::new(),
            stop: None,
        }
    }

    pub fn hold(&mut self, origin: Emitter, outputs: Box<[O]>) {
        self.waiting.insert(origin, outputs);
    }

    pub fn retract(&mut self, origin: Emitter) {
        self.waiting.remove(&origin);
    }

    /// Delivers, in order, the outputs of the events before `gvt`.
    pub fn deliver(&mut self, gvt: WideTime, observer: &mut Observer<O>) {
        while self.stop.is_none()
            && let Some(entry) = self.waiting.first_entry()
            && entry.key().0 < gvt
        {
            let ((stamp, ..), outputs) = entry.remove_entry();
            self.stop = observer.deliver(outputs).then_some(stamp);
        }
    }
}
