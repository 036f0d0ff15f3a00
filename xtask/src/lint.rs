//! `cargo xtask lint`.

use std::process::Command;

use crate::shell::{Result, cargo, run};
use crate::steps::Timings;

pub fn all() -> Result {
    let everything =
        cargo("clippy --locked --workspace --all-targets --all-features -- --deny warnings");
    // Code that only a feature uses must not warn in the default build.
    let by_default =
        cargo("clippy --locked --package cache-api --package cache-runtime -- --deny warnings");
    // `cargo xtask test` turns features on, so only this shows that plain `cargo test` builds.
    let plain_tests = cargo("clippy --locked --tests -- --deny warnings");
    let mut docs = cargo(
        "doc --locked --no-deps --all-features \
         --package cache-api --package cache-macros --package cache-runtime",
    );
    docs.env("RUSTDOCFLAGS", "--deny warnings");

    let mut timings = Timings::start();
    for (name, mut command) in [
        ("rustfmt", cargo("fmt --all --check")),
        ("structure", structure()),
        ("clippy, with every feature", everything),
        ("clippy, with none", by_default),
        ("clippy, on the tests with none", plain_tests),
        ("rustdoc", docs),
    ] {
        if let Err(error) = timings.alone(name, || run(&mut command)) {
            eprintln!("error: {error}");
        }
    }
    timings.report()
}

pub fn structure() -> Command {
    cargo("run --quiet --locked --package cached-proxy-structure --")
}
