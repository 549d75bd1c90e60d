//! One record for each place in the program, however often it is visited.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A record stays good enough to print even if a thread panicked while it held the lock.
pub(crate) fn lock<T>(record: &Mutex<T>) -> MutexGuard<'_, T> {
    record.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A site, or the code that sets up a simulation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    /// Tells apart two places on one line.
    pub(crate) address: usize,
    pub(crate) line: u32,
    /// The function, or the model's type.
    pub(crate) name: &'static str,
    pub(crate) file: &'static str,
    pub(crate) is_simulation: bool,
}

pub(crate) struct Registry<T> {
    records: Mutex<BTreeMap<Place, Arc<Mutex<T>>>>,
    limit: usize,
}

impl<T: Default> Registry<T> {
    /// A registry for at most `limit` places.
    pub(crate) fn new(limit: usize) -> Self {
        Self {
            records: Mutex::default(),
            limit,
        }
    }

    /// The record of a place. `None` if there is no room for it.
    pub(crate) fn open(&self, place: Place) -> Option<Arc<Mutex<T>>> {
        let mut records = lock(&self.records);
        match records.len() < self.limit {
            true => Some(records.entry(place).or_default().clone()),
            false => records.get(&place).cloned(),
        }
    }

    /// What `view` makes of each record, in the order of the source.
    pub(crate) fn map<R>(&self, mut view: impl FnMut(Place, &T) -> R) -> Vec<R> {
        let mut records: Vec<_> = lock(&self.records).clone().into_iter().collect();
        records.sort_by_key(|(place, _)| (place.file, place.line));
        let records = records.iter();
        records
            .map(|(place, record)| view(*place, &lock(record)))
            .collect()
    }
}
