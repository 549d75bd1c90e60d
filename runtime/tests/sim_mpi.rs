//! A program for `.ci/mpi.sh` to start on several ranks. Its argument says what goes wrong.

use std::process::ExitCode;

use forerun::sim::{Cluster, Context, Model, Simulation};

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
            _ if (cx.id(), cx.now()) != (5, 20.0) => {}
            "error" => cx.fail("the ring broke"),
            "panic" => panic!("the ring broke"),
            _ => cx.emit(()),
        }
        cx.send((cx.id() + 1) % cx.processes(), 1.0, load.clone());
    }
}

fn main() -> ExitCode {
    let mishap = std::env::args().nth(1).unwrap_or_default();
    let cluster = Cluster::join().unwrap();
    let model = Ring(&mishap);
    let simulation = Simulation::new(&model, 6).threads(1);
    match simulation.run_on(&cluster, &mishap, |()| panic!("the output broke")) {
        Ok(_) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("rank {}: {error}", cluster.rank());
            ExitCode::FAILURE
        }
    }
}
