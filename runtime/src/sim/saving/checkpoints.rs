//! Copies of a state before some of its events, and coasting forward over the others.

use super::{Context, Model, Moment};

/// What one event keeps.
pub enum Checkpoint<S> {
    /// The state before it. The next event has its own.
    Single(S),
    /// The state before it, on which the next events rely too.
    Shared(S),
    Skipped,
}

/// Committed events that uncommitted ones still rely on, and the state before them.
struct Trail<M: Model> {
    state: M::State,
    events: Vec<(M::Event, Moment)>,
}

/// The checkpoints of one process.
pub struct Checkpoints<M: Model> {
    /// The events still to go without a copy.
    skips: u32,
    /// Whether the event undone last had no copy, so that the state is wrong.
    is_stale: bool,
    trail: Option<Box<Trail<M>>>,
}

impl<M: Model> Default for Checkpoints<M> {
    fn default() -> Self {
        Self {
            skips: 0,
            is_stale: false,
            trail: None,
        }
    }
}

impl<M: Model<State: Clone>> Checkpoints<M> {
    /// If a copy is due, `copy` makes it, and says for how many events it is to do.
    #[inline]
    pub fn save(&mut self, copy: impl FnOnce() -> (M::State, u32)) -> Checkpoint<M::State> {
        if self.skips > 0 {
            self.skips -= 1;
            return Checkpoint::Skipped;
        }
        match copy() {
            (state, ..=1) => Checkpoint::Single(state),
            (state, interval) => {
                self.skips = interval - 1;
                Checkpoint::Shared(state)
            }
        }
    }

    pub fn undo(&mut self, state: &mut M::State, saved: Checkpoint<M::State>) {
        // The event before may be a `Single`, so the next one needs a copy.
        self.skips = 0;
        self.is_stale = matches!(saved, Checkpoint::Skipped);
        if let Checkpoint::Single(old) | Checkpoint::Shared(old) = saved {
            *state = old;
        }
    }

    /// Ends a rollback, given the uncommitted events latest first. Says how many it coasted over.
    pub fn settle<'e>(
        &mut self,
        model: &'e M,
        state: &mut M::State,
        earlier: impl Iterator<Item = (&'e Checkpoint<M::State>, &'e M::Event, Moment)>,
    ) -> usize {
        if !std::mem::take(&mut self.is_stale) {
            return 0;
        }
        let (mut way, mut copy) = (Vec::new(), None);
        for (saved, event, moment) in earlier {
            way.push((event, moment));
            if let Checkpoint::Shared(old) = saved {
                copy = Some(old);
                break;
            }
        }
        let (old, committed) = match (copy, &self.trail) {
            (Some(old), _) => (old, &[][..]),
            (None, Some(trail)) => (&trail.state, &trail.events[..]),
            (None, None) => unreachable!("an event without a copy follows a shared one"),
        };
        state.clone_from(old);
        let count = committed.len() + way.len();
        let committed = (committed.iter()).map(|(event, moment)| (event, moment.clone()));
        for (event, moment) in committed.chain(way.into_iter().rev()) {
            model.handle(state, event, &mut Context::muted(moment));
        }
        count
    }

    #[inline]
    pub fn commit(
        &mut self,
        saved: &mut Checkpoint<M::State>,
        event: impl FnOnce() -> Option<(M::Event, Moment)>,
    ) {
        match std::mem::replace(saved, Checkpoint::Skipped) {
            Checkpoint::Single(_) => self.trail = None,
            Checkpoint::Shared(state) => {
                let mut events = (self.trail.take()).map_or_else(Vec::new, |trail| trail.events);
                events.clear();
                events.extend(event());
                self.trail = Some(Box::new(Trail { state, events }));
            }
            Checkpoint::Skipped => {
                if let Some(trail) = &mut self.trail {
                    trail.events.extend(event());
                }
            }
        }
    }
}

impl<S> Checkpoint<S> {
    /// The heap memory of the copy, as far as the model says.
    #[inline]
    pub fn bytes(&self, model: &impl Model<State = S>) -> usize {
        match self {
            Self::Single(state) | Self::Shared(state) => model.heap_bytes(state),
            Self::Skipped => 0,
        }
    }
}
