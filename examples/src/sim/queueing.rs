//! The closed queueing network of Fujimoto's "The Virtual Time Machine" (1989), section 6.1.
//!
//! Each node of a hypercube has a server on each outgoing link. A job that arrives picks a link at
//! random, queues for it, and is served for an exponential time of mean 1 and at least 0.1.
//! Urgent jobs preempt the others, which later resume. Within a class it is first come, first
//! served, so an urgent job's departure is known as soon as it arrives, and another's is not.

use std::io::Write;

use clap::{Args, value_parser};
use forerun::sim::{Context, Model, Simulation};

use super::host::{Engine, Host};
use super::summary::{Summary, absorb};
use crate::Outcome;

const DIMENSIONS: usize = 8;
const NODES: usize = 1 << DIMENSIONS;
const SHORTEST_SERVICE: f64 = 0.1;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    network: Network,
    #[command(flatten)]
    engine: Engine,
}

#[derive(Args, Clone, Copy, Debug)]
struct Network {
    /// Jobs, spread evenly over the 256 nodes
    #[arg(long, default_value_t = 1024, value_parser = value_parser!(u32).range(1..=1 << 24))]
    jobs: u32,
    /// The share of jobs that preempt the others, such as 0.01 or 0.5 [default: first come, first served]
    #[arg(long, value_name = "SHARE", value_parser = super::fraction)]
    preemptive: Option<f64>,
    /// The time at which to stop
    #[arg(long, default_value_t = 2000.0, value_parser = super::end_time)]
    end: f64,
    /// The seed of the random streams
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
enum Event {
    UrgentArrives,
    OrdinaryArrives,
    /// The ordinary job on this link is done, unless it was preempted meanwhile.
    Due(u8),
}

#[derive(Clone, Copy, Default)]
struct Server {
    /// When the urgent jobs now here will all have left.
    urgent_until: f64,
    /// Ordinary jobs, the one in service included.
    ordinary: u32,
    /// The time that the ordinary job in service has lost to urgent ones since it was last due.
    lost: f64,
}

#[derive(Clone, Default)]
struct Node {
    servers: [Server; DIMENSIONS],
    arrivals: u64,
    hash: u64,
}

fn service(cx: &mut Context<Network>) -> f64 {
    SHORTEST_SERVICE + cx.random().exponential(1.0 - SHORTEST_SERVICE)
}

impl Server {
    fn start_ordinary(&self, link: usize, cx: &mut Context<Network>) {
        let delay = (self.urgent_until - cx.now()).max(0.0) + service(cx);
        cx.send(cx.id(), delay, Event::Due(link as u8));
    }
}

impl Model for Network {
    type State = Node;
    type Event = Event;
    /// A node's arrivals and its hash.
    type Output = (u64, u64);

    fn init(&self, cx: &mut Context<Self>) -> Node {
        // With one class of jobs nothing is preempted, so all can count as urgent.
        let urgent_among = |jobs| (jobs as f64 * self.preemptive.unwrap_or(1.0)).round();
        for job in (cx.id()..self.jobs as usize).step_by(NODES) {
            let event = match urgent_among(job + 1) > urgent_among(job) {
                true => Event::UrgentArrives,
                false => Event::OrdinaryArrives,
            };
            cx.send(cx.id(), 0.0, event);
        }
        Node::default()
    }

    fn handle(&self, node: &mut Node, &event: &Event, cx: &mut Context<Self>) {
        let link = match event {
            Event::Due(link) => usize::from(link),
            Event::UrgentArrives | Event::OrdinaryArrives => {
                node.arrivals += 1;
                node.hash = absorb(node.hash, cx.now().to_bits());
                cx.random().below(DIMENSIONS)
            }
        };
        let (server, neighbour) = (&mut node.servers[link], cx.id() ^ 1 << link);
        match event {
            Event::UrgentArrives => {
                let service = service(cx);
                server.urgent_until = server.urgent_until.max(cx.now()) + service;
                if server.ordinary > 0 {
                    server.lost += service;
                }
                cx.send(neighbour, server.urgent_until - cx.now(), event);
            }
            Event::OrdinaryArrives => {
                server.ordinary += 1;
                if server.ordinary == 1 {
                    server.start_ordinary(link, cx);
                }
            }
            Event::Due(_) if server.lost > 0.0 => {
                cx.send(cx.id(), std::mem::take(&mut server.lost), event);
            }
            Event::Due(_) => {
                cx.send(neighbour, 0.0, Event::OrdinaryArrives);
                server.ordinary -= 1;
                if server.ordinary > 0 {
                    server.start_ordinary(link, cx);
                }
            }
        }
    }

    fn finish(&self, _: usize, node: &Node) -> Option<(u64, u64)> {
        Some((node.arrivals, node.hash))
    }
}

pub fn run(options: &Options, host: &Host, out: &mut dyn Write) -> Outcome {
    let Options { network, engine } = options;
    let (mut arrivals, mut digest) = (0, 0);
    let output = |(count, hash)| (arrivals, digest) = (arrivals + count, absorb(digest, hash));
    let simulation = Simulation::new(network, NODES).seed(network.seed);
    if let Some(summary) = host.run(simulation, network.end, engine, network, output)? {
        let extra = [("arrivals", arrivals.to_string())];
        Summary { digest, ..summary }.print(engine.json, &extra, out)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Mean value analysis of 2,048 equal servers gives about 685 services a time unit for 1,024
    /// jobs. Service that varies a little less than an exponential one raises that a little, and
    /// preemption, which never idles a server, leaves it about the same.
    #[test]
    fn throughput_agrees_with_queueing_theory() {
        for preemptive in [None, Some(0.01), Some(0.5)] {
            let network = Network {
                jobs: 1024,
                preemptive,
                end: 60.0,
                seed: 1,
            };
            let arrivals_by = |end| {
                let simulation = Simulation::new(&network, NODES).until(end).threads(1);
                let nodes = simulation.run(drop).unwrap().into_states();
                nodes.iter().map(|node| node.arrivals).sum::<u64>()
            };
            let rate = (arrivals_by(network.end) - arrivals_by(10.0)) as f64 / 50.0;
            assert!((675.0..720.0).contains(&rate), "{preemptive:?}: {rate}");
        }
    }
}
