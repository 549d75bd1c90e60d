//! One timed visit to an outermost site.

use super::governor::Governor;
use super::{Account, Hold, Inside, Names, Site, gate};
use crate::engine::{Crew, Ending, Limits, Plan, Stall, stack};
use crate::panics::Silence;
use crate::record::VisitRecorder;
use crate::report::Reason;
use crate::runtime::Core;
use crate::settings::Mode;
use crate::stats::Stats;
use forerun_stm::is_speculating;
use forerun_stm::sync::LOOM;
use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

/// In the modes for testing, the caller waits for a helper in this many episodes of a site.
const HAND_OVERS: u32 = 16;
/// The iterations between two looks at the clock, while such a mode saves on copying.
const THRIFTY_STRETCH: usize = 256;
/// The untimed visits granted at once to a site that cannot speculate.
const PASSES: usize = 1024;

// The seconds that speculation has saved on this thread.
thread_local!(static SAVED: Cell<f64> = const { Cell::new(0.0) });

/// Why a visit runs plain to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Bar {
    Off,
    OneThread,
    /// A stale read could end the process, or the thread is unwinding.
    NoUnwinding,
    /// The calling thread has too little stack left.
    ShortStack,
    /// A task called the function as it is, having no tracked copy of it.
    InsideTask,
    /// The site has something that cannot be speculated, described by the text.
    Refused(&'static str),
}

pub(super) struct Visit {
    site: &'static Site,
    pub(super) core: Arc<Core>,
    account: Account,
    pub(super) bar: Option<Bar>,
    /// Plain iterations to run after an episode that got nowhere.
    backoff: usize,
    /// When the next episode's long tasks are to be dropped.
    limits: Option<Limits>,
    /// What the thread's sites had saved when the plain copy last took over.
    saved: f64,
    /// When that was, if it did so to save on copying.
    saving_since: Option<Instant>,
}

impl Visit {
    pub(super) fn new(site: &'static Site) -> Box<Self> {
        let core = Core::current();
        let mode = core.settings.mode;
        let bar = match mode {
            _ if is_speculating() => Some(Bar::InsideTask),
            Mode::Off => Some(Bar::Off),
            Mode::Auto if core.settings.workers() == 1 => Some(Bar::OneThread),
            _ if cfg!(not(panic = "unwind")) || std::thread::panicking() => Some(Bar::NoUnwinding),
            _ if stack::is_short() => Some(Bar::ShortStack),
            _ => None,
        };
        let is_recorded = core.outputs.are_wanted() && bar != Some(Bar::InsideTask);
        let recorder = is_recorded.then(|| VisitRecorder::new(&core, site));
        let (record, thrift) = site.learn(|learnt| (learnt.record, learnt.thrift));
        let workers = core.settings.workers();
        let governor = (mode == Mode::Auto && bar.is_none())
            .then(|| Governor::new(record, site.traits, workers, Instant::now()));
        let thrift = (mode != Mode::Auto && bar.is_none() && !LOOM).then_some(thrift);
        Box::new(Self {
            site,
            core,
            account: Account {
                governor,
                thrift,
                recorder,
                ..Account::default()
            },
            bar,
            backoff: 0,
            limits: None,
            saved: SAVED.get(),
            saving_since: None,
        })
    }

    pub(super) fn ran_plain(&mut self, iterations: usize) {
        if self.bar != Some(Bar::InsideTask) {
            self.account.stats.plain += iterations as u64;
        }
        if let Some(governor) = &mut self.account.governor {
            let (now, before) = (
                Instant::now(),
                std::mem::replace(&mut self.saved, SAVED.get()),
            );
            let saved = self.saved - before;
            (self.site)
                .learn(|learnt| governor.ran_plain(&mut learnt.purse, now, iterations, saved));
        }
        if let Some((thrift, since)) = self.account.thrift.as_mut().zip(self.saving_since.take()) {
            thrift.worked(since.elapsed().as_secs_f64());
        }
        if let Some(recorder) = self.account.recorder.as_mut().filter(|_| iterations > 0) {
            recorder.reason = self.bar.map_or(recorder.reason, Reason::Barred);
            recorder.ran_plain(iterations, &self.account.stats);
        }
    }

    /// Whether the sites inside the loop should run in its plain copy.
    pub(super) fn is_inward(&self) -> bool {
        match (self.bar, &self.account.governor) {
            (Some(bar), _) => matches!(bar, Bar::Refused(_)),
            (None, governor) => governor.as_ref().is_none_or(Governor::is_inward),
        }
    }

    /// The iterations to run plain before asking again; 0 to speculate now.
    pub(super) fn plain_stretch(&mut self, remaining: Option<usize>) -> usize {
        if self.bar.is_some() {
            return usize::MAX;
        }
        if self.account.thrift.is_some_and(|thrift| thrift.is_saving()) {
            self.saving_since = Some(Instant::now());
            self.note_hold(Hold::Copying);
            return THRIFTY_STRETCH;
        }
        let Some(governor) = &mut self.account.governor else {
            // Under chaos, with every other seed a visit begins in the sites inside.
            let settings = &self.core.settings;
            let goes_inward = settings.mode == Mode::Chaos
                && self.site.traits.inside != Inside::Nothing
                && self.account.stats == Stats::default()
                && settings.seed % 2 == 1;
            return usize::from(remaining == Some(0) || goes_inward);
        };
        let hold = (self.site).learn(|learnt| governor.hold(&mut learnt.purse, remaining));
        if let Some(hold) = hold {
            let stretch = governor.stretch(hold);
            self.note_hold(hold);
            return stretch;
        } else if !self.core.pool.has_helpers() {
            self.bar = Some(Bar::OneThread);
            return usize::MAX;
        }
        if let Some(recorder) = &mut self.account.recorder {
            recorder.prepare();
        }
        self.limits = Some(governor.start_episode(Instant::now(), remaining));
        0
    }

    fn note_hold(&mut self, hold: Hold) {
        if let Some(recorder) = &mut self.account.recorder {
            recorder.reason = Reason::Held(hold);
        }
    }

    /// Runs an episode with a crew of its own.
    pub(super) fn episode(
        &mut self,
        names: Names,
        run: &mut dyn FnMut(Plan<'_>) -> Ending,
    ) -> Ending {
        struct Dismiss<'a>(&'a Core, forerun_stm::sync::Arc<Crew>);
        impl Drop for Dismiss<'_> {
            fn drop(&mut self) {
                self.0.pool.dismiss(&self.1);
            }
        }
        let _silence = Silence::new();
        if let Some(recorder) = &mut self.account.recorder {
            recorder.start_episode(names);
        }
        let (settings, site) = (&self.core.settings, self.site);
        let stall = Stall::new(site.function, site.file, site.line);
        let crew = Dismiss(&self.core, Crew::new(*settings, stall, self.limits));
        self.core.pool.invite(&crew.1);
        let handed_over = &self.site.handed_over;
        let hand_over = settings.mode != Mode::Auto
            && self.core.pool.has_helpers()
            && handed_over.load(Ordering::Relaxed) < HAND_OVERS
            && handed_over.fetch_add(1, Ordering::Relaxed) < HAND_OVERS;
        let before = self.account.stats.committed;
        let plan = Plan {
            crew: &crew.1,
            parent: None,
            account: &mut self.account,
            hand_over,
        };
        let ending = stack::with_room(|| run(plan));
        self.account.stats.add(&crew.1.counts());
        if let Some(recorder) = &mut self.account.recorder {
            recorder.end_episode(ending, &self.account.stats, &crew.1);
            // Passes that tasks have left would let the plain copy's calls go uncounted.
            self.core.count_passes();
        }
        self.backoff = match self.account.stats.committed - before {
            0 => (2 * self.backoff).clamp(1, 1024),
            _ => 0,
        };
        ending
    }

    /// The episode's memory is gone. Returns the iterations to run plain before asking again.
    pub(super) fn after_episode(&mut self, ending: Ending) -> usize {
        if let Some(governor) = &mut self.account.governor {
            let now = Instant::now();
            let (saved, is_measured) =
                (self.site).learn(|learnt| governor.end_episode(&mut learnt.purse, now, ending));
            self.saved = SAVED.get() + saved;
            SAVED.set(self.saved);
            if let Some(recorder) = &self.account.recorder {
                recorder.saved(saved, is_measured);
            }
        }
        match ending {
            Ending::Paused if self.backoff == 0 => 0,
            // The governor has its own way to back off.
            _ if self.account.governor.is_some() => 1,
            _ => self.backoff.max(1),
        }
    }
}

impl Drop for Visit {
    fn drop(&mut self) {
        if self.bar != Some(Bar::InsideTask) {
            self.core.pool.settle();
        }
        let iterations = self.account.stats.plain + self.account.stats.committed;
        let limit = usize::try_from(iterations.saturating_mul(4) + 64).unwrap_or(usize::MAX);
        match (&mut self.account.governor, self.bar) {
            (_, Some(Bar::Off | Bar::OneThread)) => gate::issue(self.site, PASSES, usize::MAX),
            // The same thread may soon come back outside any task.
            (_, Some(Bar::InsideTask)) => return gate::issue(self.site, 64, limit),
            (Some(governor), _) => {
                gate::issue(self.site, governor.leave(), limit);
                self.site.learn(|learnt| learnt.record = governor.record);
            }
            _ => {}
        }
        if let Some(thrift) = self.account.thrift {
            self.site.learn(|learnt| learnt.thrift = thrift);
        }
        // A visit on a pass is counted for no site. Only recursion, with its myriad calls, keeps
        // them.
        if self
            .account
            .recorder
            .as_ref()
            .is_some_and(|recorder| !recorder.is_recursive)
        {
            gate::issue(self.site, 0, 0);
        }
        self.core.count(&self.account.stats);
    }
}
