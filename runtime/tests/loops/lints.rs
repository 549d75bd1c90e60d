//! Code that has no warning without the attribute must have none with it, from rustc or clippy.

#![deny(warnings, clippy::pedantic)]

use forerun::{Mode, Runtime, speculative};
use std::collections::VecDeque;
use std::fmt::{self, Write};

#[speculative(helper)]
fn bump(cells: &mut [u64], at: usize) -> u64 {
    cells[at] += 1;
    cells[at]
}

#[speculative]
fn loops(cells: &mut [u64], out: &mut impl Write) -> Result<u64, fmt::Error> {
    'rows: for row in 0..4 {
        for column in 0..4 {
            if bump(cells, row + column) > 3 {
                continue 'rows;
            }
        }
        writeln!(out, "{row}")?;
    }
    let mut queue = VecDeque::from([1]);
    while let Some(at) = queue.pop_front() {
        if at < 3 {
            queue.push_back(at * 2);
        }
    }
    let mut at = 0;
    while at < 3 {
        at += 1;
    }
    loop {
        let mut count = 0;
        count += cells[at];
        if count > 0 {
            break Ok(count);
        }
        at += 1;
    }
}

#[speculative]
fn forks(n: u64) -> u64 {
    #[speculative]
    if n < 2 {
        n
    } else {
        #[speculative]
        {
            let left = forks(n - 1);
            let right = forks(n - 2);
            left + right
        }
    }
}

#[test]
fn quiet_functions_speculate() {
    let runtime = Runtime::builder().mode(Mode::Always).threads(2).build();
    let mut text = String::new();
    let results = runtime.run(|| (loops(&mut [0; 8], &mut text), forks(10)));
    assert_eq!((results, &*text), ((Ok(4), 55), "0\n1\n2\n"));
    assert!(runtime.stats().committed() > 0);
}

#[speculative]
#[expect(unused_assignments, reason = "the first value is never read")]
fn expects_a_warning(cells: &mut [u64]) {
    let mut next = 0;
    for i in 0..200 {
        next = cells[i % 9] + 1;
        cells[i % 7] = next;
    }
}

#[test]
fn an_expected_warning_still_comes() {
    let runtime = Runtime::builder().mode(Mode::Always).threads(2).build();
    runtime.run(|| expects_a_warning(&mut [1; 9]));
    assert!(runtime.stats().committed() > 0);
}

#[forbid(warnings)]
#[deny(forbidden_lint_groups)]
mod strict {
    #[forerun::speculative]
    pub fn add(cells: &mut [u64]) {
        for i in 0..200 {
            cells[i % 9] += cells[i % 7];
        }
    }
}

#[test]
fn warnings_may_be_forbidden() {
    let runtime = Runtime::builder().mode(Mode::Always).threads(2).build();
    runtime.run(|| strict::add(&mut [0; 9]));
    assert!(runtime.stats().committed() > 0);
}
