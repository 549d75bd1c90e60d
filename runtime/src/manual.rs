//! The pages of the manual, so that their examples run as tests.

#[doc = include_str!("../../README.md")]
struct Readme;

#[doc = include_str!("../../docs/guarantees.md")]
struct Guarantees;

#[doc = include_str!("../../docs/guide.md")]
struct Guide;

#[doc = include_str!("../../docs/loops.md")]
struct Loops;

#[doc = include_str!("../../docs/reference.md")]
struct Reference;

#[doc = include_str!("../../docs/reports.md")]
struct Reports;
