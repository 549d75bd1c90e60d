//! Generates functions, compiles each with and without `#[speculative]`, and compares the two:
//! results, output, panics, drops and warnings. `.ci/generated.sh` runs it.
//!
//! Function number `n` of a run depends only on `SEED + n`, so `generated.sh 1 SEED` repeats it.
//! The arguments are the count, the seed, and the flags with which rustc finds Forerun without
//! features. After `--crates` come the flags for Forerun with features, and for their crates.

mod body;
mod crates;
mod function;
mod grammar;
mod guesses;
mod nested;
mod shapes;
mod structs;
mod topic;

use std::collections::BTreeSet;
use std::error::Error;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, fs};

/// The functions that are compiled together. A chunk ends at a multiple of this, so that a seed is
/// compiled alike in every run.
const CHUNK: u64 = 50;

type Fallible<T> = Result<T, Box<dyn Error>>;

#[derive(Default)]
struct Tally {
    speculated: BTreeSet<u64>,
    rolled_back: BTreeSet<u64>,
    faults: usize,
}

/// The part of a line around its first difference from `other`. A whole state fills a screen.
fn excerpt(line: &str, other: &str) -> String {
    let same = line.chars().zip(other.chars()).take_while(|(a, b)| a == b);
    line.chars()
        .skip(same.count().saturating_sub(60))
        .take(120)
        .collect()
}

struct Chunk {
    seeds: Range<u64>,
    folder: PathBuf,
}

impl Chunk {
    fn number(&self) -> u64 {
        self.seeds.start / CHUNK
    }

    /// One chunk in four uses other crates, which are slow to compile. Its place among the four
    /// moves on, so that it meets each edition with and without overflow checks.
    fn has_crates(&self) -> bool {
        self.number() % 4 == self.number() / 4 % 4
    }

    fn write(&self) -> Fallible<()> {
        let names: Vec<String> = self.seeds.clone().map(|seed| format!("f{seed}")).collect();
        let functions = names.iter().zip(self.seeds.clone());
        let functions: String = functions
            .map(|(name, seed)| function::function(name, seed, self.has_crates()))
            .collect();
        let text = format!(
            "{}{}{}{functions}pub const ALL: &[Function] = &[{}];\n",
            include_str!("callees.rs"),
            include_str!("parts.rs"),
            if self.has_crates() {
                include_str!("outside.rs")
            } else {
                ""
            },
            names.join(", ")
        );
        let plain = text
            .replace("#[speculative]", "")
            .replace("#[speculative(helper)]", "")
            .replace("#[speculative(pure)]", "");
        fs::create_dir_all(&self.folder)?;
        fs::write(self.folder.join("main.rs"), include_str!("prelude.rs"))?;
        fs::write(self.folder.join("plain.rs"), plain.replace("TWIN", "plain"))?;
        Ok(fs::write(
            self.folder.join("marked.rs"),
            text.replace("TWIN", "marked"),
        )?)
    }

    /// The compiler's errors, or else the warnings that only the marked file gets. The edition,
    /// overflow checks and clippy take turns.
    fn compile(&self, libraries: &[String]) -> Fallible<Vec<String>> {
        let number = self.number();
        let output = Command::new(if number % 3 == 2 {
            "clippy-driver"
        } else {
            "rustc"
        })
        .current_dir(&self.folder)
        .args([
            "main.rs",
            "--error-format=short",
            "-Wclippy::pedantic",
            "--cap-lints=warn",
            "-Cstrip=debuginfo",
            "--edition",
            ["2021", "2024"][number as usize % 2],
        ])
        .arg(format!(
            "-Coverflow-checks={}",
            ["on", "off"][number as usize / 2 % 2]
        ))
        .args(libraries)
        .output()?;
        let messages = String::from_utf8_lossy(&output.stderr);
        if !output.status.success() {
            return Err(messages
                .lines()
                .filter(|line| line.contains("error"))
                .collect::<Vec<_>>()
                .join("\n")
                .into());
        }
        let of = |file: &str| -> BTreeSet<String> {
            let located = messages
                .lines()
                .filter_map(|line| line.strip_prefix(file)?.split_once(':'));
            // The compiler has several wordings for these.
            let kind = |rest: &str| match rest.split(':').nth(2) {
                Some(text) if text.ends_with("but never used") => " unused variable".to_owned(),
                Some(text) if text.contains("unnecessary parentheses") => " parentheses".to_owned(),
                text => text.unwrap_or(rest).to_owned(),
            };
            located
                .map(|(line, rest)| format!("line {line}:{}", kind(rest)))
                .collect()
        };
        Ok(of("marked.rs:")
            .difference(&of("plain.rs:"))
            .cloned()
            .collect())
    }

    /// How the runs of the marked functions differ from those of the plain ones.
    fn run(&self, tally: &mut Tally) -> Fallible<Vec<String>> {
        let output = Command::new(self.folder.join("main"))
            .arg(self.seeds.start.to_string())
            .output()?;
        let (mut faults, mut expected) = (Vec::new(), "");
        let printed = String::from_utf8(output.stdout)?;
        for section in printed.split('@').skip(1) {
            let (title, seen) = section.split_once('\n').ok_or("a run without a title")?;
            let (n, run) = title.split_once(' ').ok_or("a run without a number")?;
            if run == "plain" {
                expected = seen;
            } else if seen != expected {
                let (plain, marked) = expected
                    .lines()
                    .zip(seen.lines())
                    .find(|(a, b)| a != b)
                    .unwrap_or_default();
                let (plain, marked) = (excerpt(plain, marked), excerpt(marked, plain));
                let seed = self.seeds.start + n.parse::<u64>()?;
                faults.push(format!(
                    "seed {seed}, {run}:\n  plain:  {plain}\n  marked: {marked}"
                ));
            }
        }
        if !output.status.success() {
            faults.push(format!("the program ended with {}", output.status));
        }
        for line in String::from_utf8(output.stderr)?.lines() {
            let Ok(counts) = line
                .split(' ')
                .map(str::parse)
                .collect::<Result<Vec<u64>, _>>()
            else {
                faults.push(format!("on stderr: {line}"));
                continue;
            };
            let seed = self.seeds.start + counts[0];
            tally.speculated.extend((counts[1] > 0).then_some(seed));
            tally.rolled_back.extend((counts[2] > 0).then_some(seed));
        }
        Ok(faults)
    }

    fn check(&self, libraries: &[String], tally: &mut Tally) -> Fallible<Vec<String>> {
        self.write()?;
        Ok([self.compile(libraries)?, self.run(tally)?].concat())
    }
}

fn main() -> Fallible<ExitCode> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [count, seed, libraries @ ..] = &arguments[..] else {
        println!("generated: nothing to do; run .ci/generated.sh [COUNT] [SEED]");
        return Ok(ExitCode::SUCCESS);
    };
    let split = libraries.iter().position(|flag| flag == "--crates");
    let split = split.ok_or("no flags after --crates")?;
    let (bare, with_crates) = (&libraries[..split], &libraries[split + 1..]);
    let (count, first): (u64, u64) = (count.parse()?, seed.parse()?);
    let end = first.checked_add(count).ok_or("the seeds end past 2^64")?;
    let mut tally = Tally::default();
    for start in (first..end).filter(|&seed| seed == first || seed % CHUNK == 0) {
        let chunk = Chunk {
            seeds: start..end.min(start.saturating_add(CHUNK - start % CHUNK)),
            folder: Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("generated-{start}")),
        };
        let libraries = if chunk.has_crates() {
            with_crates
        } else {
            bare
        };
        let faults = chunk
            .check(libraries, &mut tally)
            .unwrap_or_else(|error| vec![error.to_string()]);
        tally.faults += faults.len();
        if faults.is_empty() {
            fs::remove_dir_all(&chunk.folder)?;
        } else {
            println!("{}:\n{}", chunk.folder.display(), faults.join("\n"));
        }
    }
    let (speculated, rolled_back) = (
        tally.speculated.len() as u64,
        tally.rolled_back.len() as u64,
    );
    println!(
        "{count} functions from seed {first}: {speculated} speculated, {rolled_back} rolled back, {} faults",
        tally.faults
    );
    // Agreement means little if the functions ran in order.
    let is_exercised = count < CHUNK || 2 * speculated.min(rolled_back) > count;
    Ok(ExitCode::from(u8::from(tally.faults > 0 || !is_exercised)))
}
