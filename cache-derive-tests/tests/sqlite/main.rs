//! What is particular to a SQLite file: its faults, its size and its locks. `tests/stores` holds
//! the conformance run, the golden file and the invalidations between processes.

mod faults;
mod one_process;
mod peer;
mod processes;
mod shop;
mod values;
