//! A stall in a second process.

use std::path::Path;
use std::time::Duration;

use cache_derive_tests::process::{self, Process, next_order, say};

use crate::stall::{self, Pause};

const SERVE: &str = "stall_process::serve";

/// The process is running when this returns, but opens the file only on its first order.
pub fn start(path: &Path) -> Process {
    Process::start(SERVE, path.to_str().unwrap())
}

#[cfg(unix)]
pub fn start_with_file_limit(path: &Path, kib: u32) -> Process {
    Process::start_with_file_limit(SERVE, path.to_str().unwrap(), kib)
}

fn pause_until_told() {
    say("paused");
    next_order();
}

#[test]
#[ignore = "the other tests run this as their second process"]
fn serve() {
    let Some(path) = process::argument() else { return };

    let open = |max_wait| {
        let engine = stall::engine(path.as_ref()).max_size(4 << 20);
        stall::builder("peer", engine).max_wait(max_wait).build().unwrap()
    };
    let stall = std::cell::LazyCell::new(|| open(stall::PATIENCE));
    while let Some(order) = next_order() {
        match *order.split(' ').collect::<Vec<_>>() {
            ["seller", item] => say(stall.seller(item)),
            ["paused_seller_on_a_short_lease", item] => {
                say(open(Duration::from_millis(200)).slow_seller(item, Pause(pause_until_told)));
            }
            ["photos", first, end, size] => {
                let size = size.parse().unwrap();
                for id in first.parse().unwrap()..end.parse().unwrap() {
                    assert!(stall.photo(id, size) == stall::photo(id, size));
                    say(id);
                }
            }
            ["loads"] => say(stall.loads()),
            ["engine_errors"] => say(stall::engine_errors(&stall)),
            _ => panic!("unknown order: {order}"),
        }
    }
}
