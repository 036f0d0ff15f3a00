//! `cargo xtask platforms`: the default build on other targets.

use std::path::Path;
use std::process::Command;

use crate::shell::{Result, cargo, command, output, root, run, target_dir};
use crate::tools;

const WEB: &str = "wasm32-unknown-unknown";
const CHECKED: [&str; 3] =
    ["x86_64-pc-windows-msvc", "aarch64-apple-darwin", "i686-unknown-linux-gnu"];

pub fn all() -> Result {
    tools::ensure_installed(&[tools::NODE])?;
    let folder = target_dir().join("platforms");
    let (web, bindings) = (root().join("xtask/web"), folder.join("bindings"));
    run(for_target("build", WEB, &folder)?.current_dir(&web))?;
    let module = folder.join(WEB).join("debug/cache_web_checks.wasm");
    run(cargo("run --package bindings --target-dir")
        .args([&folder.join("host"), Path::new("--"), &module, &bindings])
        .current_dir(&web))?;
    run(command("node").arg(web.join("run.js")).arg(bindings.join("cache_web_checks.js")))?;

    for target in CHECKED {
        // Without `pure`, blake3 wants the target's C compiler even for a check.
        let check = "check --package cache-api --package cache-runtime --features blake3/pure";
        run(&mut for_target(check, target, &folder)?)?;
    }
    println!("ran on {WEB}; type-checked for {}", CHECKED.join(", "));
    Ok(())
}

/// Cargo with the target's standard library: the installed one, or else one built from source.
fn for_target(arguments: &str, target: &str, folder: &Path) -> Result<Command> {
    let libraries =
        output(&mut command(&format!("rustc --print target-libdir --target {target}")))?;
    let mut cargo = if Path::new(libraries.trim()).is_dir() {
        cargo(arguments)
    } else {
        with_std_from_source(arguments).ok_or(format!(
            "this needs the standard library for {target}. Run `rustup target add {target}`, or on \
             Debian\n\n    sudo apt-get install rustc-web cargo-web rust-web-src lld"
        ))?
    };
    cargo.args(["--target", target, "--target-dir"]).arg(folder);
    Ok(cargo)
}

/// The system's own toolchain, if it has the library's source.
fn with_std_from_source(arguments: &str) -> Option<Command> {
    let sysroot = output(&mut command("/usr/bin/rustc --print sysroot")).ok()?;
    Path::new(sysroot.trim()).join("lib/rustlib/src/rust/library").is_dir().then(|| {
        let mut cargo = command(&format!("/usr/bin/cargo {arguments} -Zbuild-std=std,panic_abort"));
        cargo.env("RUSTC", "/usr/bin/rustc").env("RUSTC_BOOTSTRAP", "1");
        // This toolchain has no `rust-lld`.
        cargo.env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER", "wasm-ld");
        // rustup points this at its own compiler's libraries.
        cargo.env_remove("LD_LIBRARY_PATH");
        cargo
    })
}
