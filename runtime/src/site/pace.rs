//! The countdown that paces a site's plain copy, and what happens when it runs out.

use super::visit::{Bar, Visit};
use super::{Account, Scope, Site, gate};
use crate::engine::{Ending, Iteration, Plan, Supply, speculate};
use crate::settings::Settings;
use std::time::{Duration, Instant};

/// A nested episode shorter than this was not worth starting.
const WORTHWHILE: Duration = Duration::from_micros(60);
/// The most iterations that a site inside a task runs between polls.
const NESTED_STRETCH: usize = 256;

enum State<'t> {
    /// On a pass from the gate, or not yet begun.
    Untimed,
    Timed(Box<Visit>),
    /// Inside a task, `depth` marked calls below its root.
    Nested {
        parent: &'t Iteration<'t>,
        depth: u32,
    },
}

/// One visit to a site. It is passed by value, so that the plain copy can keep it in registers.
pub struct Pace<'t> {
    /// The iterations that the plain copy may still run, of those granted.
    left: usize,
    granted: usize,
    site: &'static Site,
    state: State<'t>,
}

impl<'t> Pace<'t> {
    /// Enters a site from plain code.
    #[inline(always)]
    pub fn enter(site: &'static Site) -> Self {
        Self::new(site, gate::enter(site), State::Untimed)
    }

    /// Enters a site that can never speculate, whose loop is left as it is and only counts.
    #[inline(always)]
    pub fn refused(site: &'static Site, why: &'static str) -> Self {
        #[cold]
        #[inline(never)]
        fn timed(site: &'static Site, why: &'static str) -> State<'static> {
            let mut visit = Visit::new(site);
            visit.bar.get_or_insert(Bar::Refused(why));
            State::Timed(visit)
        }
        let state = if gate::enter(site) == 0 {
            timed(site, why)
        } else {
            State::Untimed
        };
        Self::new(site, usize::MAX, state)
    }

    /// Enters a site from a task.
    #[inline(always)]
    pub fn nested(site: &'static Site, parent: &'t Iteration<'t>, depth: u32) -> Self {
        parent.poll();
        let may_split = parent.may_split(depth) && (depth > 0 || parent.crew().is_hungry());
        Self::new(
            site,
            if may_split { 0 } else { 16 },
            State::Nested { parent, depth },
        )
    }

    #[inline(always)]
    fn new(site: &'static Site, granted: usize, state: State<'t>) -> Self {
        Self {
            left: granted,
            granted,
            site,
            state,
        }
    }

    /// Whether the plain copy may run another iteration.
    #[inline(always)]
    pub fn is_plain(&self) -> bool {
        self.left != 0
    }

    /// Whether the sites inside the loop should run.
    #[inline(always)]
    pub fn is_inward(&self) -> bool {
        matches!(&self.state, State::Timed(visit) if visit.is_inward())
    }

    /// The plain copy begins an iteration.
    #[inline(always)]
    pub fn step(&mut self) {
        self.left = self.left.wrapping_sub(1);
    }

    pub(crate) fn site(&self) -> &'static Site {
        self.site
    }

    pub(crate) fn grant(&mut self, iterations: usize) {
        (self.left, self.granted) = (iterations, iterations);
    }

    /// Shortens a fresh grant to one iteration.
    pub(crate) fn grant_at_most_one(&mut self) {
        self.grant(self.left.min(1));
    }

    /// True to speculate now. Otherwise the plain copy has been granted more iterations.
    pub(crate) fn decide(&mut self, remaining: Option<usize>) -> bool {
        let ran = self.granted - self.left;
        let stretch = match &mut self.state {
            State::Untimed => {
                gate::count(ran);
                self.state = State::Timed(Visit::new(self.site));
                self.grant(0);
                return self.decide(remaining);
            }
            State::Timed(visit) => {
                visit.ran_plain(ran);
                visit.plain_stretch(remaining)
            }
            State::Nested { parent, depth } => {
                parent.stop_if_doomed();
                match remaining.is_none_or(|n| n > 1) && parent.should_split(*depth) {
                    true => 0,
                    false
                        if *depth > 0
                            && ran < 2
                            && remaining.is_some_and(|n| n < NESTED_STRETCH) =>
                    {
                        1
                    }
                    false => (2 * ran).clamp(1, NESTED_STRETCH),
                }
            }
        };
        self.grant(stretch);
        stretch == 0
    }

    /// Gives up on the rest of the visit.
    pub(crate) fn refuse(&mut self, why: &'static str) {
        match &mut self.state {
            State::Timed(visit) => {
                visit.bar = Some(Bar::Refused(why));
                self.grant(usize::MAX);
            }
            _ => self.grant(NESTED_STRETCH),
        }
    }

    fn settings(&self) -> Settings {
        match &self.state {
            State::Nested { parent, .. } => parent.crew().settings,
            State::Timed(visit) => visit.core.settings,
            State::Untimed => Settings::current(),
        }
    }

    /// An empty memory for an episode.
    pub(crate) fn scope<'e>(&self) -> Scope<'e>
    where
        't: 'e,
    {
        let parent = match self.state {
            State::Nested { parent, .. } => Some(parent.task),
            _ => None,
        };
        Scope::new(&self.settings(), parent)
    }

    /// Runs an episode, and grants the plain copy what must follow it.
    pub(crate) fn run(&mut self, scope: Scope<'_>, supply: &dyn Supply) -> Ending {
        let (memory, names, tenure) = scope.into_parts();
        let mut run = |plan: Plan<'_>| speculate(plan, &memory, supply);
        match &mut self.state {
            State::Untimed => Ending::Exhausted,
            State::Timed(visit) => {
                let ending = tenure.keep(|| visit.episode(names, &mut run));
                drop(memory);
                let stretch = visit.after_episode(ending);
                self.grant(stretch);
                ending
            }
            &mut State::Nested { parent, depth } => {
                let (crew, start, mut account) =
                    (parent.crew(), Instant::now(), Account::default());
                let ending = run(Plan {
                    crew,
                    parent: Some(parent),
                    account: &mut account,
                    hand_over: false,
                });
                drop(memory);
                crew.count_nested(&account.stats);
                if crew.settings.is_auto() && start.elapsed() < WORTHWHILE {
                    crew.limit_reach(depth);
                }
                parent.stop_if_doomed();
                // What the site wrote now counts against its task.
                if parent.task.traffic().bytes > 3 * crew.settings.task_memory() {
                    forerun_stm::abort(forerun_stm::Abort::Memory);
                }
                self.grant(usize::from(
                    ending != Ending::Paused || account.stats.committed == 0,
                ));
                ending
            }
        }
    }
}

impl Drop for Pace<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        #[cold]
        #[inline(never)]
        fn leave(mut visit: Box<Visit>, ran: usize) {
            visit.ran_plain(ran);
        }
        let ran = self.granted.wrapping_sub(self.left);
        match std::mem::replace(&mut self.state, State::Untimed) {
            State::Untimed => gate::count(ran),
            State::Timed(visit) => leave(visit, ran),
            State::Nested { .. } => {}
        }
    }
}
