//! The site of each call of the closure interface, found by the place of the call.

use crate::site::{Site, SiteKind};
use forerun_stm::sync::lasting::Mutex;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::panic::Location;
use std::sync::PoisonError;

type Place = &'static Location<'static>;

/// The site at the caller's caller. Like a macro's, it lives as long as the process.
#[track_caller]
pub(super) fn of_caller(function: &'static str) -> &'static Site {
    static SITES: Mutex<BTreeMap<Place, &'static Site>> = Mutex::new(BTreeMap::new());
    thread_local!(static LAST: Cell<Option<(Place, &'static Site)>> = const { Cell::new(None) });
    let place = Location::caller();
    if let Some((_, site)) = LAST.get().filter(|(last, _)| std::ptr::eq(*last, place)) {
        return site;
    }
    let new = || {
        &*Box::leak(Box::new(Site::new(
            function,
            place.file(),
            place.line(),
            SiteKind::Loop,
        )))
    };
    let site = *SITES
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .entry(place)
        .or_insert_with(new);
    LAST.set(Some((place, site)));
    site
}
