//! Telling the report of a marked function that has no site.

use super::{Place, lock};
use crate::runtime::Core;
use std::cell::{Cell, RefCell};

/// A function's name, file and line.
type Function = (&'static str, &'static str, u32);

// The runtime in force on this thread is known to keep no report.
thread_local!(static IS_UNHEARD: Cell<bool> = const { Cell::new(false) });
// The functions that it has been told of, by address.
thread_local!(static TOLD: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) });

/// A marked function that has no site has been called.
#[inline(always)]
pub fn siteless(function: &'static Function) {
    if !IS_UNHEARD.get() {
        tell(function);
    }
}

#[cold]
#[inline(never)]
fn tell(function: &'static Function) {
    // A helper thread does not know which runtime it works for.
    if forerun_stm::sync::LOOM || forerun_stm::is_speculating() {
        return;
    }
    let address = std::ptr::from_ref(function).addr();
    if TOLD.try_with(|told| told.borrow().contains(&address)) != Ok(false) {
        return;
    }
    let (core, &(name, file, line)) = (Core::current(), function);
    let Some(tallies) = &core.outputs.tallies else {
        return IS_UNHEARD.set(true);
    };
    TOLD.with_borrow_mut(|told| told.push(address));
    let place = Place {
        // Each instance of a generic function may have an address of its own.
        address: 0,
        line,
        name,
        file,
        is_simulation: false,
    };
    if let Some(tally) = tallies.open(place) {
        lock(&tally).is_siteless = true;
    }
}

/// Another runtime has come into force on this thread.
pub(crate) fn forget_siteless() {
    IS_UNHEARD.set(false);
    let _ = TOLD.try_with(|told| told.borrow_mut().clear());
}
