//! The `phold`, `queueing` and `circuit` commands, run as a user runs them.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use forerun::sim::Random;

const PROGRAM: &str = env!("CARGO_BIN_EXE_forerun-examples");
const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/samples");

fn command(mode: &str, line: &str) -> Command {
    let mut command = Command::new(PROGRAM);
    command.env("FORERUN_MODE", mode).args(line.split(' '));
    command
}

fn stdout(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    assert!(output.status.success());
    String::from_utf8(output.stdout).unwrap()
}

/// The value of a field of a flat JSON object.
fn field<'a>(json: &'a str, name: &str) -> &'a str {
    let (_, rest) = json.split_once(&format!("\"{name}\":")).unwrap();
    rest.split([',', '}']).next().unwrap()
}

/// Runs `line` on 1, 2 and 8 threads with both cancellations, with rollbacks certain.
fn assert_same_result(line: &str, expected: &str) {
    for threads in [1, 2, 8] {
        for policy in ["aggressive", "lazy"] {
            let line = format!("{line} --threads {threads} --cancellation {policy}");
            let json = stdout(&mut command("chaos", &line));
            for name in ["digest", "committed"] {
                assert_eq!(field(&json, name), field(expected, name), "{line}");
            }
            assert_ne!(field(&json, "rollbacks"), "0", "{line}");
        }
    }
}

#[test]
fn phold_has_one_digest_and_it_is_the_plain_loops() {
    let options = "--lps 32 --events 4 --remote 0.5 --end 8 --json";
    // The benchmark fails unless the plain loop gives the same digest.
    let expected = stdout(&mut command(
        "auto",
        &format!("phold-bench {options} --pairs 1"),
    ));
    for saving in [
        "copy",
        "periodic",
        "incremental",
        "reverse",
        "checked-reverse",
    ] {
        assert_same_result(&format!("phold {options} --saving {saving}"), &expected);
    }
    let other = stdout(&mut command("off", &format!("phold {options} --seed 1")));
    assert_ne!(field(&other, "digest"), field(&expected, "digest"));
}

#[test]
fn queueing_has_one_digest() {
    for discipline in ["", " --preemptive 0.01", " --preemptive 0.5"] {
        let line = format!("queueing --jobs 256 --end 4 --json{discipline}");
        assert_same_result(&line, &stdout(&mut command("off", &line)));
    }
}

#[test]
fn numbers_out_of_range_are_refused() {
    for (line, cause) in [
        ("phold --remote 1.5", "from 0 to 1"),
        ("phold --end NaN", "from 0 to 1e12"),
        ("phold --lps 0", "--lps"),
        ("phold --lps 1000000 --events 1000000", "the limit is"),
        ("queueing --threads 0", "--threads"),
    ] {
        let output = command("auto", line).output().unwrap();
        assert!(!output.status.success());
        assert!(
            String::from_utf8_lossy(&output.stderr).contains(cause),
            "{line}"
        );
    }
}

/// Under these limits on its address space, the program can start only a few threads.
#[cfg(target_os = "linux")]
#[test]
fn threads_that_cannot_be_spawned_are_done_without() {
    let line = "phold --lps 256 --events 2 --end 5 --json --threads 256";
    let expected = stdout(&mut command("off", line));
    let script = format!("ulimit -v 200000 && exec \"$0\" {line}");
    let mut limited = Command::new("sh");
    limited
        .env("FORERUN_MODE", "always")
        .env("MALLOC_ARENA_MAX", "1");
    let json = stdout(limited.args(["-c", &script, PROGRAM]));
    assert!(field(&json, "threads").parse::<u32>().unwrap() < 20);
    assert_eq!(field(&json, "digest"), field(&expected, "digest"));
}

fn scratch(name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    fs::write(&path, bytes).unwrap();
    path
}

fn circuit(mode: &str, netlist: &Path, vectors: &Path) -> Command {
    let mut command = command(mode, "circuit --threads 3 --vectors");
    command.arg(vectors).arg(netlist);
    command
}

#[test]
fn the_counter_counts_however_its_files_were_saved() {
    let expected =
        "0000 0010 0100 0110 0110 1000 1010 1100 1111 0000 0010 0000 ".replace(' ', "\n");
    let [netlist, vectors] =
        ["counter.bench", "counter.vectors"].map(|n| Path::new(SAMPLES).join(n));
    assert_eq!(stdout(&mut circuit("auto", &netlist, &vectors)), expected);
    let json = stdout(circuit("auto", &netlist, &vectors).arg("--json"));
    assert!(json.contains(r#""outputs":["0000","0010","#), "{json}");

    let [netlist, vectors] =
        [(netlist, "utf16.bench"), (vectors, "utf16.vectors")].map(|(path, name)| {
            let text = fs::read_to_string(path).unwrap().to_lowercase();
            let text = format!("\u{feff}{}", text.replace('\n', " \r\n\r\n"));
            scratch(
                name,
                text.encode_utf16()
                    .flat_map(u16::to_le_bytes)
                    .collect::<Vec<_>>(),
            )
        });
    assert_eq!(stdout(&mut circuit("auto", &netlist, &vectors)), expected);
}

#[test]
fn what_abc_writes_is_read() {
    let netlist = "INPUT(a)\nINPUT(b)\nINPUT(c)\n\
        OUTPUT(pick)\nOUTPUT(only_b)\nOUTPUT(late)\nOUTPUT(one)\nOUTPUT(zero)\nOUTPUT(twice)\n\
        late        = DFFRSE( pick, gnd, gnd, gnd, gnd )\n\
        pick        = LUT 0xCa ( a, b, c )\n\
        only_b      = LUT 0x4 ( a, b )\n\
        twice       = LUT 0x80 ( c, vdd, c )\n\
        one         = vdd\nzero        = gnd\n";
    let netlist = scratch("abc.bench", netlist);
    let vectors = scratch("abc.vectors", "100\n010\n011\n101\n");
    for mode in ["off", "chaos"] {
        let found = stdout(&mut circuit(mode, &netlist, &vectors));
        assert_eq!(found, "100100\n011100\n110101\n001101\n");
    }
}

#[test]
fn an_undefined_signal_that_reaches_no_output_is_a_warning() {
    let netlist = scratch(
        "dead.bench",
        "INPUT(a)\nOUTPUT(z)\nz = NOT(a)\ny = NOT(phi)\nx = DFF(y)",
    );
    let vectors = scratch("dead.vectors", "0\n1");
    let output = circuit("auto", &netlist, &vectors).output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(
        stderr.starts_with("warning: ")
            && stderr.contains("dead.bench:4: undefined signal \"phi\"")
    );
    assert_eq!(
        (output.status.code(), &output.stdout[..]),
        (Some(0), &b"1\n0\n"[..])
    );
}

/// The whole run would have two billion events.
#[test]
fn a_circuit_ends_when_its_reader_has() {
    let chain = (1..=2000).map(|n| format!("s{n} = NOT(s{})\n", n - 1));
    let head = format!("s0 = DFF(s1)\n{}", "OUTPUT(s2000)\n".repeat(100));
    let netlist = scratch("long.bench", head + &chain.collect::<String>());
    let vectors = scratch("long.vectors", "\n".repeat(1_000_000));
    for mode in ["off", "always"] {
        let mut child = circuit(mode, &netlist, &vectors)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        drop(child.stdout.take());
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn random_circuits_match_a_direct_evaluation() {
    const INPUTS: usize = 5;
    const SIGNALS: usize = 70;
    let kinds = [
        "AND", "NAND", "OR", "NOR", "XOR", "XNOR", "NOT", "BUFF", "DFF",
    ];
    for seed in 0..12 {
        let mut random = Random::new(seed, 0);
        let mut gates = Vec::new();
        for signal in INPUTS..SIGNALS {
            // Every other circuit has no flip-flops.
            let kind = kinds[random.below(kinds.len() - seed as usize % 2)];
            let sources: Vec<usize> = match kind {
                "DFF" => vec![random.below(SIGNALS)],
                "NOT" | "BUFF" => vec![random.below(signal)],
                _ => (0..=random.below(4))
                    .map(|_| random.below(signal))
                    .collect(),
            };
            gates.push((signal, kind, sources));
        }
        let outputs: Vec<usize> = (0..SIGNALS).step_by(3).chain([0]).collect();
        let mut netlist = String::new();
        for (signal, kind, sources) in gates.iter().rev() {
            let sources: Vec<_> = sources.iter().map(usize::to_string).collect();
            writeln!(netlist, "{signal} = {kind}({})", sources.join(", ")).unwrap();
        }
        netlist.extend((0..INPUTS).map(|signal| format!("INPUT({signal})\n")));
        netlist.extend(outputs.iter().map(|signal| format!("OUTPUT({signal})\n")));

        let (mut vectors, mut expected) = (String::new(), String::new());
        let digit = |bit| if bit { '1' } else { '0' };
        let mut values = [false; SIGNALS];
        for _ in 0..15 {
            let before = values;
            values[..INPUTS].fill_with(|| random.chance(0.5));
            for (signal, kind, sources) in &gates {
                let mut bits = sources.iter().map(|&source| values[source]);
                let plain = match *kind {
                    "DFF" => before[sources[0]],
                    "AND" | "NAND" => bits.all(|bit| bit),
                    "OR" | "NOR" => bits.any(|bit| bit),
                    _ => bits.fold(false, |sum, bit| sum ^ bit),
                };
                values[*signal] = plain ^ kind.contains('N') ^ (*kind == "AND");
            }
            vectors.extend(values[..INPUTS].iter().map(|&bit| digit(bit)).chain(['\n']));
            expected.extend(
                outputs
                    .iter()
                    .map(|&signal| digit(values[signal]))
                    .chain(['\n']),
            );
        }
        let (netlist, vectors) = (
            scratch("random.bench", netlist),
            scratch("random.vectors", vectors),
        );
        for mode in ["off", "always", "chaos"] {
            let found = stdout(&mut circuit(mode, &netlist, &vectors));
            assert_eq!(found, expected, "seed {seed}, {mode}");
        }
    }
}

#[test]
fn mistakes_in_a_circuit_name_their_file_and_line() {
    for (gates, vectors, complaint) in [
        ("z = AND(a, b)", "1", "bad.bench:3: undefined signal \"b\""),
        ("y = NOT(a)", "1", "bad.bench:2: undefined signal \"z\""),
        (
            "z = DFF(y)\ny = NOT(b)",
            "1",
            "bad.bench:4: undefined signal \"b\"",
        ),
        (
            "z = LUT 0x18 (a, a)",
            "1",
            "bad.bench:3: the table \"0x18\" has more than the 4 bits",
        ),
        (
            "z = LUT 8 (a, a)",
            "1",
            "bad.bench:3: expected a table such as 0x8",
        ),
        (
            "z = DFFRSE(a, a, gnd, gnd, gnd)",
            "1",
            "bad.bench:3: a flip-flop's reset",
        ),
        (
            "z = NOT(a)",
            "# none\n",
            "bad.vectors: the file has no vectors",
        ),
        ("z = MUX(a, a)", "1", "bad.bench:3: unknown gate \"MUX\""),
        (
            "z = NOT(a, a)",
            "1",
            "bad.bench:3: NOT takes one input, not 2",
        ),
        ("z = NOT(a", "1", "bad.bench:3: expected INPUT(a)"),
        (
            "z = NOT(a)\na = NOT(z)",
            "1",
            "bad.bench:4: signal \"a\" is already defined on line 1",
        ),
        (
            "z = NOT(y)\ny = OR(a, x)\nx = NOT(y)",
            "1",
            "bad.bench:4: combinational cycle",
        ),
        (
            "z = NOT(a)\nx = NOT(x)",
            "1",
            "bad.bench:4: combinational cycle",
        ),
        (
            "z = NOT(a)",
            "1\n\n10",
            "bad.vectors:3: the vector has 2 bits",
        ),
        (
            "z = NOT(a)",
            "x",
            "bad.vectors:1: a vector is made of 0s and 1s",
        ),
    ] {
        let netlist = scratch("bad.bench", format!("INPUT(a)\nOUTPUT(z)\n{gates}"));
        let output = circuit("auto", &netlist, &scratch("bad.vectors", vectors))
            .output()
            .unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(stderr.contains(complaint), "{stderr}");
        assert_eq!((output.status.code(), output.stdout.len()), (Some(1), 0));
    }
}
