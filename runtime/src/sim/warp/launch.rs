//! Starting the workers, and putting together what they leave.

use std::panic::resume_unwind;
use std::sync::OnceLock;
use std::thread;

use forerun_timestamp::WideTime;

use super::fault::Fault;
use super::hub::{Hub, Layout, Uplink};
use super::worker::{Caller, Ending, Remains, work};
use crate::panics::Silence;
use crate::sim::saving::Saver;
use crate::sim::simulation::{Observer, Plan};
use crate::sim::{Error, Model, Outcome};

/// Handlers must not run out of stack sooner than on a main thread.
const STACK_BYTES: usize = 16 << 20;

/// The address spaces that share a simulation.
pub trait Venue<M: Model> {
    /// Settles the layout, given how many threads this address space has.
    fn open(&mut self, processes: u32, threads: u32) -> Layout;

    fn uplink(&mut self) -> Option<&mut dyn Uplink<M>>;
}

/// One address space.
struct Alone;

impl<M: Model> Venue<M> for Alone {
    fn open(&mut self, processes: u32, threads: u32) -> Layout {
        Layout {
            processes,
            workers: threads,
            local: 0..threads,
        }
    }

    fn uplink(&mut self) -> Option<&mut dyn Uplink<M>> {
        None
    }
}

/// This address space's part of a run that has stopped.
pub struct Share<S> {
    pub outcome: Outcome<S>,
    /// The fault that ended the run, if it happened here.
    pub fault: Option<Fault>,
    /// Whether the run came to its end without a fault anywhere.
    #[cfg_attr(
        not(feature = "mpi"),
        allow(dead_code, reason = "one process knows its faults")
    )]
    pub finished: bool,
}

/// Runs a simulation on the threads of this process.
pub fn run<M: Model>(
    plan: &Plan<M>,
    saver: impl Saver<M>,
    observer: &mut Observer<M::Output>,
) -> Result<Outcome<M::State>, Error> {
    let share = run_at(&mut Alone, plan, saver, observer);
    match share.fault {
        Some(fault) => Err(fault.raise()),
        None => Ok(share.outcome),
    }
}

/// Runs this address space's part of a simulation.
pub fn run_at<M: Model>(
    venue: &mut dyn Venue<M>,
    plan: &Plan<M>,
    mut saver: impl Saver<M>,
    observer: &mut Observer<M::Output>,
) -> Share<M::State> {
    let _silence = (!thread::panicking()).then(Silence::new);
    let mut delivered = WideTime::MIN;
    loop {
        let all = attempt(venue, plan, &saver, observer, delivered);
        if let (Ending::Spoiled(stamp), Some(fallback)) = (all[0].ending, saver.fallback()) {
            (delivered, saver) = (stamp, fallback);
            continue;
        }
        let (first_process, finished) = (all[0].first_process, all[0].ending == Ending::Finished);
        let (mut states, mut workers, mut fault) = (Vec::new(), Vec::new(), None);
        for remains in all {
            states.extend(remains.states);
            workers.push(remains.counts);
            fault = fault.or(remains.fault);
        }
        let outcome = Outcome {
            first_process,
            states,
            workers,
        };
        return Share {
            outcome,
            fault,
            finished,
        };
    }
}

/// Runs the workers once. Processes are dealt out only when it is known how many threads started.
fn attempt<M: Model>(
    venue: &mut dyn Venue<M>,
    plan: &Plan<M>,
    saver: &impl Saver<M>,
    observer: &mut Observer<M::Output>,
    delivered: WideTime,
) -> Vec<Remains<M::State>> {
    let gate = OnceLock::<Option<Hub<M>>>::new();
    thread::scope(|scope| {
        let _unlatch = Unlatch(&gate);
        let spawn = |index: usize| {
            let gate = &gate;
            let helper = move || {
                let hub = gate.wait().as_ref()?;
                let id = hub.layout.local.clone().nth(index)?;
                Some(work(plan, saver, hub, id, None))
            };
            let builder = thread::Builder::new().name(format!("forerun-sim-{index}"));
            builder.stack_size(STACK_BYTES).spawn_scoped(scope, helper)
        };
        let helpers: Vec<_> = (1..plan.threads()).map_while(|i| spawn(i).ok()).collect();

        let layout = venue.open(plan.processes as u32, helpers.len() as u32 + 1);
        let uplink = venue.uplink();
        let hub = gate.get_or_init(|| Some(Hub::new(layout, uplink.is_some())));
        let hub = hub.as_ref().expect("only this thread opens the gate");
        let caller = Caller {
            observer,
            uplink,
            delivered,
        };
        let mut all = vec![work(plan, saver, hub, hub.layout.local.start, Some(caller))];
        for helper in helpers {
            all.extend(helper.join().unwrap_or_else(|panic| resume_unwind(panic)));
        }
        all
    })
}

/// Sends the helpers home if the caller unwinds before it has given them a hub.
struct Unlatch<'a, T>(&'a OnceLock<Option<T>>);

impl<T> Drop for Unlatch<'_, T> {
    fn drop(&mut self) {
        self.0.get_or_init(|| None);
    }
}
