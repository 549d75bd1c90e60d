//! One parallel leg: starting the workers, and putting together what they leave.

use std::panic::resume_unwind;
use std::sync::{Mutex, OnceLock};
use std::thread;
use std::time::Instant;

use super::LegTerms;
use super::gvt::LegEnd;
use super::hub::{Hub, poll};
use super::lot::{Lot, deal, gather};
use super::worker::{Caller, Remains, work};
use crate::engine::placement::Home;
use crate::panics::Silence;
use crate::record::lock;
use crate::settings::cores;
use crate::sim::balance::Balancer;
use crate::sim::fault::Fault;
use crate::sim::leg::Referee;
use crate::sim::plan::Observer;
use crate::sim::saving::Saver;
use crate::sim::snapshot::Snapshot;
use crate::sim::venue::Venue;
use crate::sim::{Counts, Model, Random};

/// Handlers must not run out of stack sooner than on a main thread.
const STACK_BYTES: usize = 16 << 20;

pub struct Launch<'a, M: Model, S> {
    pub terms: LegTerms<'a, M, S>,
    pub venue: &'a mut dyn Venue<M>,
    pub snapshot: &'a mut Snapshot<M>,
    pub balancer: &'a mut Balancer,
    pub chaos: Option<&'a mut Random>,
    /// The events that have committed so far, in all address spaces.
    pub committed: u64,
}

/// How a parallel leg ended. The snapshot stands at the verdict's cut.
pub struct Landing {
    pub verdict: LegEnd,
    /// Whether some state is lost, here or in another address space.
    pub is_spoiled: bool,
    /// The fault that ended the leg, if it happened here.
    pub fault: Option<Fault>,
    /// Whether processes moved for this leg.
    pub has_migrated: bool,
    /// Whether a worker here used up its deep events.
    pub is_suspect: bool,
}

/// What the helpers wait for: the hub, and a lot for each.
type StartingKit<M> = (Hub<M>, Vec<Mutex<Option<Lot<M>>>>);

impl<M: Model, S: Saver<M>> Launch<'_, M, S> {
    pub fn run(mut self, referee: &mut Referee, observer: &mut Observer<M::Output>) -> Landing {
        let (all, arrivals) = self.work(referee, observer);
        let (snapshot, first) = (self.snapshot, all[0].as_ref());
        let first = first.expect("a leg is abandoned only by a panic");
        let mut landing = Landing {
            verdict: first.verdict,
            is_spoiled: first.is_spoiled,
            fault: None,
            has_migrated: arrivals.iter().any(|&count| count > 0),
            is_suspect: false,
        };
        let (workers, mut lots) = (&mut snapshot.counts, Vec::new());
        workers.resize(workers.len().max(all.len()), Counts::default());
        for ((remains, counts), arrivals) in all.into_iter().flatten().zip(workers).zip(arrivals) {
            counts.add(&remains.counts);
            counts.migrations += arrivals;
            snapshot.time = snapshot.time.max(remains.time);
            (snapshot.standstill).add(remains.standstill.time, remains.standstill.events);
            let ids = remains.lot.ids.iter();
            let indices = ids.map(|&id| id as usize - snapshot.outcome.first_process);
            self.balancer.costs.absorb(&remains.costs, indices);
            landing.fault = landing.fault.or(remains.fault);
            landing.is_suspect |= remains.is_suspect;
            lots.push(remains.lot);
        }
        gather(snapshot, lots, self.balancer.owners());
        landing
    }

    /// Runs the workers. Processes are dealt out only when it is known how many threads started.
    /// Gives also the processes that moved to each.
    fn work(
        &mut self,
        referee: &mut Referee,
        observer: &mut Observer<M::Output>,
    ) -> (Vec<Option<Remains<M>>>, Vec<u64>) {
        let _silence = (!thread::panicking()).then(Silence::new);
        let (began, gate) = (Instant::now(), OnceLock::<Option<StartingKit<M>>>::new());
        let terms = &self.terms;
        // ThreadSanitizer does not see how a `OnceLock` orders things, but it sees this lock.
        let dealing = forerun_stm::sync::lasting::Mutex::new(());
        let home = (referee.threads <= cores()).then(Home::here);
        let run = |index: usize, caller: Option<Caller<M>>| {
            let kit = gate.wait();
            drop(dealing.lock());
            let (hub, lots) = kit.as_ref()?;
            let lot = lock(lots.get(index)?).take()?;
            let id = hub.directory.local.start + index as u32;
            Some(work(terms, hub, id, lot, caller))
        };
        thread::scope(|scope| {
            let _unlatch = Unlatch(&gate);
            let spawn = |index: usize| {
                let builder = thread::Builder::new().name(format!("forerun-sim-{index}"));
                let (home, gate) = (&home, &gate);
                (builder.stack_size(STACK_BYTES)).spawn_scoped(scope, move || {
                    if let Some(home) = home {
                        home.avoid();
                        poll(|| gate.get().is_some());
                    }
                    run(index, None)
                })
            };
            let helpers: Vec<_> = (1..referee.threads).map_while(|i| spawn(i).ok()).collect();

            let threads = self.venue.agree_on_threads(helpers.len() + 1);
            let first = self.snapshot.outcome.first_process;
            let tied = |index| terms.plan.model.thread_of(first + index, threads);
            let arrivals = (self.balancer).assign(threads, tied, self.chaos.as_deref_mut());
            let directory = self.venue.open(threads, self.balancer.owners());
            let lots = deal(self.snapshot, &directory).into_iter();
            let lots = lots.map(|lot| Mutex::new(Some(lot))).collect();
            let uplink = self.venue.uplink();
            let held = dealing.lock();
            gate.get_or_init(|| Some((Hub::new(directory, uplink.is_some()), lots)));
            drop(held);
            let caller = Caller {
                observer,
                uplink,
                referee,
                began,
                committed: self.committed,
            };
            let mut all = Vec::from_iter(run(0, Some(caller)));
            for helper in helpers {
                all.extend(helper.join().unwrap_or_else(|panic| resume_unwind(panic)));
            }
            (all, arrivals)
        })
    }
}

/// Sends the helpers home if the caller unwinds before it has given them a hub.
struct Unlatch<'a, T>(&'a OnceLock<Option<T>>);

impl<T> Drop for Unlatch<'_, T> {
    fn drop(&mut self) {
        self.0.get_or_init(|| None);
    }
}
