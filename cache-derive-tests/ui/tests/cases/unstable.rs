//! Syntax that the compiler refuses too, on stable.

use cache_api::cached_proxy;

struct Service;

#[cached_proxy]
impl !Unpin for Service {}

#[cached_proxy(foreign)]
impl Service {
    pub unsafe extern "C" fn log(count: u8, _: ...);
}

fn main() {}
