//! What `docs/engines.md` promises of engines in the process, and of choosing or writing one.

mod capacity;
mod clones;
mod conformance;
mod generic_helpers;
mod own_engines;
mod threads;
mod urls;
