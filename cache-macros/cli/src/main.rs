//! `cargo cached-proxy` writes `#[cached_proxy(foreign)]` blocks for a dependency.
//!
//! A run goes through the modules in this order:
//!
//! 1. [`cargo`] copies the project's dependencies into a sandbox package.
//! 2. [`docs`] runs rustdoc there and turns its JSON into [`syntax`].
//! 3. [`plan`] decides what becomes of each method, asking the compiler about traits.
//! 4. [`render`] prints the plan, and [`output`] writes it.

mod args;
mod cargo;
mod console;
mod docs;
mod output;
mod plan;
mod render;
mod suggest;
mod syntax;

use std::process::ExitCode;

use anyhow::Result;

use crate::args::Args;
use crate::cargo::{Project, Sandbox};
use crate::console::Console;
use crate::docs::Library;
use crate::output::Destination;

fn main() -> ExitCode {
    let args = Args::from_command_line();
    let console = Console::new(args.quiet, args.verbose);
    match run(&args, console) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console.error(&error);
            ExitCode::FAILURE
        }
    }
}

fn run(args: &Args, console: Console) -> Result<()> {
    // First, so that a refusal does not come after a long build.
    let destination = Destination::open(args.output.as_deref(), args.check)?;

    let project = Project::find(args, console)?;
    let crates: Vec<&str> = args.paths.iter().map(args::ItemPath::crate_name).collect();
    let sandbox = Sandbox::prepare(&project, &crates)?;
    let library = Library::open(&sandbox, &crates, console)?;
    let plan = plan::build(args, &library, &sandbox)?;

    destination.deliver(&render::module(args, &plan), console)?;
    console.report(&render::summary(&plan, args.verbose));
    if sandbox.cache_api().is_none() {
        console.warn("the module needs the `cache-api` crate: add it to the dependencies");
    }
    Ok(())
}
