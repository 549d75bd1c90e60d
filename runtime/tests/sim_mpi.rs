//! A program for `.ci/mpi.sh` to start on several ranks. Its argument says what happens.

use std::ops::ControlFlow;
use std::process::ExitCode;

use forerun::Mode;
use forerun::sim::{Cluster, Context, EndReason, Model, Simulation};

struct Ring<'a>(&'a str);

impl Model for Ring<'_> {
    type State = ();
    /// Larger than a frame.
    type Event = Vec<u8>;
    type Output = ();

    fn init(&self, cx: &mut Context<Self>) {
        cx.send(cx.id(), 0.0, vec![7; 100_000]);
    }

    fn handle(&self, (): &mut (), load: &Vec<u8>, cx: &mut Context<Self>) {
        assert_eq!(load.len(), 100_000);
        match self.0 {
            "stop" => {
                let echo = cx.schedule((cx.id() + 3) % cx.processes(), 0.5, Vec::new());
                cx.cancel(echo);
                cx.emit(());
                if (cx.id(), cx.now()) == (5, 20.0) {
                    cx.stop();
                }
            }
            _ if (cx.id(), cx.now()) != (5, 20.0) => {}
            "error" => cx.fail("the ring broke"),
            "panic" => panic!("the ring broke"),
            _ => cx.emit(()),
        }
        cx.send((cx.id() + 1) % cx.processes(), 1.0, load.clone());
    }
}

/// Pauses, and then ends by the model's stop, or by the closure after so many `outputs`. Either
/// must be where a sequential run ends.
fn stop(cluster: &Cluster, model: &Ring, outputs: usize) {
    let counter = || {
        let mut seen = 0;
        move |()| {
            seen += 1;
            match seen == outputs {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        }
    };
    let ring = || Simulation::new(model, 6).threads(2).random_ties(true);
    let expected = ring().mode(Mode::Off).try_run(counter()).unwrap();
    let (mut simulation, mut output) = (ring(), counter());
    let paused = simulation
        .run_until_on(cluster, (), 5.0, &mut output)
        .unwrap();
    assert_eq!(
        (paused.reason(), paused.total().committed),
        (EndReason::EndTime, 30)
    );
    let found = simulation.try_run_on(cluster, (), output).unwrap();
    assert_eq!(
        (found.reason(), found.end_time()),
        (EndReason::Stopped, expected.end_time())
    );
    assert_eq!(found.total().committed, expected.total().committed);
}

fn main() -> ExitCode {
    let mishap = std::env::args().nth(1).unwrap_or_default();
    let cluster = Cluster::join().unwrap();
    let model = Ring(&mishap);
    if mishap == "stop" {
        stop(&cluster, &model, 70);
        stop(&cluster, &model, usize::MAX);
        return ExitCode::SUCCESS;
    }
    let simulation = Simulation::new(&model, 6).threads(1);
    match simulation.run_on(&cluster, &mishap, |()| panic!("the output broke")) {
        Ok(_) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("rank {}: {error}", cluster.rank());
            ExitCode::FAILURE
        }
    }
}
