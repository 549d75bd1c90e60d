//! Copy state saving, which copies less often when copies are dear.

use std::mem::needs_drop;
use std::time::{Duration, Instant};

use forerun_stm::sync::LOOM;

use super::checkpoints::{Checkpoint, Checkpoints};
use super::{Model, Moment, Saver, Undo};

/// A state of up to this many bytes that owns no heap is always copied, and never timed.
const SMALL_STATE: usize = 1024;
/// A copy that takes less than this is cheap: skipping it would save little more than it costs.
const CHEAP_COPY: Duration = Duration::from_nanos(400);
/// While copies are cheap, one is timed after so many that are not.
const UNTIMED_COPIES: u8 = 15;
/// Copies are spread out until they add this much to an event, and no further. The events kept
/// for coasting then take less room than the copy does.
const COPY_PER_EVENT: Duration = Duration::from_nanos(40);
/// The longest interval if events own heap memory, of which nobody knows how much is kept.
const HEAP_EVENT_INTERVAL: u32 = 16;

/// Clones the state before an event. This is the default.
///
/// A process whose clones take long has them less often, as under [`Periodic`](super::Periodic),
/// at an interval that balances the time for copying against that for coasting forward.
#[derive(Clone, Copy, Debug, Default)]
pub struct Copying;

/// How many events of one process share a copy.
#[derive(Default)]
pub struct CopyInterval {
    events: u32,
    /// The nanoseconds of the last copy that was timed.
    copy: u32,
    untimed: u8,
}

impl CopyInterval {
    /// A copy `took` so long. Each that no long coast follows doubles the interval.
    fn copied(&mut self, took: Duration, longest: u32) {
        self.copy = u32::try_from(took.as_nanos()).unwrap_or(u32::MAX);
        if took < CHEAP_COPY {
            (self.events, self.untimed) = (1, UNTIMED_COPIES);
        } else {
            let enough = self.copy / COPY_PER_EVENT.as_nanos() as u32;
            self.events = (2 * self.events.max(1)).min(enough).min(longest);
        }
    }

    /// Going back to a copy and coasting over `events` `took` so long.
    fn coasted(&mut self, events: usize, took: Duration) {
        let copy = u128::from(self.copy);
        let coast = took.as_nanos().saturating_sub(copy).max(1);
        // So many events take as long as half a copy. The copy that follows doubles it.
        let even = events as u128 * copy / coast / 2;
        self.events = even.min(self.events.into()) as u32;
    }
}

pub const fn is_small<S>() -> bool {
    // Under loom nothing may depend on the clock.
    LOOM || !needs_drop::<S>() && size_of::<S>() <= SMALL_STATE
}

impl<M: Model<State: Clone>> Saver<M> for Copying {
    type Track = (Checkpoints<M>, CopyInterval);
    type Saved = Checkpoint<M::State>;
    const COMMITS: bool = !is_small::<M::State>();

    #[inline]
    fn save(&self, (track, interval): &mut Self::Track, state: &mut M::State) -> Self::Saved {
        if is_small::<M::State>() {
            return Checkpoint::Single(state.clone());
        }
        track.save(|| {
            if interval.untimed > 0 {
                interval.untimed -= 1;
                return (state.clone(), 1);
            }
            let longest = match needs_drop::<M::Event>() {
                true => HEAP_EVENT_INTERVAL,
                false => u32::MAX,
            };
            let clock = Instant::now();
            let copy = state.clone();
            interval.copied(clock.elapsed(), longest);
            (copy, interval.events)
        })
    }

    #[inline]
    fn bytes(&self, model: &M, _: &M::State, saved: &Self::Saved) -> usize {
        saved.bytes(model)
    }

    fn undo(
        &self,
        _: &M,
        (track, _): &mut Self::Track,
        state: &mut M::State,
        _: &M::Event,
        saved: Self::Saved,
        _: Undo,
    ) {
        track.undo(state, saved);
    }

    fn settle<'e>(
        &self,
        model: &'e M,
        (track, interval): &mut Self::Track,
        state: &mut M::State,
        earlier: impl Iterator<Item = (&'e Self::Saved, &'e M::Event, Moment)>,
    ) where
        Self::Saved: 'e,
    {
        if !is_small::<M::State>() {
            let clock = Instant::now();
            if let events @ 1.. = track.settle(model, state, earlier) {
                interval.coasted(events, clock.elapsed());
            }
        }
    }

    fn trial_copy(&self, state: &M::State) -> Option<M::State> {
        (!is_small::<M::State>()).then(|| state.clone())
    }

    #[inline]
    fn commit(
        &self,
        (track, _): &mut Self::Track,
        _: &mut M::State,
        saved: &mut Self::Saved,
        event: impl FnOnce() -> Option<(M::Event, Moment)>,
    ) {
        track.commit(saved, event);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_follows_the_costs_of_copying_and_coasting() {
        let (mut interval, micros) = (CopyInterval::default(), Duration::from_micros);
        (0..20).for_each(|_| interval.copied(micros(100), u32::MAX));
        assert_eq!(interval.events, 2500);
        // Events take 10 µs, so ten of them take as long as a copy.
        interval.coasted(1000, micros(100 + 10_000));
        interval.copied(micros(100), u32::MAX);
        assert_eq!(interval.events, 10);
        interval.copied(micros(100), HEAP_EVENT_INTERVAL);
        assert_eq!(interval.events, HEAP_EVENT_INTERVAL);
        interval.copied(Duration::from_nanos(50), u32::MAX);
        assert_eq!(interval.events, 1);
    }
}
