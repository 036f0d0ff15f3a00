use std::ops::Add;

use cache_api::{Proxy, cached_proxy};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Length(u32);

#[cached_proxy]
impl Length {
    const ZERO: Self = Self(0);
    const DIGITS: usize = 2;

    fn gap(&self, other: &Self) -> u32 {
        self.0.abs_diff(other.0)
    }

    fn longer(&self, other: Self) -> bool {
        self.0 > other.0
    }

    fn doubled(&self) -> Self {
        Self(self.0 * 2)
    }

    fn halved(&self) -> Option<Self> {
        self.0.is_multiple_of(2).then_some(Self(self.0 / 2))
    }

    fn parts(&self, others: &[Self]) -> Vec<Self> {
        [std::slice::from_ref(self), others].concat()
    }

    fn digits(&self) -> [u32; Self::DIGITS] {
        [self.0 / 10, self.0 % 10]
    }

    fn convert<T: From<Self>>(&self) -> T
    where
        Self: Clone,
    {
        self.clone().into()
    }

    fn swap(&mut self, other: &mut Self) {
        std::mem::swap(self, other);
    }
}

#[cached_proxy(extend)]
impl Add<Self> for Length {
    type Output = Self;

    fn add(self, other: Self) -> Self::Output {
        Self(self.0 + other.0)
    }
}

trait Merge {
    fn same(&self, other: &Self) -> bool;
    fn take_from(&mut self, other: &mut Self);
}

#[cached_proxy(extend)]
impl Merge for Length {
    fn same(&self, other: &Self) -> bool {
        self == other
    }

    fn take_from(&mut self, other: &mut Self) {
        self.0 += std::mem::take(&mut other.0);
    }
}

fn length(n: u32) -> CachedLength {
    Length(n).into()
}

#[test]
fn an_argument_may_be_the_proxy_or_the_inner_type() {
    let five = length(5);
    assert_eq!(
        [five.gap(&length(2)), five.gap(&Length(2)), five.gap(&CachedLength::ZERO)],
        [3, 3, 5]
    );
    assert_eq!([five.longer(length(2)), five.longer(Length(9))], [true, false]);
    assert_eq!(five.cache().stats().total().hits, 1);
}

#[test]
fn a_returned_proxy_has_entries_of_its_own() {
    let six = length(6);
    assert_eq!(six.digits(), [0, 6]);
    for _ in 0..2 {
        assert_eq!(six.doubled().digits(), [1, 2]);
        assert_eq!(six.halved().unwrap().digits(), [0, 3]);
    }
    assert_eq!((length(6) + six).digits(), [1, 2]);
}

#[test]
fn elsewhere_self_is_the_inner_type() {
    let mut one = length(1);
    assert_eq!(one.parts(&[Length(2)]), [Length(1), Length(2)]);
    assert_eq!(one.convert::<Box<Length>>().0, 1);
    one.swap(&mut Length(7));
    assert_eq!(one.convert::<Box<Length>>().0, 7);
}

#[test]
fn a_proxy_changed_as_an_argument_is_invalidated_too() {
    let (mut a, mut b) = (length(1), length(1));
    assert_eq!((a.digits(), b.digits(), a.same(&b)), ([0, 1], [0, 1], true));
    a.take_from(&mut b);
    assert_eq!((a.digits(), b.digits(), a.same(&b)), ([0, 2], [0, 0], false));
}
