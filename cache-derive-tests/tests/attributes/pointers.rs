//! A trait's proxy around `Box<dyn Trait>` and `Arc<dyn Trait>`.

use std::fmt::Debug;
use std::sync::Arc;

use async_trait::async_trait;
use cache_api::cached_proxy;
use cache_derive_tests::{Runs, block_on, block_on_send};

#[cached_proxy]
trait Quotes: Debug {
    fn quote(&self, symbol: &str) -> u32;

    fn source(&self) -> String {
        "unknown".to_owned()
    }

    fn boxed(self) -> Box<dyn Quotes>
    where
        Self: Sized + 'static,
    {
        Box::new(self)
    }
}

impl Quotes for Runs {
    fn quote(&self, _: &str) -> u32 {
        self.next()
    }

    fn source(&self) -> String {
        "runs".to_owned()
    }
}

#[test]
fn boxes_and_arcs_need_no_impl() {
    fn check(quotes: &dyn Quotes) {
        assert_eq!([quotes.quote("a"), quotes.quote("a"), quotes.quote("b")], [1, 1, 2]);
        assert_eq!(quotes.source(), "runs");
    }
    check(&CachedQuotes::from(Runs::default().boxed()));
    check(&CachedQuotes::from(Arc::new(Runs::default()) as Arc<dyn Quotes>));
    check(&CachedQuotes::from(Box::new(Runs::default()) as Box<dyn Quotes + Send>));
    check(&CachedQuotes::from(Arc::new(Runs::default()) as Arc<dyn Quotes + Send + Sync>));
}

#[cached_proxy]
#[async_trait]
trait Repo<K: Send + Sync + Clone + Eq + std::hash::Hash + 'static>: Send + Sync {
    type Row;

    async fn find(&self, key: &K) -> Result<Self::Row, std::io::Error>;

    #[invalidates(find(key))]
    async fn save(&self, key: &K);

    async fn twice(&self, n: u32) -> u32 {
        n * 2
    }
}

#[async_trait]
impl Repo<u8> for Runs {
    type Row = u32;

    async fn find(&self, _: &u8) -> Result<u32, std::io::Error> {
        Ok(self.next())
    }

    async fn save(&self, _: &u8) {}
}

#[test]
fn a_generic_async_trait_behind_an_arc() {
    let plain: Arc<dyn Repo<u8, Row = u32>> = Arc::new(Runs::default());
    let repo: Arc<dyn Repo<u8, Row = u32>> = Arc::new(CachedRepo::from(plain));
    let find = |key| block_on_send(repo.find(&key)).unwrap();
    assert_eq!([find(1), find(2), find(1)], [1, 2, 1]);
    block_on_send(repo.save(&1));
    assert_eq!([find(1), find(2), block_on_send(repo.twice(4))], [3, 2, 8]);
}

#[cached_proxy]
#[async_trait(?Send)]
trait Counter {
    async fn get(&self) -> u32;
    async fn bump(&mut self);
    fn finish(self: Box<Self>) -> u32;
}

#[async_trait(?Send)]
impl Counter for std::rc::Rc<Runs> {
    async fn get(&self) -> u32 {
        self.next()
    }

    async fn bump(&mut self) {}

    fn finish(self: Box<Self>) -> u32 {
        self.count()
    }
}

#[test]
fn a_box_passes_on_mutable_and_boxed_receivers() {
    let inner: Box<dyn Counter> = Box::new(std::rc::Rc::new(Runs::default()));
    let mut counter: Box<dyn Counter> = Box::new(CachedCounter::from(inner));
    assert_eq!([block_on(counter.get()), block_on(counter.get())], [1, 1]);
    block_on(counter.bump());
    assert_eq!([block_on(counter.get()), counter.finish()], [2, 2]);
}

#[cached_proxy(no_dyn)]
trait Blanket {
    fn blanket(&self) -> u32;
}

impl Blanket for Runs {
    fn blanket(&self) -> u32 {
        self.next()
    }
}

impl<T: Blanket + ?Sized> Blanket for Box<T> {
    fn blanket(&self) -> u32 {
        (**self).blanket()
    }
}

#[test]
fn no_dyn_makes_room_for_the_users_own_impls() {
    let proxy = CachedBlanket::from(Box::new(Runs::default()) as Box<dyn Blanket>);
    assert_eq!([proxy.blanket(), proxy.blanket()], [1, 1]);
}
