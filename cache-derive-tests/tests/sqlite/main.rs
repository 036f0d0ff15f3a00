//! What `docs/sqlite.md` promises, on real files and in real processes.

mod faults;
#[cfg(target_os = "linux")]
mod forks;
mod one_process;
mod processes;
mod sharing;
mod stall;
mod stall_process;
mod values;

cache_derive_tests::serve_as_peer!();
