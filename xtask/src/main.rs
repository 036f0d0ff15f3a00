//! The project's own commands: `cargo xtask <command>`.

mod consumer;
mod corpus;
mod lint;
mod lowest;
mod neighbours;
mod package;
mod platforms;
mod shell;
mod steps;
mod test;
mod tools;

use std::process::ExitCode;

use shell::{Result, cargo, run};

const HELP: &str = "\
cargo xtask <command>

  test              every test, with the time of each step
  lint              format, structure, clippy and docs
  structure [TYPE]  the part of `lint` that finds circles of imports and names that differ by a
                    plural; with a type, the number of its methods
  package           package each crate, build each feature alone, and use the packages
                    and a git URL from a fresh crate
  neighbours        build and run a program that also uses rustls, native-tls, blake3 and others
  lowest            run tests on the lowest stated version of each dependency
  platforms         run on wasm32 under Node.js; type-check for Windows, macOS and 32 bits
  corpus            put the attribute on the blocks of six published crates, and count what compiles
  bench [ARGS]      the benchmark; `bench --help` lists its parts
  soak [SECONDS] [server|cluster]
                    threads, tasks and invalidations on a failing Redis, with every result checked";

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    match dispatch(&arguments) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn dispatch(arguments: &[&str]) -> Result {
    match arguments {
        ["test"] => test::all(),
        ["lint"] => lint::all(),
        ["structure", types @ ..] => run(lint::structure().args(types)),
        ["package"] => package::all(),
        ["neighbours"] => neighbours::all(),
        ["lowest"] => lowest::all(),
        ["platforms"] => platforms::all(),
        ["corpus"] => corpus::all(),
        ["bench", rest @ ..] => {
            tools::ensure_installed(&[tools::REDIS])?;
            run(&mut cargo("build --release --package cached-proxy-bench"))?;
            run(cargo("run --quiet --release --package cached-proxy-bench --").args(rest))
        }
        ["soak", rest @ ..] => {
            tools::ensure_installed(&[tools::REDIS])?;
            run(cargo("run --release --package cached-proxy-soak --").args(rest))
        }
        [] | ["help" | "--help" | "-h"] => {
            println!("{HELP}");
            Ok(())
        }
        _ => Err(format!("unknown command `{}`\n\n{HELP}", arguments.join(" ")).into()),
    }
}
