//! The `tracing` feature, as a real subscriber sees it.

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::engines::engine;
use cache_derive_tests::subscriber::logged;
use serde_json::{Value, json};

struct Ticker;

#[cached_proxy(ttl = "never", engine = engine())]
impl Ticker {
    fn quote(&self, symbol: &str) -> usize {
        symbol.len()
    }
}

struct Loud;

#[cached_proxy(ttl = "never", engine = engine(), log_args)]
impl Loud {
    fn quote(&self, symbol: &str) -> usize {
        symbol.len()
    }

    fn size(&self, _sizes: &Refused) -> usize {
        0
    }
}

#[derive(Debug)]
struct Refused;

impl serde::Serialize for Refused {
    fn serialize<S: serde::Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
        Err(serde::ser::Error::custom("not today"))
    }
}

fn summary(line: &Value) -> Value {
    json!([line["level"], line["fields"]["message"], line["fields"]["cache.outcome"]])
}

#[test]
fn calls_are_events_with_dotted_fields() {
    let ticker = CachedTicker::wrap(Ticker).name("nyse").build().unwrap();
    let lines = logged(|| (0..3).for_each(|_| _ = ticker.quote("hunter2")));
    let (miss, hit) = (json!(["DEBUG", "call", "miss"]), json!(["TRACE", "call", "hit"]));
    assert_eq!(lines.iter().map(summary).collect::<Vec<_>>(), [miss, hit.clone(), hit]);
    for line in lines {
        let fields = &line["fields"];
        assert_eq!(line["target"], "cache_api");
        let names = ["cache.type", "cache.name", "cache.method"].map(|field| &fields[field]);
        assert_eq!(names, ["Ticker", "nyse", "quote"], "{line}");
        assert!(fields["cache.duration_seconds"].is_f64());
        assert!(!line.to_string().contains("hunter2"));
    }
}

#[test]
fn an_invalidation_names_its_caller() {
    let ticker = CachedTicker::from(Ticker);
    let (lines, line) = (logged(|| ticker.cache().invalidate_all().unwrap()), line!());
    let fields = &lines[0]["fields"];
    assert_eq!(summary(&lines[0]), json!(["DEBUG", "invalidation", "invalidated"]));
    assert_eq!(fields["cache.invalidated"], "all");
    assert_eq!(fields["code.file.path"], file!());
    assert_eq!(fields["code.line.number"], line);
}

#[test]
fn log_args_adds_the_arguments() {
    let lines = logged(|| _ = CachedLoud::from(Loud).quote("MSFT"));
    assert!(lines[0]["fields"]["cache.args"].as_str().unwrap().contains("MSFT"));
}

#[test]
fn a_fault_is_a_warning_with_its_cause() {
    let lines = logged(|| _ = CachedLoud::from(Loud).size(&Refused));
    assert_eq!(summary(&lines[0]), json!(["WARN", "engine error", "engine_error"]));
    assert!(lines[0]["fields"]["error"].as_str().unwrap().contains("`Serialize` failed"));
}

cache_derive_tests::repeat_on_other_engines!();
