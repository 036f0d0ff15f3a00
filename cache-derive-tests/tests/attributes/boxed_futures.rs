//! Methods that return `Pin<Box<dyn Future>>`.

use std::pin::Pin;

use cache_api::{BoxFuture, Proxy, cached, cached_proxy};
use cache_derive_tests::{block_on, block_on_send};

struct Connection;

struct Client(u8);

#[cached_proxy]
impl Client {
    fn owned(&self, id: u8) -> BoxFuture<'static, Result<u8, Connection>> {
        Box::pin(async move { id.checked_sub(1).ok_or(Connection) })
    }

    fn spelled_out(&self) -> Pin<Box<dyn Future<Output = u8>>> {
        Box::pin(async { 2 })
    }

    #[cached]
    fn asked<'a>(&'a self, name: &'a str) -> BoxFuture<'a, usize> {
        Box::pin(async move { name.len() + usize::from(self.0) })
    }

    fn borrowing(&self) -> BoxFuture<'_, Connection> {
        Box::pin(async { Connection })
    }

    fn shareable(&self) -> Pin<Box<dyn Future<Output = u8> + Send + Sync>> {
        Box::pin(async { 2 })
    }

    fn ping(&self) -> BoxFuture<'static, ()> {
        Box::pin(async {})
    }

    #[invalidates(owned)]
    fn reset(&self) -> BoxFuture<'static, u8> {
        Box::pin(async { 0 })
    }

    fn restart(&self) -> BoxFuture<'static, u8> {
        self.reset()
    }
}

#[test]
fn one_that_is_static_or_asked_for_is_cached_by_its_output() {
    let client = CachedClient::from(Client(1));
    for _ in 0..2 {
        assert_eq!(block_on_send(client.owned(2)).ok(), Some(1));
        assert!(block_on_send(client.owned(0)).is_err());
        assert_eq!((block_on(client.spelled_out()), block_on_send(client.asked("ab"))), (2, 3));
    }
    assert_eq!(client.cache().stats().total().hits, 3);
    assert_eq!(client.entries().owned(2).peek(), Some(1));
}

#[test]
fn the_others_are_forwarded() {
    let client = CachedClient::from(Client(1));
    for _ in 0..2 {
        block_on(client.borrowing());
        block_on(client.ping());
        block_on(client.shareable());
        assert!(block_on(client.owned(2)).is_ok());
        block_on(client.restart());
    }
    assert_eq!(client.cache().stats().total().hits, 0);
}

#[cached_proxy]
trait Source {
    fn read(&self, id: u8) -> BoxFuture<'static, u8>;
}

impl Source for Client {
    fn read(&self, id: u8) -> BoxFuture<'static, u8> {
        Box::pin(async move { id })
    }
}

#[cached]
fn fetch(id: u8) -> BoxFuture<'static, u8> {
    Box::pin(async move { id })
}

#[test]
fn traits_and_functions_may_return_one() {
    let source = CachedSource::from(Box::new(Client(1)) as Box<dyn Source + Send + Sync>);
    assert_eq!((block_on(source.read(3)), block_on(fetch(4))), (3, 4));
    assert_eq!((source.entries().read(3).peek(), fetch_entry(4).peek()), (Some(3), Some(4)));
}
