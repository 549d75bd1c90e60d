//! Which worker has which process, for the length of one leg.

use std::ops::Range;

/// A worker, and a place among its processes.
#[derive(Clone, Copy, Debug)]
pub struct Address {
    pub worker: u32,
    pub index: u32,
}

pub struct Directory {
    /// Of each process. A worker's processes are in the order of their numbers.
    pub addresses: Vec<Address>,
    /// Workers in all address spaces.
    pub workers: u32,
    /// The workers in this one.
    pub local: Range<u32>,
}

impl Directory {
    /// The directory of address space `space`. Each has `threads`, and a block of the processes
    /// whose threads `owners` gives.
    pub fn new(owners: &[impl AsRef<[u16]>], space: u32, threads: usize) -> Self {
        let mut counts = vec![0; owners.len() * threads];
        let mut addresses = Vec::new();
        for (space, owners) in owners.iter().enumerate() {
            addresses.extend(owners.as_ref().iter().map(|&thread| {
                let worker = space * threads + usize::from(thread);
                counts[worker] += 1;
                Address {
                    worker: worker as u32,
                    index: counts[worker] - 1,
                }
            }));
        }
        let first = space * threads as u32;
        Self {
            addresses,
            workers: counts.len() as u32,
            local: first..first + threads as u32,
        }
    }
}
