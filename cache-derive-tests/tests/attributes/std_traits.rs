use std::io::{self, Write};
use std::ops::{Deref, Index};

use cache_api::{Proxy, cached_proxy};

struct Bytes(Vec<u8>);

#[derive(Debug, PartialEq)]
struct Empty;

#[cached_proxy]
impl Bytes {
    fn sum(&self) -> u8 {
        self.0.iter().sum()
    }
}

#[cached_proxy(extend)]
impl TryFrom<&str> for Bytes {
    type Error = Empty;

    fn try_from(text: &str) -> Result<Self, Self::Error> {
        if text.is_empty() { Err(Empty) } else { Ok(Self(text.into())) }
    }
}

#[cached_proxy(extend)]
impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

#[cached_proxy(extend)]
impl Index<usize> for Bytes {
    type Output = u8;

    fn index(&self, index: usize) -> &u8 {
        &self.0[index]
    }
}

#[cached_proxy(extend)]
impl<T: Into<u8>> Extend<T> for Bytes {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        self.0.extend(items.into_iter().map(Into::into));
    }
}

#[cached_proxy(extend)]
impl Write for Bytes {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cached_proxy(extend)]
impl IntoIterator for Bytes {
    type Item = u8;
    type IntoIter = std::vec::IntoIter<Self::Item>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

#[test]
fn the_proxy_stands_in_for_a_collection() {
    assert_eq!(CachedBytes::try_from("").err(), Some(Empty));
    let mut bytes = CachedBytes::try_from("\x01").unwrap();
    assert_eq!([bytes.sum(), bytes.sum()], [1, 1]);
    bytes.extend([true]);
    assert_eq!(bytes.sum(), 2);
    bytes.write_all(&[3]).unwrap();
    assert_eq!((bytes.sum(), bytes.len(), bytes[2]), (5, 3, 3));
    assert_eq!(bytes.cache().stats().total().hits, 1);
    assert_eq!(Vec::from_iter(bytes), [1, 1, 3]);
}
