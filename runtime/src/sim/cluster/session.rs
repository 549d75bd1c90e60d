//! One run on a cluster, from comparing settings to combining results.

use std::any::type_name;
use std::fmt::Debug;

use super::gateway::{Gateway, Portable};
use super::meeting::Network;
use super::transport::Transport;
use crate::sim::driver::Voyage;
use crate::sim::fault::Fault;
use crate::sim::venue::Alone;
use crate::sim::{Error, ErrorKind, Outcome, OutputFlow, Saving, Simulation};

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

/// Runs this rank's part of `simulation` to the end.
pub fn run<M: Portable, S: Saving<M>, F: OutputFlow>(
    network: &mut Network<impl Transport>,
    mut simulation: Simulation<M, S>,
    parameters: &dyn Debug,
    output: impl FnMut(M::Output) -> F,
) -> Result<Outcome<M::State>, Error> {
    let voyage = drive(network, &mut simulation, parameters, None, output)?;
    Ok(voyage.snapshot.outcome)
}

/// Runs this rank's part of `simulation` to the time of a `pause`, or else to the end. Every rank
/// gets the same error, if there is one.
pub fn drive<M: Portable, S: Saving<M>, F: OutputFlow>(
    network: &mut Network<impl Transport>,
    simulation: &mut Simulation<M, S>,
    parameters: &dyn Debug,
    pause: Option<f64>,
    output: impl FnMut(M::Output) -> F,
) -> Result<Voyage<M>, Error> {
    compare_settings(network, &describe(simulation, parameters, pause))?;
    if network.transport.ranks() == 1 {
        return simulation
            .drive(&mut Alone, pause, output)
            .map_err(Fault::raise);
    }
    if network.transport.rank() != 0 {
        simulation.progress = None;
    }
    let mut tripwire = Tripwire {
        network,
        armed: true,
    };
    let gateway = &mut Gateway::new(tripwire.network);
    let result = simulation.drive(gateway, pause, output);
    tripwire.armed = false;
    result.map_err(Fault::raise)
}

/// All that the ranks must agree on, each with its name.
fn describe<M: Portable, S: Saving<M>>(
    simulation: &Simulation<M, S>,
    parameters: &dyn Debug,
    pause: Option<f64>,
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
        ("pause", format!("{pause:?}")),
        ("seed", plan.rules.seed.to_string()),
        ("random ties", plan.rules.random_ties.to_string()),
        ("strict delays", plan.rules.strict_delays.to_string()),
        ("zero-delay limit", plan.zero_delay_limit.to_string()),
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
