//! A snapshot of a proxy's counts, as numbers, a table or serialized data.

use std::fmt;
use std::time::Duration;

use serde_core::ser::{Serialize, SerializeStruct, Serializer};

use crate::method::Method;

/// The statistics of a proxy and its clones, from [`Cache::stats`](crate::Cache::stats).
///
/// Every method has a row, called or not. `Display` prints a table.
#[derive(Clone, Debug)]
pub struct Stats {
    pub(super) methods: Vec<&'static Method>,
    pub(super) rows: Vec<MethodStats>,
    pub(super) total: MethodStats,
}

/// Declares each count once, for the struct, its sum and its serialized form.
macro_rules! method_stats {
    ($($(#[$doc:meta])+ $field:ident: $ty:ty,)+) => {
        /// The counts of one method, or their sum over several.
        #[derive(Clone, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct MethodStats {
            /// The method's name, as `Trait::method` if it comes from a trait.
            pub name: String,
            /// False for a method that is declared as forwarded.
            pub cached: bool,
            $($(#[$doc])+ pub $field: $ty,)+
        }

        impl MethodStats {
            pub(super) fn sum<'a>(name: &str, rows: impl Iterator<Item = &'a Self>) -> Self {
                let mut sum = Self { name: name.to_owned(), ..Self::default() };
                for row in rows {
                    sum.cached |= row.cached;
                    $(sum.$field = sum.$field.saturating_add(row.$field);)+
                }
                sum
            }
        }

        impl Serialize for MethodStats {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let fields = 2 + [$(stringify!($field)),+].len();
                let mut row = serializer.serialize_struct("MethodStats", fields)?;
                row.serialize_field("name", &self.name)?;
                row.serialize_field("cached", &self.cached)?;
                $(row.serialize_field(stringify!($field), &self.$field)?;)+
                row.end()
            }
        }
    };
}

method_stats! {
    /// Finished calls: `hits + misses + joined + stale + bypassed + forwarded`.
    calls: u64,
    /// Calls answered from the cache, at any level.
    hits: u64,
    /// Hits in the calling thread's table.
    l0_hits: u64,
    /// Hits in the shared table, which is all of the default engine.
    l1_hits: u64,
    /// Hits in any other engine.
    l2_hits: u64,
    /// Calls that ran the method and were not answered with a stale value.
    misses: u64,
    /// Calls that took the result of another caller's load.
    joined: u64,
    /// Calls answered with an expired value.
    stale: u64,
    /// Calls that skipped the cache, through `bypass` or `set_enabled(false)`.
    bypassed: u64,
    /// Calls of a method that is not cached. Those of a `const fn` cannot be counted.
    forwarded: u64,
    /// Background refreshes that have ended.
    refreshes: u64,
    /// Loads and refreshes that returned `Err`.
    errors: u64,
    /// Failures of the engine, and keys or values that could not be encoded or decoded.
    engine_errors: u64,
    /// Live entries that the engine dropped to make room, if it reports them.
    evictions: u64,
    /// Invalidations that reached this method. The total counts each once.
    invalidations: u64,
    /// Time spent in loads and refreshes.
    miss_time: Duration,
    /// Time spent in those invalidations.
    invalidation_time: Duration,
    /// An estimate: hits times the mean time of a load.
    time_saved: Duration,
}

impl MethodStats {
    /// The share of cache lookups that were hits, from 0 to 1; 0 if there were none.
    #[must_use]
    pub fn hit_rate(&self) -> f64 {
        self.hits as f64 / self.lookups().max(1) as f64
    }

    fn lookups(&self) -> u64 {
        self.hits + self.misses + self.joined + self.stale
    }
}

impl Stats {
    /// The row of one method. If traits share the name, it is their sum; `"Trait::method"` picks
    /// one.
    #[must_use]
    pub fn method(&self, name: &str) -> Option<MethodStats> {
        let mut rows = Vec::new();
        for (method, row) in self.methods.iter().zip(&self.rows) {
            if method.answers_to(name) {
                rows.push(row);
            }
        }
        if rows.is_empty() { None } else { Some(MethodStats::sum(name, rows.into_iter())) }
    }

    /// Every method's row.
    #[must_use]
    pub fn methods(&self) -> &[MethodStats] {
        &self.rows
    }

    /// The sum over all methods.
    #[must_use]
    pub fn total(&self) -> MethodStats {
        self.total.clone()
    }
}

impl Serialize for Stats {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut stats = serializer.serialize_struct("Stats", 2)?;
        stats.serialize_field("methods", &self.rows)?;
        stats.serialize_field("total", &self.total)?;
        stats.end()
    }
}

type Column = (&'static str, fn(&MethodStats) -> String);

/// The columns after the name and the calls, which say nothing about a forwarded method.
const CACHE_COLUMNS: [Column; 11] = [
    ("hits", |row| row.hits.to_string()),
    ("hit rate", |row| match row.lookups() {
        0 => "-".to_owned(),
        _ => format!("{:.1}%", row.hit_rate() * 100.0),
    }),
    ("misses", |row| row.misses.to_string()),
    ("joined", |row| row.joined.to_string()),
    ("stale", |row| row.stale.to_string()),
    ("errors", |row| row.errors.to_string()),
    ("engine errors", |row| row.engine_errors.to_string()),
    ("evicted", |row| row.evictions.to_string()),
    ("invalidated", |row| row.invalidations.to_string()),
    ("miss time", |row| format!("{:.1?}", row.miss_time)),
    ("saved", |row| format!("{:.1?}", row.time_saved)),
];

impl fmt::Display for Stats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut titles = vec!["method".to_owned(), "calls".to_owned()];
        for (title, _) in CACHE_COLUMNS {
            titles.push(title.to_owned());
        }
        let mut lines = vec![titles];
        for row in self.rows.iter().chain([&self.total]) {
            let mut line = vec![row.name.clone(), row.calls.to_string()];
            for (_, cell) in CACHE_COLUMNS {
                line.push(if row.cached { cell(row) } else { "-".to_owned() });
            }
            lines.push(line);
        }

        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max();
        for (number, line) in lines.iter().enumerate() {
            if number > 0 {
                writeln!(f)?;
            }
            for (column, cell) in line.iter().enumerate() {
                let width = width(column).unwrap_or(0);
                match column {
                    0 => write!(f, "{cell:<width$}")?,
                    _ => write!(f, "  {cell:>width$}")?,
                }
            }
        }
        Ok(())
    }
}
