//! A memoized recursion needs little more stack than the plain one.

use cache_api::{Proxy, cached, cached_proxy};

const DEPTH: u64 = 10_000;
const SUM: u64 = DEPTH * (DEPTH + 1) / 2;

struct Sums;

#[cached_proxy(ttl = "never")]
impl Sums {
    #[cached(recursive)]
    fn up_to(&self, n: u64) -> u64 {
        if n == 0 { 0 } else { n + self.up_to(n - 1) }
    }

    #[cached(recursive)]
    fn checked(&self, n: u64) -> Result<u64, u8> {
        if n == 0 { Ok(0) } else { self.checked(n - 1)?.checked_add(n).ok_or(1) }
    }

    #[cached(recursive)]
    fn letters(&self, text: &str) -> u64 {
        if text.is_empty() { 0 } else { 1 + self.letters(&text[1..]) }
    }
}

#[cached(ttl = "never")]
fn up_to(n: u64) -> u64 {
    if n == 0 { 0 } else { n + up_to(n - 1) }
}

fn on_two_mebibytes<T: Send + 'static>(work: fn() -> T) -> T {
    std::thread::Builder::new().stack_size(2 << 20).spawn(work).unwrap().join().unwrap()
}

#[test]
fn a_method_goes_ten_thousand_levels_deep() {
    let (sum, misses) = on_two_mebibytes(|| {
        let sums = CachedSums::from(Sums);
        (sums.up_to(DEPTH), sums.cache().stats().total().misses)
    });
    assert_eq!((sum, misses), (SUM, DEPTH + 1));
}

#[test]
fn so_does_one_that_may_fail() {
    assert_eq!(on_two_mebibytes(|| CachedSums::from(Sums).checked(DEPTH)), Ok(SUM));
}

#[test]
fn so_does_one_with_a_borrowed_key() {
    let count = || CachedSums::from(Sums).letters(&"a".repeat(DEPTH as usize));
    assert_eq!(on_two_mebibytes(count), DEPTH);
}

#[test]
fn so_does_a_function() {
    assert_eq!(on_two_mebibytes(|| up_to(DEPTH)), SUM);
}
