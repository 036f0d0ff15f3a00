//! `cargo xtask lint`.

use std::process::Command;

use crate::shell::{Result, cargo, run};

pub fn all() -> Result {
    run(&mut cargo("fmt --all --check"))?;
    run(&mut structure())?;
    run(&mut cargo("clippy --locked --workspace --all-targets --all-features -- --deny warnings"))?;
    // Code that only a feature uses must not warn in the default build.
    run(&mut cargo("clippy --locked --package cache-api -- --deny warnings"))?;
    let mut docs =
        cargo("doc --locked --no-deps --all-features --package cache-api --package cache-macros");
    run(docs.env("RUSTDOCFLAGS", "--deny warnings"))
}

pub fn structure() -> Command {
    cargo("run --quiet --locked --package cached-proxy-structure --")
}
