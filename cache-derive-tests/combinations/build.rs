//! Writes one cached type for each combination of the rows in `options.rs`.

mod options;

use std::fmt::Write;
use std::path::Path;

use options::Combination;

const SUBJECT: &str = include_str!("subject.rs.in");

/// The cached method, and the write that sets its entries.
const METHODS: &str = "
    #[cached(ignore(caller), $OPTIONS)]
    $ASYNC fn read$SUFFIX(&self, id: $ARGUMENT, caller: Caller) -> Result<$OUTPUT, Failure> {
        $PART
        self.0.load$SUFFIX($IDS, caller)$AWAIT.map($VALUES)
    }

    #[updates(read$SUFFIX(id) = result.clone())]
    $ASYNC fn write$SUFFIX(&self, id: Id, caller: Caller) -> Result<Value, Failure> {
        self.0.load$SUFFIX(&[id], caller)$AWAIT.map(only)
    }
";

/// A second cached method, for the first to call on `self`.
const PART: &str = r#"
    #[cached(local, ttl = "never")]
    fn part(&self) -> u8 { 0 }
"#;

fn main() {
    println!("cargo::rerun-if-env-changed=TRIPLES");
    let with_all_triples = std::env::var("TRIPLES").is_ok_and(|value| value == "all");
    let mut code = String::new();
    let mut list = String::new();
    for combination in Combination::all(with_all_triples) {
        let bits = combination.0;
        writeln!(code, "mod of_{bits:x} {{ {} }}", subject(combination)).unwrap();
        writeln!(list, "(Combination({bits}), of_{bits:x}::open),").unwrap();
    }
    writeln!(code, "pub const ALL: &[(Combination, Open)] = &[{list}];").unwrap();
    let folder = std::env::var("OUT_DIR").unwrap();
    std::fs::write(Path::new(&folder).join("subjects.rs"), code).unwrap();
}

fn subject(combination: Combination) -> String {
    let rules = combination.rules();
    let options: Vec<_> = combination.rows().map(|row| row.attribute).collect();
    let has_part = rules.is_tracked || rules.is_recursive;
    let either = |condition: bool, yes: &'static str, no| if condition { yes } else { no };
    let methods = |is_async: bool| {
        let methods = METHODS.replace("$OPTIONS", &options.join(", "));
        let words = [
            ("$ASYNC", either(is_async, "async", "")),
            ("$SUFFIX", either(is_async, "_async", "")),
            ("$AWAIT", either(is_async, ".await", "")),
            ("$PART", either(has_part, "self.part();", "")),
            ("$ARGUMENT", either(rules.is_batched, "&[Id]", "Id")),
            ("$OUTPUT", either(rules.is_batched, "Vec<Value>", "Value")),
            ("$IDS", either(rules.is_batched, "id", "&[id]")),
            (".map($VALUES)", either(rules.is_batched, "", ".map(only)")),
        ];
        words.iter().fold(methods, |text, (word, code)| text.replace(word, code))
    };
    let blocking = if rules.is_detached { String::new() } else { methods(false) };
    let all_methods = blocking + &methods(true) + either(has_part, PART, "");
    let flavours = either(rules.is_detached, "", "Sync: read write,");
    SUBJECT
        .replace("$METHODS", &all_methods)
        .replace("$FLAVOURS", &format!("{flavours} Async: read_async write_async,"))
        .replace("$ARGUMENT", either(rules.is_batched, "many", "one"))
}
