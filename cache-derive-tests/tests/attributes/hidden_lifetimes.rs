//! A result that borrows is forwarded, also where its lifetime is left out.

#![allow(mismatched_lifetime_syntaxes)]

use std::slice::Iter;

use cache_api::{Proxy, cached_proxy};

#[derive(Clone, Debug, PartialEq)]
struct Token<'a>(&'a str);

type Parsed<'a> = Result<usize, Token<'a>>;

struct Text<T>(String, Vec<T>);

#[cached_proxy]
impl<T> Text<T> {
    fn token(&self, length: usize) -> Token {
        Token(&self.0[..length])
    }

    fn tokens(&self) -> Result<Vec<Token>, ()> {
        Ok(self.0.split(' ').map(Token).collect())
    }

    async fn later(&self) -> Option<Token> {
        Some(Token(&self.0))
    }

    fn marks(&self) -> Iter<T> {
        self.1.iter()
    }

    fn some_marks(&self) -> Option<Iter<T>> {
        Some(self.1.iter())
    }

    #[cached]
    fn find(&self, letter: char) -> Parsed {
        self.0.find(letter).ok_or(Token(&self.0))
    }
}

#[test]
fn such_a_method_is_forwarded() {
    let text = CachedText::from(Text("a b".to_owned(), vec![7]));
    for _ in 0..2 {
        assert_eq!((text.token(1), text.marks().next()), (Token("a"), Some(&7)));
        assert_eq!(text.some_marks().map(Iterator::count), Some(1));
        assert_eq!(text.tokens(), Ok(vec![Token("a"), Token("b")]));
        assert_eq!(cache_derive_tests::block_on_send(text.later()), Some(Token("a b")));
    }
    let total = text.cache().stats().total();
    assert_eq!((total.calls, total.forwarded), (10, 10));
    assert_eq!(text.entries().token(1).peek(), None);
}

#[test]
fn an_error_that_borrows_leaves_the_value_cached() {
    let text = CachedText::<u8>::from(Text("a b".to_owned(), Vec::new()));
    for _ in 0..2 {
        assert_eq!([text.find('b'), text.find('c')], [Ok(2), Err(Token("a b"))]);
    }
    assert_eq!(text.cache().stats().total().hits, 1);
}
