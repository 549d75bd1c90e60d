//! One run on a cluster, from comparing settings to combining results.

use std::any::type_name;
use std::fmt::Debug;

use super::gateway::{Gateway, Portable};
use super::meeting::Network;
use super::transport::Transport;
use crate::sim::simulation::Observer;
use crate::sim::warp::fault::Fault;
use crate::sim::warp::launch::{Share, run_at};
use crate::sim::{Counts, Error, ErrorKind, Outcome, Saving, Simulation};

/// A fault as it travels: its kind's place in [`KINDS`], its process and time, and its message.
type Report = (u8, Option<(usize, f64)>, String);

/// A rank's say after a run: its fault, its workers' counts, and for rank 0 its last outputs.
type LastWord<O> = (Option<Report>, Vec<[u64; 9]>, Vec<O>);

const KINDS: [ErrorKind; 4] = [
    ErrorKind::Cluster,
    ErrorKind::Send,
    ErrorKind::Model,
    ErrorKind::Reverse,
];

/// Ends every rank if this one unwinds out of a run, which the others could never finish.
struct Tripwire<'a, T: Transport> {
    network: &'a mut Network<T>,
    armed: bool,
}

impl<T: Transport> Drop for Tripwire<'_, T> {
    fn drop(&mut self) {
        if self.armed {
            self.network.transport.abort("a panic has ended this rank");
        }
    }
}

/// Runs this rank's part of `simulation`. Every rank gets the same error, if there is one.
pub fn run<M: Portable, S: Saving<M>>(
    network: &mut Network<impl Transport>,
    simulation: Simulation<M, S>,
    parameters: &dyn Debug,
    output: &mut dyn FnMut(M::Output),
) -> Result<Outcome<M::State>, Error> {
    compare_settings(network, &describe(&simulation, parameters))?;
    let rank = network.transport.rank();
    if network.transport.ranks() == 1 {
        return simulation.run(output);
    }
    let plan = &simulation.plan;
    plan.validate()?;
    let mut observer = Observer::new(output, simulation.progress.filter(|_| rank == 0));

    let mut tripwire = Tripwire {
        network,
        armed: true,
    };
    let gateway = &mut Gateway::new(tripwire.network);
    let Share {
        mut outcome,
        fault,
        finished,
    } = run_at(gateway, plan, simulation.saving, &mut observer);
    let mut last_outputs = Vec::new();
    if finished {
        last_outputs.extend(plan.last_outputs(&outcome));
    }
    let report = fault.as_ref().map(|fault| report(fault, rank));
    let counts: Vec<_> = outcome.workers.iter().map(counts_to_words).collect();
    let heard: Vec<LastWord<M::Output>> = (tripwire.network).meet_again(|to| {
        (
            &report,
            &counts,
            if to == 0 { &last_outputs[..] } else { &[] },
        )
    });
    tripwire.armed = false;

    if let Some(fault) = fault {
        return Err(fault.raise());
    }
    outcome.workers.clear();
    for (report, counts, outputs) in heard {
        if let Some((kind, place, message)) = report {
            return Err(Error::new(KINDS[usize::from(kind)], place, message));
        }
        (outcome.workers).extend(counts.into_iter().map(counts_from_words));
        outputs.into_iter().for_each(&mut *observer.output);
    }
    Ok(outcome)
}

/// All that the ranks must agree on, each with its name.
fn describe<M: Portable, S: Saving<M>>(
    simulation: &Simulation<M, S>,
    parameters: &dyn Debug,
) -> Vec<(&'static str, String)> {
    let plan = &simulation.plan;
    // Machines may differ in their cores, so a default number of threads may differ too.
    let threads = plan.has_own_threads.then_some(plan.settings.threads);
    vec![
        ("version of Forerun", env!("CARGO_PKG_VERSION").into()),
        ("model", type_name::<M>().into()),
        ("parameters", format!("{parameters:?}")),
        ("number of processes", plan.processes.to_string()),
        ("end time", plan.end.to_string()),
        ("seed", plan.seed.to_string()),
        ("saving", format!("{:?}", simulation.saving)),
        ("lazy cancellation", plan.lazy.is_some().to_string()),
        (
            "threads",
            threads.map_or("the default".into(), |n| n.to_string()),
        ),
        ("mode", format!("{:?}", plan.settings.mode)),
        ("memory limit", plan.settings.memory_limit.to_string()),
    ]
}

fn compare_settings(
    network: &mut Network<impl Transport>,
    mine: &[(&str, String)],
) -> Result<(), Error> {
    let all: Vec<Vec<(String, String)>> = network.meet(|_| mine)?;
    for (rank, theirs) in all.iter().enumerate() {
        if let Some(((name, first), (_, other))) = all[0].iter().zip(theirs).find(|(a, b)| a != b) {
            let message = format!(
                "the ranks were started with different settings ({name}): \
                 rank 0 has {first}, but rank {rank} has {other}"
            );
            return Err(Error::new(ErrorKind::Cluster, None, message));
        }
    }
    Ok(())
}

fn report(fault: &Fault, rank: u32) -> Report {
    match fault {
        Fault::Error(error) => {
            let kind = KINDS.iter().position(|&kind| kind == error.kind());
            let place = error.process().zip(error.time());
            (kind.unwrap_or(0) as u8, place, error.message().into())
        }
        Fault::Panic(payload) => {
            let text = (payload.downcast_ref::<String>().map(String::as_str))
                .or(payload.downcast_ref::<&str>().copied())
                .unwrap_or("no message");
            (
                0,
                None,
                format!("the model panicked on rank {rank}: {text}"),
            )
        }
    }
}

/// Writes both directions from one list, which the compiler checks against the struct.
macro_rules! counts_as_words {
    ($length:literal: $($field:ident)*) => {
        fn counts_to_words(counts: &Counts) -> [u64; $length] {
            [$(counts.$field),*]
        }

        fn counts_from_words([$($field),*]: [u64; $length]) -> Counts {
            Counts { $($field),* }
        }
    };
}

counts_as_words!(
    9: processed committed rollbacks cancelled reused cancelbacks remote gvt_rounds gvt_held
);
