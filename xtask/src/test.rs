//! `cargo xtask test`.

use crate::shell::{Result, cargo, run};
use crate::{lint, tools};

pub fn all() -> Result {
    tools::ensure_installed(&[tools::REDIS, tools::TWEMPROXY])?;
    lint::all()?;
    // The `metrics` feature sends every hit down the slower path, so the default build runs too.
    run(&mut cargo("test --locked --package cache-api --package cache-derive-tests"))?;
    run(&mut cargo("test --locked --workspace --exclude cached-proxy-bench --all-features"))?;
    run(&mut cargo("run --locked --example stock_ticker"))
}
