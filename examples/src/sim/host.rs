//! Runs a simulation in this process, or on all ranks when an MPI launcher started it.

use std::error::Error;
use std::fmt::Debug;
use std::time::Instant;

use clap::{Args, ValueEnum, value_parser};
#[cfg(feature = "mpi")]
use forerun::sim::Cluster;
use forerun::sim::{Model, OutputFlow, Saving, Simulation};

use super::summary::Summary;
use crate::progress::Progress;

/// What every simulation takes. None of it changes the result.
#[derive(Args, Clone, Debug, Default)]
pub struct Engine {
    /// The most threads, in each rank under MPI [default: FORERUN_THREADS, or the cores]
    #[arg(long, value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// When to cancel what an undone event had sent
    #[arg(long, value_enum, default_value_t)]
    cancellation: Cancellation,
    /// Bytes that uncommitted events may hold [default: 48 MiB]
    #[arg(long, value_name = "BYTES")]
    memory_limit: Option<usize>,
    /// Seconds to wait for a silent rank before ending all ranks [default: 600]
    #[cfg(feature = "mpi")]
    #[arg(long, value_name = "SECONDS", value_parser = value_parser!(u64).range(1..))]
    patience: Option<u64>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, ValueEnum)]
enum Cancellation {
    /// At once
    #[default]
    Aggressive,
    /// Only if it comes out differently the next time
    Lazy,
}

impl Engine {
    /// The arguments that ask for this cancellation and memory limit.
    pub fn tuning(&self) -> impl Iterator<Item = String> {
        let lazy = (self.cancellation == Cancellation::Lazy).then(|| "--cancellation=lazy".into());
        let limit = (self.memory_limit).map(|bytes| format!("--memory-limit={bytes}"));
        lazy.into_iter().chain(limit)
    }
}

/// What can pass between ranks.
#[cfg(feature = "mpi")]
pub trait Portable: serde::Serialize + serde::de::DeserializeOwned {}
#[cfg(feature = "mpi")]
impl<T: serde::Serialize + serde::de::DeserializeOwned> Portable for T {}
/// Without MPI, nothing has to pass between ranks.
#[cfg(not(feature = "mpi"))]
pub trait Portable {}
#[cfg(not(feature = "mpi"))]
impl<T> Portable for T {}

/// Where simulations run.
pub struct Host {
    #[cfg(feature = "mpi")]
    cluster: Option<Cluster>,
}

/// Whether Open MPI, MPICH or Slurm started this process as a rank.
fn is_launched() -> bool {
    let variables = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"];
    variables
        .iter()
        .any(|name| std::env::var_os(name).is_some())
}

impl Host {
    #[cfg(feature = "mpi")]
    pub fn find() -> Result<Self, Box<dyn Error>> {
        let cluster = is_launched().then(Cluster::join).transpose()?;
        Ok(Self { cluster })
    }

    #[cfg(not(feature = "mpi"))]
    pub fn find() -> Result<Self, Box<dyn Error>> {
        if is_launched() {
            eprintln!("warning: built without `--features mpi`, so each rank runs on its own");
        }
        Ok(Self {})
    }

    /// This rank's number, and how many there are.
    pub fn rank(&self) -> (usize, usize) {
        #[cfg(feature = "mpi")]
        if let Some(cluster) = &self.cluster {
            return (cluster.rank(), cluster.ranks());
        }
        (0, 1)
    }

    /// Runs `simulation` up to time `end`. Only rank 0 gets outputs and a summary, whose digest is
    /// for the caller to fill in. Ranks must agree on `parameters`.
    pub fn run<M, S, F: OutputFlow>(
        &self,
        simulation: Simulation<M, S>,
        end: f64,
        engine: &Engine,
        parameters: impl Debug,
        output: impl FnMut(M::Output) -> F,
    ) -> Result<Option<Summary>, Box<dyn Error>>
    where
        M: Model<Event: Clone + PartialEq + Portable, Output: Portable>,
        S: Saving<M>,
    {
        let (rank, ranks) = self.rank();
        let mut line = None;
        let mut simulation = simulation
            .until(end)
            .lazy_cancellation(engine.cancellation == Cancellation::Lazy)
            .on_progress(move |progress| {
                // The old line is wiped before the new one is drawn.
                drop(line.take());
                let (percent, events) = (100.0 * progress.time / end, progress.committed);
                line = Some(Progress::show(format_args!(
                    "{percent:.0}%, {events} events"
                )));
            });
        if let Some(threads) = engine.threads {
            simulation = simulation.threads(threads.into());
        }
        if let Some(bytes) = engine.memory_limit {
            simulation = simulation.memory_limit(bytes);
        }
        let clock = Instant::now();
        #[cfg(feature = "mpi")]
        let outcome = match &self.cluster {
            Some(cluster) => {
                if let Some(seconds) = engine.patience {
                    cluster.set_patience(std::time::Duration::from_secs(seconds));
                }
                simulation.try_run_on(cluster, parameters, output)?
            }
            None => simulation.try_run(output)?,
        };
        #[cfg(not(feature = "mpi"))]
        let (outcome, _) = (simulation.try_run(output)?, parameters);
        Ok((rank == 0).then(|| Summary {
            seconds: clock.elapsed().as_secs_f64(),
            counts: outcome.total(),
            digest: 0,
            threads: outcome.workers().len() / ranks,
            ranks,
        }))
    }
}
