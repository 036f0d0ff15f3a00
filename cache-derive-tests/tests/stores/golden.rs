//! Stores written in format 1, which every later release must read.
//!
//! Nothing about `Library` may change: its name, this module's path, its signatures and this
//! package's version are all in the stored bytes. Never regenerate a fixture; add a new one.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use cache_api::{CacheEngine, Clock, Proxy, Scope, cached_proxy};
use cache_derive_tests::table::Table;
use serde::{Deserialize, Serialize};

/// A line for each key: the key, a space, and its value in hex.
const ROWS: &str = include_str!("fixtures/format-1.txt");

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Book {
    title: String,
    year: Option<i32>,
    ratings: BTreeMap<String, f64>,
}

fn book(title: &str) -> Book {
    Book { title: title.into(), year: Some(-8), ratings: [("plot".into(), 4.5)].into() }
}

#[derive(Default)]
struct Library(AtomicUsize);

#[cached_proxy(serde, ttl = "never", version = "7")]
impl Library {
    #[cached(tags("shelf:{shelf}"))]
    fn find(&self, shelf: u16, title: &str) -> Result<Book, String> {
        let _ = shelf;
        self.0.fetch_add(1, SeqCst);
        Ok(book(title))
    }

    #[cached(ttl = "1h")]
    fn fee(&self, days: f64) -> u128 {
        self.0.fetch_add(1, SeqCst);
        u128::MAX - days as u128
    }
}

struct Fixed(Duration);

impl Clock for Fixed {
    fn now(&self) -> SystemTime {
        UNIX_EPOCH + Duration::from_secs(1_700_000_000) + self.0
    }
}

fn library(engine: impl CacheEngine<Value = Vec<u8>>, later: Duration) -> CachedLibrary {
    let scope = Scope::new("city").child("north");
    let builder = CachedLibrary::wrap(Library::default()).name("town hall").scope(&scope);
    builder.clock(Fixed(later)).engine(engine).build().unwrap()
}

/// Makes the calls that the fixtures hold, and says how many ran their method.
fn loads(library: &CachedLibrary) -> usize {
    assert_eq!(library.find(3, "Métamorphoses"), Ok(book("Métamorphoses")));
    assert_eq!(library.fee(2.0), u128::MAX - 2);
    assert_eq!(library.cache().stats().total().engine_errors, 0);
    library.inner().0.swap(0, SeqCst)
}

fn golden_table() -> Table {
    let table = Table::default();
    for (key, hex) in ROWS.lines().map(|line| line.split_once(' ').unwrap()) {
        let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
        let value = (0..hex.len()).step_by(2).map(byte).collect();
        table.rows().insert(key.into(), (value, Duration::MAX));
    }
    table
}

#[test]
fn the_same_calls_make_the_same_keys() {
    let table = Table::default();
    assert_eq!(loads(&library(table.clone(), Duration::ZERO)), 2);
    assert_eq!(table.keys(), golden_table().keys());
}

#[test]
fn golden_entries_are_hits_until_they_expire() {
    assert_eq!(loads(&library(golden_table(), Duration::from_secs(3599))), 0);
    assert_eq!(loads(&library(golden_table(), Duration::from_secs(3600))), 1);
}

#[test]
fn the_same_tokens_make_the_same_entries() {
    let table = golden_table();
    table.rows().retain(|key, _| !cache_derive_tests::table::is_entry(key));
    assert_eq!(loads(&library(table.clone(), Duration::ZERO)), 2);
    let values = |table: Table| table.rows().values().map(|row| row.0.clone()).collect::<Vec<_>>();
    assert_eq!(values(table), values(golden_table()));
}

/// SQLite drops rows by the real clock, so every row of the fixture is kept for a hundred years.
#[cfg(feature = "sqlite")]
#[test]
fn the_golden_sqlite_file_is_read_and_can_be_changed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cache.db");
    std::fs::write(&path, include_bytes!("fixtures/format-1.db")).unwrap();
    let library = library(cache_api::SqliteEngine::open(path).unwrap(), Duration::ZERO);
    assert_eq!(loads(&library), 0);
    library.cache().invalidate_tag("shelf:3").unwrap();
    assert_eq!([loads(&library), loads(&library)], [1, 0]);
}
