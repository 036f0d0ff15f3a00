use async_trait::async_trait;
use cache_api::cached_proxy;

#[async_trait]
trait Remote {
    async fn get(&self) -> u8;
    async fn put(&self, value: u8);
}

struct Swapped;

#[async_trait]
#[cached_proxy]
impl Remote for Swapped {
    async fn get(&self) -> u8 { 0 }

    #[invalidates(get)]
    async fn put(&self, _value: u8) {}
}

#[async_trait]
#[cached_proxy]
trait AlsoSwapped {
    async fn get(&self) -> u8;
    async fn count(&self) -> u8;
}

#[cached_proxy]
unsafe trait Contract {}

#[cached_proxy]
impl Clone for Swapped {
    fn clone(&self) -> Self { Self }
}

#[cached_proxy(arc)]
trait Joins {
    fn join(&self, other: Self) -> u8;
}

struct Handle<T>(T);

#[cached_proxy]
trait Opens: Sized {
    fn open() -> Handle<Self>;
}

#[cached_proxy]
trait Nested: Sized {
    const EMPTY: Self;

    fn children(&self) -> Vec<Self>;
    fn among(&self, others: &[Self]) -> bool;

    #[cached(recursive)]
    fn provided(&self) -> u8 { 0 }
}

trait Pair {
    fn left(&self) -> u8;
    fn both(&self) -> u8;
}

#[cached_proxy]
impl Pair for (u8, u8) {
    fn left(&self) -> u8 { self.0 }
    fn both(&self) -> u8 { self.0 + self.1 }
}

struct Twins;

impl Twins {
    fn left(&self) -> u8 { 1 }
}

#[cached_proxy]
impl Pair for Twins {
    fn left(&self) -> u8 { 2 }

    #[cached(recursive)]
    fn both(&self) -> u8 { self.left() }
}

struct Traced;

#[cached_proxy]
impl Traced {
    #[cached(recursive)]
    #[tracing::instrument(skip(self))]
    fn wrapped(&self) -> u8 { 0 }
}

fn main() {
    let _ = CachedSwapped::from(Swapped).get();
}
