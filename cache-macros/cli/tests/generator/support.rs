//! Projects to run the generator in. They share one build folder, so that reruns are quick.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

const GENERATOR: &str = env!("CARGO_BIN_EXE_cargo-cached-proxy");
const HERE: &str = env!("CARGO_MANIFEST_DIR");

pub struct Project {
    pub root: PathBuf,
}

/// What a command printed.
pub struct Printed {
    pub stdout: String,
    pub stderr: String,
}

impl Project {
    /// An empty folder.
    pub fn empty(name: &str) -> Self {
        let root = scratch().join("projects").join(name);
        if root.exists() {
            fs::remove_dir_all(&root).unwrap();
        }
        fs::create_dir_all(&root).unwrap();
        let project = Self { root };
        // The versions that the workspace was tested with, and has already downloaded.
        fs::copy(Path::new(HERE).join("../../Cargo.lock"), project.root.join("Cargo.lock"))
            .unwrap();
        project
    }

    /// A library in edition 2024, with `manifest` after its `[dependencies]` line.
    pub fn new(name: &str, manifest: &str) -> Self {
        Self::in_edition(name, "2024", manifest)
    }

    pub fn in_edition(name: &str, edition: &str, manifest: &str) -> Self {
        let project = Self::empty(name);
        let tables = "[workspace]\n[profile.dev]\ndebug = false\n[dependencies]";
        project.write("Cargo.toml", &format!("{}{tables}\n{manifest}", package(name, edition)));
        project.write("src/lib.rs", "");
        project
    }

    /// A project with one small dependency, `shop`.
    pub fn with_shop(name: &str) -> Self {
        let project = Self::new(name, "shop = { path = 'shop' }");
        project.add_crate("shop", "shop", SHOP);
        project
    }

    pub fn add_crate(&self, folder: &str, name: &str, source: &str) {
        self.write(&format!("{folder}/Cargo.toml"), &package(name, "2024"));
        self.write(&format!("{folder}/src/lib.rs"), source);
    }

    /// `$FIXTURES` and `$CACHE_API` in the text become those folders.
    pub fn write(&self, file: &str, text: &str) {
        let path = self.root.join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        let text = text
            .replace("$FIXTURES", &format!("{HERE}/tests/fixtures"))
            .replace("$CACHE_API", &format!("{HERE}/../../cache-api"));
        fs::write(path, text).unwrap();
    }

    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.root.join(file)).unwrap()
    }

    /// The generator as cargo starts it, with the words of `arguments`.
    pub fn generator(&self, arguments: &str) -> Command {
        let mut command = self.command(GENERATOR);
        command.arg("cached-proxy").args(arguments.split_whitespace());
        command
    }

    #[track_caller]
    pub fn generate(&self, arguments: &str) -> Printed {
        succeeds(&mut self.generator(arguments))
    }

    /// The error of a run that has to fail.
    #[track_caller]
    pub fn refusal(&self, arguments: &str) -> String {
        fails(&mut self.generator(arguments))
    }

    /// Runs cargo, which has to succeed without a warning.
    #[track_caller]
    pub fn cargo(&self, arguments: &str) -> Printed {
        let printed = succeeds(self.command(env!("CARGO")).args(arguments.split_whitespace()));
        let own = format!("`{}` (", self.root.file_name().unwrap().display());
        let warned = |line: &str| line.starts_with("warning") && line.contains(&own);
        assert!(!printed.stderr.lines().any(warned), "{}", printed.stderr);
        printed
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.root).env("CARGO_TERM_COLOR", "never");
        command.env("CARGO_TARGET_DIR", scratch().join("target")).env("CARGO_INCREMENTAL", "0");
        command
    }
}

const SHOP: &str = "
    pub struct Till;
    impl Till {
        pub fn open() -> Self { Self }
        pub fn price(&self, item: &str) -> u32 { item.len() as u32 }
        pub fn stock(&self) -> u32 { 0 }
        pub fn ping(&self) -> Result<(), String> { Ok(()) }
        pub fn name(&self) -> &str { \"till\" }
    }
    pub struct Shelf;
    impl Shelf {
        pub fn stock(&self) -> u32 { 0 }
    }";

pub fn package(name: &str, edition: &str) -> String {
    format!("[package]\nname = '{name}'\nversion = '0.1.0'\nedition = '{edition}'\n")
}

fn scratch() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("generator")
}

fn printed(output: Output) -> Printed {
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Printed { stdout: text(output.stdout), stderr: text(output.stderr) }
}

#[track_caller]
pub fn succeeds(command: &mut Command) -> Printed {
    let output = command.output().unwrap();
    let (status, printed) = (output.status, printed(output));
    assert!(status.success(), "{command:?} failed:\n{}\n{}", printed.stdout, printed.stderr);
    printed
}

#[track_caller]
pub fn fails(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let (status, printed) = (output.status, printed(output));
    assert!(matches!(status.code(), Some(1 | 2)), "{status}:\n{}", printed.stderr);
    assert_eq!(printed.stdout, "");
    printed.stderr
}

#[track_caller]
pub fn assert_has(text: &str, wanted: &str) {
    assert!(text.contains(wanted), "no `{wanted}` in:\n{text}");
}

#[track_caller]
pub fn assert_lacks(text: &str, unwanted: &str) {
    assert!(!text.contains(unwanted), "`{unwanted}` in:\n{text}");
}
