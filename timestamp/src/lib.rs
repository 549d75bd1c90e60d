//! Order for Forerun.
