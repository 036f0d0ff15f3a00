use std::pin::Pin;
use std::sync::Arc;

use cache_api::cached_proxy;

struct Service(String);

#[cached_proxy(include(listed, mutates))]
impl Service {
    fn listed(&self) {}

    fn mutates(&mut self) -> u8 { 0 }

    #[cached]
    fn unit(&self) {}

    #[cached]
    fn borrow(&self) -> &str { &self.0 }

    #[cached]
    fn opaque(&self) -> impl Iterator<Item = u8> { 0..1 }

    #[cached]
    fn never(&self) -> ! { panic!() }

    #[cached]
    const fn constant(&self) -> u8 { 0 }

    #[cached]
    unsafe fn risky(&self) -> u8 { 0 }

    #[cached]
    fn fills(&self, out: &mut Vec<u8>) -> usize { out.len() }

    #[cached]
    fn applies(&self, change: impl Fn(u8) -> u8) -> u8 { change(0) }

    #[cached]
    fn consumes(self) -> u8 { 0 }

    #[cached]
    fn pinned(self: Pin<&Self>) -> u8 { 0 }

    #[cached]
    fn no_receiver() -> u8 { 0 }

    #[cached]
    #[invalidates(all)]
    fn writes(&self) -> u8 { 0 }

    fn counted(self: std::rc::Rc<Self>) -> u8 { 0 }

    fn shared(self: Arc<Self>) -> u8 { 0 }
}

struct Shared;

#[cached_proxy(arc, serde)]
impl Shared {
    fn mutates(&mut self) {}

    fn opaque(self) -> impl Iterator<Item = u8> { 0..1 }

    #[cached]
    fn detached(&self) -> impl Future<Output = u8> + use<> { async { 0 } }
}

fn main() {
    CachedService::from(Service(String::new())).borrow();
    CachedShared::from(Shared).mutates();
    CachedShared::from(Shared).opaque().count();
}
