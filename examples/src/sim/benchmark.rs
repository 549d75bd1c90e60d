//! PHOLD against the plain `BinaryHeap` loop of the same model, in pairs of runs.

use std::error::Error;
use std::io::Write;
use std::process::Command;
use std::time::Instant;

use clap::{Args, ValueEnum, value_parser};

use super::host::Host;
use super::phold;
use crate::Outcome;
use crate::progress::Progress;

#[derive(Args)]
#[group(skip)]
pub struct Options {
    #[command(flatten)]
    phold: phold::Options,
    /// Pairs of runs. The pair with the median speedup is reported
    #[arg(long, default_value_t = 5, value_parser = value_parser!(u32).range(1..=1000))]
    pairs: u32,
    /// Also compare peak memory with that of a run ten times as long (Linux, without MPI)
    #[arg(long)]
    memory: bool,
}

pub fn run(options: &Options, host: &Host, out: &mut dyn Write) -> Outcome {
    let (rank, ranks) = host.rank();
    if options.memory && ranks > 1 {
        return Err("--memory measures one process; run it without mpirun".into());
    }
    let mut pairs = Vec::new();
    for number in 1..=options.pairs {
        let plain = (rank == 0).then(|| {
            let _line = Progress::show(format_args!("plain loop, run {number}"));
            let clock = Instant::now();
            let digest = phold::plain_loop(options.phold.parameters);
            (digest, clock.elapsed().as_secs_f64())
        });
        let simulated = phold::simulate(&options.phold, host)?;
        if let (Some((digest, seconds)), Some(summary)) = (plain, simulated) {
            if digest? != summary.digest {
                return Err("the simulator and the plain loop differ in their digests".into());
            }
            pairs.push((seconds / summary.seconds, seconds, summary));
        }
    }
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let [(lowest, ..), ..] = pairs[..] else {
        return Ok(());
    };
    let (speedup, plain_seconds, summary) = &pairs[(pairs.len() - 1) / 2];
    let mut extra = vec![
        ("plain_seconds", format!("{plain_seconds:.6}")),
        ("speedup", format!("{speedup:.3}")),
        ("speedup_min", format!("{lowest:.3}")),
        ("speedup_max", format!("{:.3}", pairs[pairs.len() - 1].0)),
    ];
    if options.memory {
        let peak = |factor| peak_kib(&options.phold, summary.threads, factor);
        let (short, long) = (peak(1.0)?, peak(10.0)?);
        extra.push(("short_kib", short.to_string()));
        extra.push(("long_kib", long.to_string()));
        extra.push(("growth", format!("{:.3}", long as f64 / short as f64)));
    }
    Ok(summary.print(options.phold.engine.json, &extra, out)?)
}

/// The peak memory of a fresh process that runs to `factor` times the end time.
fn peak_kib(options: &phold::Options, threads: usize, factor: f64) -> Result<u64, Box<dyn Error>> {
    let _line = Progress::show(format_args!("memory at {factor} times the end time"));
    let parameters = options.parameters;
    let saving = options.saving.to_possible_value().unwrap_or_default();
    let output = Command::new(std::env::current_exe()?)
        .arg("phold")
        .arg(format!("--lps={}", parameters.lps))
        .arg(format!("--events={}", parameters.events))
        .arg(format!("--remote={}", parameters.remote))
        .arg(format!("--end={}", parameters.end * factor))
        .arg(format!("--work-ns={}", parameters.work_ns))
        .arg(format!("--seed={}", parameters.seed))
        .arg(format!("--saving={}", saving.get_name()))
        .arg(format!("--threads={threads}"))
        .args(options.engine.tuning())
        .output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).trim().into());
    }
    let table = String::from_utf8(output.stdout)?;
    let peak = table.lines().find_map(|line| line.strip_prefix("peak_kib"));
    let peak = peak.ok_or("this system does not report peak memory")?;
    Ok(peak.trim().parse()?)
}
