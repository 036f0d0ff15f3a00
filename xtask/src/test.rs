//! `cargo xtask test`.

use crate::shell::{Result, cargo, run};
use crate::{lint, tools};

/// Every feature but `metrics`, which sends each hit down the slower path.
const FEATURES: &str = "conformance,moka,redis,sqlite,tokio,tracing,web";

pub fn all() -> Result {
    tools::ensure_installed(&[tools::REDIS, tools::TWEMPROXY])?;
    lint::all()?;
    let workspace = "test --locked --workspace --exclude cached-proxy-bench";
    run(&mut cargo(&format!("{workspace} --features {FEATURES}")))?;
    let with_metrics = "test --locked --package cache-derive-tests --all-features";
    run(&mut cargo(&format!("{with_metrics} --test behaviour --test model")))?;
    run(&mut cargo("run --locked --example stock_ticker"))
}
