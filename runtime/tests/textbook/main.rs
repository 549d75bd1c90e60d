//! Textbook algorithms in everyday Rust, with `#[speculative]` added and nothing else changed.
//!
//! Each must give its plain twin's result, and that result must be right. When one fails, mend the
//! attribute and leave the algorithm as it is.

#![forbid(unsafe_code)]
#![recursion_limit = "1024"]
#![allow(
    clippy::needless_range_loop,
    reason = "textbooks index their arrays, and so do their readers"
)]

#[path = "../common/mod.rs"]
mod common;
mod dynamic_programming;
mod graphs;
mod numerics;
mod sorting;
mod strings;
mod structures;

/// The same `count` scattered numbers below `bound` on every run.
fn numbers(count: usize, bound: usize) -> Vec<usize> {
    let mut state = 1u64;
    let mut next = || {
        state = state * 48_271 % 0x7fff_ffff;
        state as usize % bound
    };
    (0..count).map(|_| next()).collect()
}

/// The same `length` scattered letters of an ASCII `alphabet` on every run.
fn letters(length: usize, alphabet: &str) -> String {
    let picks = numbers(length, alphabet.len());
    picks.iter().map(|&at| &alphabet[at..=at]).collect()
}

#[test]
#[should_panic(expected = "Always on 2 threads")]
fn the_harness_notices_one_bit_of_difference() {
    common::same_result(|| 0.0, || -0.0);
}
