//! Worker 0's store of outputs that wait for GVT to pass them.

use std::collections::BTreeMap;

use forerun_timestamp::WideTime;

/// The stamp of the event, and its worker and handle there. Two events can have one stamp for a
/// while, when one of them is about to be cancelled.
pub type Origin = (WideTime, u32, u32);

pub struct Printer<O> {
    waiting: BTreeMap<Origin, Box<[O]>>,
    /// Outputs before this were delivered, perhaps by an earlier attempt at the same run.
    delivered: WideTime,
}

impl<O> Printer<O> {
    pub fn new(delivered: WideTime) -> Self {
        Self {
            waiting: BTreeMap::new(),
            delivered,
        }
    }

    pub fn hold(&mut self, origin: Origin, outputs: Box<[O]>) {
        self.waiting.insert(origin, outputs);
    }

    pub fn retract(&mut self, origin: Origin) {
        self.waiting.remove(&origin);
    }

    /// Delivers, in order, the outputs of the events before `gvt`.
    pub fn deliver(&mut self, gvt: WideTime, output: &mut dyn FnMut(O)) {
        while let Some(entry) = self.waiting.first_entry()
            && entry.key().0 < gvt
        {
            let ((stamp, ..), outputs) = entry.remove_entry();
            if stamp >= self.delivered {
                outputs.into_iter().for_each(&mut *output);
            }
        }
        self.delivered = self.delivered.max(gvt);
    }

    pub fn delivered(&self) -> WideTime {
        self.delivered
    }
}
