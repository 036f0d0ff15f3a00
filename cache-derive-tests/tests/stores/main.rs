//! What holds on any store, tested on one that needs no server: the sections on stores in
//! `docs/engines.md`, and `docs/stored-format.md` and `docs/encoding.md`.
//!
//! The golden fixtures hold this binary's name, so the folder cannot be renamed.

mod faults;
mod golden;
mod handles;
mod leases;
mod lossy_results;
mod names;
mod sharing;
mod values;
