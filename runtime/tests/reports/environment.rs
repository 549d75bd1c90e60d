//! `FORERUN_REPORT` and `FORERUN_TRACE`. Each test runs itself again as a process that has them.

use crate::programs::{apart, chain, work};
use crate::{builder, scratch};
use forerun::{Mode, Runtime, speculative};
use std::fs;
use std::process::Command;

/// Runs `program` in a process of its own with these variables, and gives its stderr. In that
/// process, it runs the program and exits.
fn stderr_of(variables: &[(&str, &str)], program: impl FnOnce()) -> String {
    if std::env::var_os("IS_CHILD").is_some() {
        program();
        std::process::exit(0);
    }
    let test = std::thread::current().name().unwrap().to_owned();
    let output = Command::new(std::env::current_exe().unwrap())
        .args([&test, "--exact"])
        .current_dir(env!("CARGO_TARGET_TMPDIR"))
        .envs([("IS_CHILD", "1"), ("FORERUN_MODE", "always")])
        .envs([("FORERUN_REPORT", ""), ("FORERUN_TRACE", "")])
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

fn checked_chain() {
    let mut cells = [1; 101];
    chain(&mut cells);
    assert_eq!(cells[100], (0..100).fold(1, |x, _| work(x)));
}

#[test]
fn all_runtimes_share_one_report_and_trace_at_exit() {
    let path = scratch("exit.html");
    let variables = [("FORERUN_REPORT", "1"), ("FORERUN_TRACE", "exit.html")];
    let report = stderr_of(&variables, || {
        checked_chain();
        Runtime::builder().build().run(checked_chain);
        std::env::set_current_dir("..").unwrap();
    });
    assert_eq!(report.matches("chain at ").count(), 1, "{report}");
    assert!(report.contains("200 iterations in 2 visits"), "{report}");
    assert!(
        report.contains("each iteration needs the one before"),
        "{report}"
    );
    assert!(
        fs::read_to_string(path)
            .unwrap()
            .contains(r#""name":"chain""#)
    );
}

#[test]
fn an_exit_from_inside_the_site_is_reported() {
    #[speculative]
    fn quit(cells: &mut [u64]) {
        for i in 0..cells.len() {
            if i == 40 {
                std::process::exit(0);
            }
            cells[i] += 1;
        }
    }
    let report = stderr_of(&[("FORERUN_REPORT", "1")], || quit(&mut [0; 100]));
    assert!(report.contains("40 iterations in 1 visit"), "{report}");
}

#[test]
fn the_builder_wins() {
    let (shared, own) = (scratch("shared.json"), scratch("own.json"));
    let variables = [("FORERUN_REPORT", "1"), ("FORERUN_TRACE", "shared.json")];
    let report = stderr_of(&variables, || {
        checked_chain();
        builder(Mode::Always).build().run(|| apart(&mut [1; 5]));
        let runtime = builder(Mode::Always).report(true).trace("own.json").build();
        runtime.run(|| apart(&mut [1; 5]));
        // Its trace is then left to the end of the process.
        std::mem::forget(runtime);
    });
    let [shared, own] = [shared, own].map(|path| fs::read_to_string(path).unwrap());
    assert!(report.contains("chain at") && !report.contains("apart at"));
    assert!(shared.contains("chain at") && !shared.contains("apart at"));
    assert!(own.contains("apart at") && !own.contains("chain at"));
}

#[test]
fn nothing_is_printed_unless_asked_for() {
    assert_eq!(stderr_of(&[("FORERUN_REPORT", "0")], checked_chain), "");
}

#[test]
fn an_unwritable_path_gets_one_warning() {
    let warning = stderr_of(&[("FORERUN_TRACE", "no/such/folder.json")], checked_chain);
    assert!(warning.starts_with("forerun: cannot write the trace to "));
    assert!(warning.contains("folder.json") && warning.lines().count() == 1);
}

#[test]
fn bad_values_get_one_warning_each() {
    let warnings = stderr_of(&[("FORERUN_REPORT", "yes"), ("FORERUN_TRACE", "1")], || {
        checked_chain();
        Runtime::builder().build().run(checked_chain);
        builder(Mode::Always)
            .trace("run.txt")
            .build()
            .run(checked_chain);
    });
    let expected = r#"forerun: FORERUN_REPORT="yes" is not 0 or 1; using the default
forerun: FORERUN_TRACE="1" is not a path that ends in .json or .html; using the default
forerun: "run.txt" is not a path that ends in .json or .html; writing no trace
"#;
    assert_eq!(warnings, expected);
}
