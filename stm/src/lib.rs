//! The space-time memory.
