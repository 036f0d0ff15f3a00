#![deny(deprecated)]

use std::sync::Mutex;

use cache_api::cached_proxy;

struct Sessions;

#[cached_proxy]
#[cached_proxy(name = Second)]
impl Sessions {
    fn insert(&self, id: u32) -> bool { id > 0 }

    async fn logout(&self) {}

    #[cached]
    fn scan(&self, found: &Mutex<Vec<u32>>) -> usize { found.lock().unwrap().len() }

    // The rest are decided, or are no writes through `&self`.
    #[invalidates(all)]
    fn remove(&self) {}

    #[cached(skip)]
    fn send(&self) {}

    #[cached]
    fn post(&self) -> u32 { 1 }

    #[allow(deprecated)]
    fn flush(&self) {}

    #[cfg(false)]
    fn save(&self) {}

    fn clear(&self) { self.remove() }

    fn set_name(&mut self) {}

    fn create() -> Self { Self }

    fn settings(&self) -> u32 { 1 }
}

#[cached_proxy(exclude(delete))]
trait Excluding {
    fn delete(&self) -> bool;

    fn set_limit(&self);
}

#[cached_proxy(include(get))]
trait Including {
    fn get(&self) -> bool;

    fn delete(&self) -> bool;
}

fn main() {}
