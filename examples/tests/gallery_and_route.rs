//! The `gallery` and `route` commands, run as a user runs them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/samples/board.txt");

fn command() -> Command {
    Command::new(env!("CARGO_BIN_EXE_forerun-examples"))
}

fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

/// What a successful command printed. Progress must not reach a stderr that is no terminal.
fn report(command: &mut Command) -> String {
    let Output {
        status,
        stdout,
        stderr,
    } = command.output().unwrap();
    assert_eq!(String::from_utf8_lossy(&stderr), "");
    assert!(status.success());
    String::from_utf8(stdout).unwrap()
}

fn complaint(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn the_gallery_runs_just_the_programs_named() {
    let report = report(command().args(["gallery", "queens", "--small"]));
    assert!(report.contains("40 solutions"), "{report}");
    assert!(!report.contains("routing"), "{report}");
}

#[test]
fn the_gallery_shows_predictions_beside_measurements() {
    let arguments = ["gallery", "ledger", "--small", "--predict"];
    let report = report(command().args(arguments).env("FORERUN_MODE", "always"));
    let row = report.lines().nth(1).unwrap().split_whitespace();
    let speedups = row.filter_map(|cell| cell.strip_suffix('x')?.parse::<f64>().ok());
    assert_eq!(speedups.count(), 4, "{report}");
}

#[test]
fn a_closed_pipe_ends_the_default_command_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert_eq!(report(command().stdout(writer)), "");
}

#[test]
fn routes_and_draws_the_sample() {
    let svg = scratch("sample.svg");
    let report = report(command().args(["route", SAMPLE, "--svg"]).arg(&svg));
    assert!(report.contains("26 of 26 laid"), "{report}");
    let picture = fs::read_to_string(svg).unwrap();
    assert_eq!(picture.matches("<polyline").count(), 26);
}

#[test]
fn a_wire_that_cannot_be_laid_is_named() {
    let board = scratch("blocked.txt");
    fs::write(&board, "B 3 1\nP 1 0\nJ 0 0 2 0\nE\n").unwrap();
    let report = report(command().arg("route").arg(board));
    assert!(report.contains("0 of 1 laid"), "{report}");
    assert!(report.contains("line 3: other pads block"), "{report}");
}

#[test]
fn a_bad_line_fails_with_file_and_line() {
    let board = scratch("bad.txt");
    fs::write(&board, "B 3 3\r\n\r\nP 1 x\r\nE\r\n").unwrap();
    let complaint = complaint(command().arg("route").arg(board));
    assert!(complaint.contains("bad.txt:3: \"x\" is not"), "{complaint}");
}

#[test]
fn the_picture_never_replaces_the_board() {
    let board = scratch("kept.txt");
    fs::copy(SAMPLE, &board).unwrap();
    let complaint = complaint(command().arg("route").arg(&board).arg("--svg").arg(&board));
    assert!(complaint.contains("the board itself"), "{complaint}");
    assert_eq!(fs::read(board).unwrap(), fs::read(SAMPLE).unwrap());
}

#[test]
fn a_picture_that_cannot_be_written_is_an_error() {
    let svg = scratch("no such folder/board.svg");
    let complaint = complaint(command().args(["route", SAMPLE, "--svg"]).arg(svg));
    assert!(complaint.contains("board.svg: cannot write"), "{complaint}");
}
