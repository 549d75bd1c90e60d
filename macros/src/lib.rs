//! The `#[speculative]` attribute.
