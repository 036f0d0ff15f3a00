//! Recorded sequences of keys: big-endian `u32`s, plain or packed with xz.

use std::path::Path;
use std::process::Command;

pub struct Trace {
    pub name: String,
    pub keys: Vec<u64>,
    pub capacities: Vec<u64>,
}

impl Trace {
    /// From `FILE:CAPACITY[,CAPACITY]..`.
    pub fn read(argument: &str) -> Result<Self, String> {
        let usage = || format!("write `--trace FILE:CAPACITY,CAPACITY`, not `{argument}`");
        let (path, capacities) = argument.rsplit_once(':').ok_or_else(usage)?;
        let capacity = |text: &str| text.parse().ok().filter(|&it| it > 0).ok_or_else(usage);
        let capacities = capacities.split(',').map(capacity).collect::<Result<_, _>>()?;
        let path = Path::new(path);
        let bytes = bytes_of(path).map_err(|error| format!("{}: {error}", path.display()))?;
        let (keys, rest) = bytes.as_chunks();
        if keys.is_empty() || !rest.is_empty() {
            return Err(format!("{} is not a list of big-endian `u32` keys", path.display()));
        }
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let keys = keys.iter().map(|&key| u32::from_be_bytes(key).into()).collect();
        Ok(Self { name, keys, capacities })
    }
}

fn bytes_of(path: &Path) -> Result<Vec<u8>, String> {
    if path.extension().is_none_or(|extension| extension != "xz") {
        return std::fs::read(path).map_err(|error| error.to_string());
    }
    let output = Command::new("xz").args(["--decompress", "--stdout", "--"]).arg(path).output();
    let output = output.map_err(|error| format!("cannot run `xz` ({error}); unpack the file"))?;
    let complaint = || String::from_utf8_lossy(&output.stderr).trim().to_owned();
    if output.status.success() { Ok(output.stdout) } else { Err(complaint()) }
}
