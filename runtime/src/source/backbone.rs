//! The backbone: counters, cursors and generators that are stepped ahead of the tasks.
//!
//! The keeper runs just their statements on a copy, to know each iteration's start. The task runs
//! the whole iteration from that start, and its end is what the real variable gets at commit. So
//! however the loop ends, the variable is where the plain program would have it.
//!
//! A variable whose statements cannot be run by themselves may be *predicted* instead. Then an
//! iteration commits only if it started where the one before it ended.

/// The variables of a backbone, as a list of pairs.
pub trait Backbone {
    /// Their values.
    type State: Clone + Send + Sync;
    /// Whether any of them may be predicted.
    const PREDICTS: bool = false;

    /// Reads the variables.
    fn get(&self) -> Self::State;

    /// Writes them.
    fn set(&mut self, state: Self::State);

    /// Takes the predicted ones from an iteration's start to where it is likely to end.
    fn predict(&self, _: &mut Self::State) {}

    /// Whether the predicted ones are as the variables are now.
    fn is_current(&self, _: &Self::State) -> bool {
        true
    }

    /// The last iteration began as predicted, and did not end in this state.
    fn learn(&mut self, _: &Self::State) {}
}

impl Backbone for () {
    type State = ();

    fn get(&self) {}

    fn set(&mut self, (): ()) {}
}

impl<A: Backbone, B: Backbone> Backbone for (A, B) {
    type State = (A::State, B::State);
    const PREDICTS: bool = A::PREDICTS || B::PREDICTS;

    fn get(&self) -> Self::State {
        (self.0.get(), self.1.get())
    }

    fn set(&mut self, state: Self::State) {
        self.0.set(state.0);
        self.1.set(state.1);
    }

    fn predict(&self, state: &mut Self::State) {
        self.0.predict(&mut state.0);
        self.1.predict(&mut state.1);
    }

    fn is_current(&self, state: &Self::State) -> bool {
        self.0.is_current(&state.0) && self.1.is_current(&state.1)
    }

    fn learn(&mut self, state: &Self::State) {
        self.0.learn(&state.0);
        self.1.learn(&state.1);
    }
}

/// `None` for a variable that is tracked as an object after all.
impl<S: Clone + Send + Sync> Backbone for Option<&mut S> {
    type State = Option<S>;

    fn get(&self) -> Option<S> {
        self.as_deref().cloned()
    }

    fn set(&mut self, state: Option<S>) {
        if let (Some(variable), Some(value)) = (self, state) {
            **variable = value;
        }
    }
}

/// The start of an iteration: its item, and the backbone.
pub struct Start<I, B> {
    /// The item.
    pub item: I,
    /// The backbone.
    pub state: B,
}
