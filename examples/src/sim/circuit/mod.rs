//! Gate-level simulation of ISCAS `.bench` netlists, and of those that ABC writes.

mod model;
mod netlist;
mod statement;
mod vectors;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;

use clap::Args;
use forerun::sim::Simulation;

use super::host::{Engine, Host};
use super::summary::{Summary, absorb};
use crate::{Outcome, text};
use model::{Circuit, Reading};

/// The largest netlist, and the largest file of vectors.
const LIMIT: u64 = 64 << 20;

#[derive(Args)]
pub struct Options {
    /// The circuit: INPUT(a), OUTPUT(b) and b = GATE(a, ..) lines. Flip-flops start at 0
    netlist: PathBuf,
    /// One line of 0s and 1s for each clock, in the order of the INPUT lines
    #[arg(long, value_name = "FILE")]
    vectors: PathBuf,
    #[command(flatten)]
    engine: Engine,
}

/// Turns the probes' readings into one line a vector.
struct Lines<W> {
    out: W,
    /// The outputs as they now stand, and a line end.
    line: Vec<u8>,
    written: usize,
    digest: u64,
    /// The first failure to write.
    status: io::Result<()>,
}

impl<W: Write> Lines<W> {
    /// Breaks off once nothing more can be written, as when `head` has all that it wants.
    fn note(&mut self, (vector, column, value): Reading) -> ControlFlow<()> {
        self.write_before(vector);
        self.line[column] = b'0' + u8::from(value);
        match self.status {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    }

    /// Writes the lines that are left of `vectors` in all, and gives the digest.
    fn finish(mut self, vectors: usize) -> io::Result<u64> {
        self.write_before(vectors);
        self.status?;
        self.out.flush()?;
        Ok(self.digest)
    }

    fn write_before(&mut self, vector: usize) {
        while self.written < vector && self.status.is_ok() {
            let bytes = self.line.iter().map(|&byte| u64::from(byte));
            self.digest = bytes.fold(self.digest, absorb);
            self.status = self.out.write_all(&self.line);
            self.written += 1;
        }
    }
}

pub fn run(options: &Options, host: &Host, out: &mut dyn Write) -> Outcome {
    let engine = &options.engine;
    let netlist_text = text::read(&options.netlist, LIMIT)?;
    let netlist = netlist::parse(&options.netlist, &netlist_text)?;
    if host.rank().0 == 0 {
        for warning in &netlist.warnings {
            // A closed stderr is no reason to stop.
            let _ = writeln!(io::stderr(), "warning: {warning}");
        }
    }
    let vectors_text = text::read(&options.vectors, LIMIT)?;
    let vectors = vectors::parse(&options.vectors, &vectors_text, netlist.inputs)?;
    let mut files = DefaultHasher::new();
    (netlist_text, vectors_text).hash(&mut files);
    let files = format!("files with the hash {:016x}", files.finish());

    let mut kept = Vec::new();
    let mut lines = Lines {
        out: BufWriter::new(if engine.json { &mut kept } else { &mut *out }),
        line: [vec![b'0'; netlist.outputs.len()], vec![b'\n']].concat(),
        written: 0,
        digest: 0,
        status: Ok(()),
    };
    let circuit = Circuit::new(&netlist, &vectors);
    let simulation = Simulation::new(&circuit, circuit.processes());
    let output = |reading| lines.note(reading);
    let Some(summary) = host.run(simulation, circuit.end(), engine, files, output)? else {
        return Ok(());
    };
    let digest = lines.finish(vectors.count)?;
    if engine.json {
        let quoted: Vec<_> = str::from_utf8(&kept)?
            .lines()
            .map(|line| format!("\"{line}\""))
            .collect();
        let extra = [("outputs", format!("[{}]", quoted.join(",")))];
        Summary { digest, ..summary }.print(true, &extra, out)?;
    }
    Ok(())
}
