//! `impl Into<T>` arguments.

use std::borrow::Cow;

use cache_api::{Proxy, cached, cached_proxy};
use cache_derive_tests::block_on_send;

struct Names;

#[cached_proxy]
impl Names {
    fn length(&self, name: impl Into<String>) -> usize {
        name.into().len()
    }

    async fn joined<S>(&self, first: S, second: S) -> String
    where
        S: Into<String> + Send,
    {
        first.into() + &second.into()
    }

    fn lent<'a>(&self, name: impl Into<Cow<'a, str>>, limit: impl Into<Option<u8>>) -> usize {
        name.into().len().min(limit.into().map_or(usize::MAX, usize::from))
    }

    #[updates(length(name) = *result)]
    fn resize(&self, name: impl Into<String>) -> usize {
        name.into().len() + 10
    }

    #[invalidates(length(name))]
    fn rename(&self, name: impl Into<String>) -> String {
        name.into()
    }
}

#[test]
fn what_converts_to_one_value_shares_an_entry() {
    let names = CachedNames::from(Names);
    assert_eq!(
        [names.length("ab"), names.length(String::from("ab")), names.length('c')],
        [2, 2, 1]
    );
    assert_eq!(
        [block_on_send(names.joined("a", "b")), block_on_send(names.joined('a', 'b'))],
        ["ab"; 2]
    );
    assert_eq!(
        [names.lent("abc", 2), names.lent("abc", Some(2)), names.lent("abc", None)],
        [2, 2, 3]
    );
    assert_eq!(names.cache().stats().total().hits, 3);
}

#[test]
fn entries_and_writes_convert_too() {
    let names = CachedNames::from(Names);
    names.length("a");
    assert_eq!(names.entries().length('a').peek(), Some(1));
    assert_eq!(names.rename('a'), "a");
    assert_eq!(names.entries().length("a").peek(), None);
    names.resize('a');
    assert_eq!(names.length("a"), 11);
}

#[cached_proxy]
trait Doubler {
    fn double(&self, number: impl Into<u64>) -> u64;
}

impl Doubler for Names {
    fn double(&self, number: impl Into<u64>) -> u64 {
        number.into() * 2
    }
}

#[cached(tags("name:{name}"))]
fn shout(name: impl Into<String>) -> String {
    name.into().to_uppercase()
}

#[test]
fn so_do_traits_and_functions() {
    let doubler = CachedDoubler::from(Names);
    assert_eq!((doubler.double(2_u8), doubler.double(2_u32)), (4, 4));
    assert_eq!(doubler.cache().stats().total().hits, 1);
    assert_eq!(shout("a"), "A");
    assert_eq!(shout_entry('a').peek().as_deref(), Some("A"));
}
