//! Real programs and benchmarks for Forerun.

fn main() {}
