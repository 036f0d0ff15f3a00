//! Where the module goes. A file is replaced whole, and only if this program wrote it.

use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use crate::console::Console;
use crate::render::MARKER;

pub enum Destination {
    Stdout,
    Write(PathBuf),
    Check(PathBuf),
}

impl Destination {
    /// Fails if the file is one that must not be replaced.
    pub fn open(output: Option<&Path>, check: bool) -> Result<Self> {
        let Some(path) = output else { return Ok(Self::Stdout) };
        read_own(path)?;
        Ok(if check { Self::Check(path.to_owned()) } else { Self::Write(path.to_owned()) })
    }

    pub fn deliver(&self, module: &str, console: Console) -> Result<()> {
        let (Self::Write(path) | Self::Check(path)) = self else {
            return match io::stdout().write_all(module.as_bytes()) {
                Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
                written => written.context("cannot print the module"),
            };
        };
        let shown = path.display().to_string();
        // Read again: the file may have changed during the build.
        match (self, read_own(path)?) {
            (_, Some(current)) if current.trim_end() == module.trim_end() => {
                console.status("Fresh", &shown)
            }
            (Self::Check(_), current) => {
                let state = if current.is_some() { "is out of date" } else { "does not exist" };
                bail!("{shown} {state}; run the same command without `--check` to write it");
            }
            _ => {
                replace(path, module).with_context(|| format!("cannot write {shown}"))?;
                console.status("Wrote", &shown);
            }
        }
        Ok(())
    }
}

/// The text of a file that this program wrote, or `None` if there is no file.
fn read_own(path: &Path) -> Result<Option<String>> {
    let shown = path.display();
    if fs::symlink_metadata(path).is_err_and(|error| error.kind() == ErrorKind::NotFound) {
        return Ok(None);
    }
    let unreadable = || format!("cannot read {shown}");
    ensure!(
        fs::metadata(path).with_context(unreadable)?.is_file(),
        "{shown} is not a file; give `--output` a name such as src/cached.rs"
    );
    let bytes = fs::read(path).with_context(unreadable)?;
    // An editor may add a byte-order mark, as it may add or drop the final newline.
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    ensure!(
        bytes.starts_with(MARKER.as_bytes()),
        "{shown} was not written by cargo cached-proxy, so it is left as it is; \
         choose another `--output`, or remove the file"
    );
    // Git may check the file out with Windows line endings.
    Ok(Some(String::from_utf8_lossy(bytes).replace("\r\n", "\n")))
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    // Write through a symbolic link instead of replacing it.
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().ok_or(ErrorKind::InvalidInput)?;
    fs::create_dir_all(folder)?;
    // `File::create_new` gives the usual permissions, where a temporary file's are private.
    let mut file = tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))?;
    file.write_all(text.as_bytes())?;
    if let Ok(previous) = fs::metadata(&path) {
        file.as_file().set_permissions(previous.permissions())?;
    }
    file.as_file().sync_all()?;
    file.persist(&path)?;
    Ok(())
}
