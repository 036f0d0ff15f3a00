use std::sync::Arc;

use async_trait::async_trait;
use cache_api::{Proxy, cached_proxy, of_trait};
use cache_derive_tests::{Runs, block_on_send};

trait Quotes: Send + Sync {
    fn quote(&self, symbol: &str) -> u32;

    fn spread(&self) -> u32 {
        self.quote("b") - self.quote("a")
    }
}

#[derive(Default)]
struct Feed(Runs);

#[cached_proxy]
impl Quotes for Feed {
    fn quote(&self, _: &str) -> u32 {
        self.0.next()
    }
}

#[test]
fn the_proxy_passes_as_the_trait() {
    fn twice(quotes: &(impl Quotes + ?Sized)) -> [u32; 2] {
        [quotes.quote("a"), quotes.quote("a")]
    }
    assert_eq!(twice(&Feed::default()), [1, 2]);
    assert_eq!(twice(&CachedFeed::default()), [1, 1]);
    let shared: Arc<dyn Quotes> = Arc::new(CachedFeed::default());
    assert_eq!((twice(&*shared), shared.spread(), shared.spread()), ([1, 1], 1, 1));
}

trait History: Quotes {
    const DAYS: usize;
    type Bar;
    type Window<'a, T: 'a>
    where
        Self: 'a;

    fn last(&self) -> Self::Bar;
    fn window<'a, T>(&'a self, items: &'a [T]) -> Self::Window<'a, T>;
    async fn open(&self) -> Result<Self::Bar, Closed>;
    fn close(&self, day: &str) -> impl Future<Output = Self::Bar> + Send;
    fn days(&self) -> impl Iterator<Item = usize>;
}

#[derive(Clone, Debug, PartialEq)]
struct Bar(u32);
#[derive(Debug, PartialEq)]
struct Closed;

#[cached_proxy(extend)]
impl History for Feed {
    const DAYS: usize = 2;
    type Bar = Bar;
    type Window<'a, T: 'a> = &'a [T];

    fn last(&self) -> Self::Bar {
        Bar(self.0.next())
    }

    fn window<'a, T>(&'a self, items: &'a [T]) -> Self::Window<'a, T> {
        &items[..Self::DAYS]
    }

    async fn open(&self) -> Result<Bar, Closed> {
        Ok(Bar(self.0.next()))
    }

    #[expect(clippy::manual_async_fn)]
    #[cached]
    fn close(&self, _day: &str) -> impl Future<Output = Self::Bar> + Send {
        async { Bar(self.0.next()) }
    }

    fn days(&self) -> impl Iterator<Item = usize> {
        0..Self::DAYS
    }
}

#[test]
fn associated_items_and_both_forms_of_async() {
    let feed = CachedFeed::default();
    for _ in 0..2 {
        assert_eq!((feed.last(), block_on_send(feed.open())), (Bar(1), Ok(Bar(2))));
        assert_eq!(block_on_send(feed.close("monday")), Bar(3));
    }
    assert_eq!((feed.window(&[1, 2, 3]), feed.days().count()), (&[1, 2][..], CachedFeed::DAYS));
}

#[async_trait]
trait Remote {
    async fn fetch(&self, path: &str, pair: (u8, u8)) -> u32;
    async fn reset(&mut self);
}

#[cached_proxy(extend)]
#[async_trait]
impl Remote for Feed {
    #[cached(tags("{path}"), depends_on = self.0.count() > 9)]
    async fn fetch(&self, path: &str, (a, _): (u8, u8)) -> u32 {
        let _ = (path, a);
        self.0.next()
    }

    async fn reset(&mut self) {}
}

#[test]
fn async_trait_below_ours() {
    let mut remote: Box<dyn Remote + Send> = Box::new(CachedFeed::default());
    assert_eq!([0, 0, 1].map(|b| block_on_send(remote.fetch("a", (0, b)))), [1, 1, 2]);
    block_on_send(remote.reset());
    assert_eq!(block_on_send(remote.fetch("a", (0, 0))), 3);
}

trait Convert<T> {
    fn convert(&self) -> String;
}

#[cached_proxy(extend)]
impl Convert<u8> for Feed {
    fn convert(&self) -> String {
        format!("u8 {}", self.0.next())
    }
}

#[cached_proxy(extend)]
impl<T> Convert<Vec<T>> for Feed {
    fn convert(&self) -> String {
        format!("{} {}", size_of::<T>(), self.0.next())
    }
}

#[test]
fn each_instance_of_a_generic_trait_has_its_own_entries() {
    let feed = CachedFeed::default();
    let read = || {
        [
            Convert::<u8>::convert(&feed),
            Convert::<Vec<u8>>::convert(&feed),
            Convert::<Vec<u16>>::convert(&feed),
        ]
    };
    assert_eq!([read(), read()], [["u8 1", "1 2", "2 3"]; 2]);
    feed.entries::<of_trait!(Convert<u8>)>().convert().invalidate().unwrap();
    assert_eq!(read(), ["u8 4", "1 2", "2 3"]);
}

struct Pairs<'a, K, V>(std::slice::Iter<'a, (K, V)>);

// Only the type shows that `K` and `V` outlive `'a`.
#[cached_proxy]
impl<'a, K, V> Iterator for Pairs<'a, K, V> {
    type Item = std::iter::Once<&'a (K, V)>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(std::iter::once)
    }
}

#[test]
fn an_associated_type_may_rest_on_implied_bounds() {
    let pairs = CachedPairs::from(Pairs([(1, 'a')].iter()));
    assert_eq!(Vec::from_iter(pairs.flatten()), [&(1, 'a')]);
}

struct Tail<T: ?Sized>(T);

#[cached_proxy(lenient)]
impl<T: ?Sized + PartialEq> PartialEq for Tail<T> {
    fn eq(&self, other: &Tail<T>) -> bool {
        self.0 == other.0
    }
}

#[test]
fn a_type_that_may_be_unsized_and_spells_out_self_is_compared_by_its_proxies() {
    let [one, same, other] = [1, 1, 2].map(|it| CachedTail::from(Tail(it)));
    assert!(one == same && one != other);
}
