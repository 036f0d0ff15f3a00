//! The command line.

use std::fmt;
use std::path::PathBuf;

use clap::Parser;

const EXAMPLES: &str = "\
Examples:
  cargo cached-proxy semver::VersionReq --output src/cached.rs
  cargo cached-proxy url --exclude Url::socket_addrs --ttl 5m
  cargo cached-proxy semver::VersionReq --output src/cached.rs --check";

/// Write caching proxies for the types and traits of a dependency
#[derive(Debug, Parser)]
#[command(
    bin_name = "cargo cached-proxy",
    version,
    arg_required_else_help = true,
    after_help = EXAMPLES
)]
pub struct Args {
    /// A type (`semver::VersionReq`), a trait, or a crate or module for all its types
    #[arg(value_name = "PATH", required = true, value_parser = ItemPath::parse)]
    pub paths: Vec<ItemPath>,

    /// Write the module to this file instead of printing it
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,

    /// Write nothing, and fail if the output file is out of date
    #[arg(long, requires = "output")]
    pub check: bool,

    /// Cache only these methods, each as `method` or `Type::method`
    #[arg(long, value_name = "METHODS", value_delimiter = ',', value_parser = MethodName::parse)]
    pub include: Vec<MethodName>,

    /// Forward these methods instead of caching them
    #[arg(long, value_name = "METHODS", value_delimiter = ',', value_parser = MethodName::parse)]
    #[arg(conflicts_with = "include")]
    pub exclude: Vec<MethodName>,

    /// How long a result is kept, such as `250ms`, `1h 30m` or `never`
    #[arg(long, default_value = DEFAULT_TTL, value_parser = parse_ttl)]
    pub ttl: String,

    /// What goes before a type's name to name its proxy
    #[arg(long, default_value = DEFAULT_PREFIX, value_parser = parse_identifier)]
    pub prefix: String,

    /// The name of the proxy, when there is only one
    #[arg(long, conflicts_with = "prefix", value_parser = parse_identifier)]
    pub name: Option<String>,

    /// The engine that constructors use, such as `MemoryEngine::new(500)`
    #[arg(long, value_name = "EXPR", value_parser = parse_expression)]
    pub engine: Option<String>,

    /// Let results leave the process, for Redis or SQLite
    #[arg(long)]
    pub serde: bool,

    /// Also cover methods from traits and through `Deref`
    #[arg(long)]
    pub derived: bool,

    /// The Cargo.toml of the project
    #[arg(long, value_name = "FILE")]
    pub manifest_path: Option<PathBuf>,

    /// The workspace member whose dependency it is
    #[arg(short, long, value_name = "NAME")]
    pub package: Option<String>,

    /// Show cargo's output, and the reason for each method that is not cached
    #[arg(short, long)]
    pub verbose: bool,

    /// Print no progress and no summary
    #[arg(short, long, conflicts_with = "verbose")]
    pub quiet: bool,
}

const DEFAULT_TTL: &str = "10s";
const DEFAULT_PREFIX: &str = "Cached";

impl Args {
    /// Reads the arguments, or exits with help or a usage error.
    pub fn from_command_line() -> Self {
        let mut words: Vec<_> = std::env::args_os().collect();
        // Cargo passes the subcommand's name first; a direct call does not.
        if words.get(1).is_some_and(|word| word == "cached-proxy") {
            words.remove(1);
        }
        Self::parse_from(words)
    }

    /// The command with only those flags that shape the module, so that it is the same anywhere.
    pub fn canonical(&self) -> String {
        let mut words = vec!["cargo".to_owned(), "cached-proxy".to_owned()];
        words.extend(self.paths.iter().map(ToString::to_string));
        let list = |names: &[MethodName]| {
            let names: Vec<_> = names.iter().map(ToString::to_string).collect();
            (!names.is_empty()).then(|| names.join(","))
        };
        let options = [
            ("--include", list(&self.include)),
            ("--exclude", list(&self.exclude)),
            ("--ttl", (self.ttl != DEFAULT_TTL).then(|| self.ttl.clone())),
            ("--prefix", (self.prefix != DEFAULT_PREFIX).then(|| self.prefix.clone())),
            ("--name", self.name.clone()),
            ("--engine", self.engine.clone()),
        ];
        for (flag, value) in options {
            if let Some(value) = value {
                words.extend([flag.to_owned(), shell_word(&value)]);
            }
        }
        words.extend(self.serde.then(|| "--serde".to_owned()));
        words.extend(self.derived.then(|| "--derived".to_owned()));
        words.join(" ")
    }
}

fn shell_word(text: &str) -> String {
    if text.chars().all(|c| c.is_alphanumeric() || "_:,.".contains(c)) {
        return text.to_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// A path that starts with a dependency's name.
#[derive(Clone, Debug)]
pub struct ItemPath(Vec<String>);

impl ItemPath {
    fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim_start_matches("::").replace('-', "_");
        let hint = "write `crate`, `crate::Type` or `crate::module::Trait`, without generics";
        segments(&text).map(Self).ok_or_else(|| hint.to_owned())
    }

    pub fn crate_name(&self) -> &str {
        &self.0[0]
    }

    pub fn segments(&self) -> &[String] {
        &self.0
    }
}

impl fmt::Display for ItemPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.join("::"))
    }
}

/// `method`, or `Type::method` with as much of the type's path as the user cares to give.
#[derive(Clone, Debug)]
pub struct MethodName {
    pub owner: Vec<String>,
    pub method: String,
}

impl MethodName {
    fn parse(text: &str) -> Result<Self, String> {
        let mut owner = segments(text.trim()).unwrap_or_default();
        let method = owner.pop().ok_or("write `method` or `Type::method`")?;
        Ok(Self { owner, method })
    }
}

impl fmt::Display for MethodName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.owner.iter().try_for_each(|segment| write!(f, "{segment}::"))?;
        f.write_str(&self.method)
    }
}

fn segments(path: &str) -> Option<Vec<String>> {
    path.split("::")
        .map(|segment| segment.strip_prefix("r#").unwrap_or(segment))
        .map(|segment| is_word(segment).then(|| segment.to_owned()))
        .collect()
}

fn is_word(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || c == '_')
}

fn parse_identifier(text: &str) -> Result<String, String> {
    if is_word(text) && syn::parse_str::<syn::Ident>(text).is_ok() {
        return Ok(text.to_owned());
    }
    Err("it must be a Rust identifier, such as `Memo`".to_owned())
}

/// The units that the attribute reads.
const UNITS: &str = "ns us µs μs ms s sec secs second seconds m min mins minute minutes \
    h hr hrs hour hours d day days w week weeks";

fn parse_ttl(text: &str) -> Result<String, String> {
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    if text != "0" && text.parse::<u64>().is_ok() {
        return Err(format!("it needs a unit: write `{text}s` or `{text}ms`"));
    }
    if text == "never" || text == "0" || is_duration(&text) {
        return Ok(text);
    }
    Err("write a duration such as `250ms`, `1h 30m` or `never`, in units up to weeks".to_owned())
}

/// Whether the text is one or more numbers, each with a unit.
fn is_duration(text: &str) -> bool {
    let after_number = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    let number = &text[..text.len() - after_number.len()];
    let rest = after_number.trim_start().trim_start_matches(char::is_alphabetic);
    let unit = after_number[..after_number.len() - rest.len()].trim_start();
    !number.starts_with('.')
        && number.parse::<f64>().is_ok_and(|number| number < 1e12)
        && UNITS.split(' ').any(|known| known == unit)
        && (rest.is_empty() || is_duration(rest.trim_start()))
}

/// Reprints the expression, which drops any comment that would swallow the code after it.
fn parse_expression(text: &str) -> Result<String, String> {
    let expression: syn::Expr = syn::parse_str(text).map_err(|error| {
        format!("{error}; write a Rust expression, such as `MemoryEngine::new(500)`")
    })?;
    let file = prettyplease::unparse(&syn::parse_quote!(const _: () = #expression;));
    Ok(file.trim().trim_start_matches("const _: () = ").trim_end_matches(';').to_owned())
}
