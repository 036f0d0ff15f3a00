//! The one place that allows `unsafe`, since a user's methods may be.

use cache_api::cached_proxy;

#[derive(Default)]
struct Counter(std::cell::Cell<u8>);

#[cached_proxy]
impl Counter {
    unsafe fn next(&self) -> u8 {
        self.0.update(|count| count + 1);
        self.0.get()
    }
}

#[test]
fn an_unsafe_method_is_forwarded_and_stays_unsafe() {
    let counter = CachedCounter::default();
    // SAFETY: the method asks for nothing. `unused_unsafe` is denied, so the proxy's is unsafe too.
    assert_eq!(unsafe { [counter.next(), counter.next()] }, [1, 2]);
}
