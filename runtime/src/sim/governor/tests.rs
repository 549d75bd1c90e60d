//! The governor against a machine on a simulated clock.
