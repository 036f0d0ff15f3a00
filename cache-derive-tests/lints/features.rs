//! Code that is clean by itself, so that any lint comes from what the macros add.

use std::collections::HashMap;
use std::future::{Future, ready};
use std::hash::Hash;
use std::num::ParseIntError;
use std::path::Path;
use std::pin::Pin;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use cache_api::{MemoryEngine, cached, cached_proxy};

/// An alias of `Result`.
pub type Parsed<T> = Result<T, ParseIntError>;

/// Every kind of method.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Ticker {
    name: String,
}

#[cached_proxy(ttl = "15m", exclude(password), deref, log_args, engine = MemoryEngine::new(10))]
impl Ticker {
    /// A constant.
    pub const LIMIT: usize = 3;

    /// Makes a ticker.
    #[must_use]
    pub const fn new(name: String) -> Self {
        Self { name }
    }

    /// Reads a ticker's number.
    ///
    /// # Errors
    /// If it is none.
    pub fn numbered(number: &str) -> Parsed<Self> {
        number.parse::<u8>().map(|number| Self::new(number.to_string()))
    }

    /// The latest price.
    ///
    /// # Errors
    /// If the symbol is no number.
    #[cached(ttl = "50s", tags("symbol:{symbol}"), when = |price| *price > 0, depends_on = self.name)]
    pub fn quote(&self, symbol: &str) -> Parsed<usize> {
        Ok(symbol.parse::<usize>()? + self.name.len())
    }

    /// Many kinds of argument.
    pub async fn history(
        &self,
        (from, to): (u8, u8),
        scale: f64,
        path: impl AsRef<Path> + Send,
        _: Option<&str>,
    ) -> String {
        ready(format!("{} {from} {to} {scale} {}", self.name, path.as_ref().display())).await
    }

    /// Options that read the arguments.
    #[cached(key = (text.len(), seconds), bypass = force, ttl = Duration::from_secs(seconds), weight = String::len, jitter = "10%")]
    #[must_use]
    pub fn computed(&self, text: &str, seconds: u64, force: bool) -> String {
        format!("{} {text} {seconds} {force}", self.name)
    }

    /// A generic method.
    #[must_use]
    pub fn parse<T: FromStr>(&self) -> Option<T> {
        self.name.parse().ok()
    }

    /// Calls itself.
    #[cached(recursive, ttl = "never")]
    #[must_use]
    pub fn repeat(&self, times: u8) -> String {
        if times == 0 { String::new() } else { self.repeat(times - 1) + &self.name }
    }

    /// A future that borrows nothing.
    pub fn length(&self) -> impl Future<Output = usize> + Send + use<> {
        ready(self.name.len())
    }

    /// Takes and returns `Self`.
    #[must_use]
    pub fn joined(&self, other: &Self) -> Self {
        Self::new(format!("{}{}", self.name, other.name))
    }

    /// A secret.
    #[must_use]
    pub fn password(&self) -> String {
        self.name.to_uppercase()
    }

    /// A borrow.
    #[must_use]
    pub const fn name(&self) -> &String {
        &self.name
    }

    /// Corrects a price.
    #[invalidates(quote(symbol), repeat(times), history, tag = "symbol:{symbol}")]
    pub fn correct(&self, symbol: &str, times: u8) {
        println!("{} {symbol} {times}", self.name);
    }

    /// A write in a boxed future.
    #[invalidates(all)]
    #[must_use]
    pub fn flush(&self) -> Pin<Box<dyn Future<Output = usize> + Send + '_>> {
        Box::pin(ready(self.name.len()))
    }

    /// Changes the name.
    pub async fn rename(&mut self, name: String) {
        self.name = ready(name).await;
    }

    /// Consumes the ticker.
    #[must_use]
    pub fn with(mut self, suffix: char) -> Self {
        self.name.push(suffix);
        self
    }
}

#[cached_proxy(extend)]
impl FromStr for Ticker {
    type Err = ParseIntError;

    fn from_str(text: &str) -> Parsed<Self> {
        Self::numbered(text)
    }
}

/// A dyn-compatible trait.
#[cached_proxy]
#[async_trait]
pub trait Repository: Send + Sync {
    /// What it holds.
    type Row;

    /// Finds a row.
    async fn find(&self, id: u32) -> Option<Self::Row>;

    /// Removes a row.
    #[invalidates(find(id))]
    async fn remove(&self, id: u32);

    /// Shares its name with a method of `Proxy`.
    fn cache(&self) -> u8 {
        0
    }
}

/// A generic type whose results may leave the process.
#[derive(Debug)]
pub struct Table<K, const N: usize>(HashMap<K, String>);

#[cached_proxy(arc, serde, version = "2")]
impl<K: Hash + Eq + Send + Sync, const N: usize> Table<K, N> {
    /// Every window of freshness.
    ///
    /// # Errors
    /// If the text is no number.
    #[cached(stale_while_revalidate = "30s", stale_if_error = "1h", error_ttl = "5s", ttl_from = |_| Duration::from_secs(1))]
    pub fn page(&self, text: &str) -> Result<usize, String> {
        text.parse().map(|page: usize| page * N).map_err(|_| self.0.len().to_string())
    }

    /// Stays in the process.
    #[cached(local, ignore(key))]
    pub fn get(&self, key: &K) -> Option<String> {
        self.0.get(key).cloned()
    }

    /// Takes an `Arc`.
    pub async fn size(self: Arc<Self>) -> usize {
        ready(self.0.len()).await
    }
}

#[cached_proxy(foreign)]
impl String {
    /// A method of another crate.
    #[must_use]
    pub fn capacity(&self) -> usize;
}

/// A free function.
#[cached(ttl = "1h")]
#[must_use]
pub fn fib(n: u64) -> u64 {
    if n < 2 { n } else { fib(n - 1) + fib(n - 2) }
}

mod private {
    #[derive(Default)]
    struct Hidden(u8);

    #[cache_api::cached_proxy]
    impl Hidden {
        fn text(&self) -> String {
            self.0.to_string()
        }
    }

    #[cache_api::cached]
    pub(super) async fn text() -> String {
        std::future::ready(CachedHidden::default().text()).await
    }
}

/// Uses the private items.
pub async fn private_text() -> String {
    private::text().await
}

/// Has methods whose types the macro converts, bounds or forwards.
#[derive(Clone, Copy, Debug)]
pub struct Adapted(u8);

#[cache_api::cached_proxy(lenient)]
impl Adapted {
    /// Keyed by the `String`.
    #[must_use]
    pub fn converted(&self, name: impl Into<String>) -> usize {
        name.into().len().saturating_add(self.0.into())
    }

    /// Gets more bounds.
    #[cached]
    #[must_use]
    pub fn hashed(&self, id: &(impl Hash + Eq + core::fmt::Display)) -> String {
        format!("{id}{}", self.0)
    }

    /// Cached by its output.
    #[must_use]
    pub fn boxed(&self) -> cache_api::BoxFuture<'static, u8> {
        Box::pin(ready(self.0))
    }
}

/// Has the options for loads under traffic, batches and write-through.
#[derive(Clone, Copy, Debug)]
pub struct Busy(u8);

#[cache_api::cached_proxy(arc, max_wait = "1s", track)]
impl Busy {
    /// Leaves its caller.
    ///
    /// # Errors
    /// If the sum overflows.
    #[cached(
        detach,
        key = (id, self.0),
        share_errors,
        error_ttl = "1s",
        error_when = |code| *code == 0,
        stale_if_error = "1h",
        stale_when = |code| *code > 0,
        stale_if_slow = "1s"
    )]
    pub async fn away(&self, id: u8) -> Result<u8, u8> {
        ready(id.checked_add(self.0).ok_or(id)).await
    }

    /// Ends in several ways.
    #[cached(idle = "1m", reload = id == 0, tags_from = |sum| [sum.clone()])]
    #[must_use]
    pub fn sum(&self, id: u8) -> String {
        format!("{id}{}", self.0)
    }

    /// Has an entry for each element.
    #[cached(batch = ids, when = |sum| *sum > 0)]
    #[must_use]
    pub fn sums(&self, ids: &[u8]) -> Vec<u8> {
        ids.iter().map(|id| id.saturating_add(self.0)).collect()
    }

    /// Sets entries, in a future that borrows the proxy in either edition.
    #[updates(sums(id) = *result, sum(id) = String::new())]
    pub fn assign(&self, id: u8) -> impl Future<Output = u8> + Send {
        ready(id.saturating_add(self.0))
    }
}

/// Has generic methods whose added bounds depend on what an alias turns out to be.
#[derive(Debug)]
pub struct Shelf<K, T>(HashMap<K, Arc<T>>);

/// An alias of a type that is not `Result`.
pub type Found<T> = Option<Arc<T>>;

#[cache_api::cached_proxy]
impl<K: Hash + Eq, T> Shelf<K, T> {
    /// Finds an item.
    pub fn find(&self, key: &K) -> Found<T> {
        self.0.get(key).cloned()
    }

    /// Finds an item by a key that may be unsized.
    pub fn has<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> bool
    where
        K: std::borrow::Borrow<Q>,
    {
        self.0.contains_key(key)
    }

    /// Does nothing but say that the items have changed.
    #[invalidates(find, has)]
    pub fn commit(&self) {
        println!("{}", self.0.len());
    }

    /// Calls a write.
    pub fn tidy(&self) {
        self.commit();
    }
}
