use cache_api::cached_proxy;

struct Service;

#[cached_proxy(exclude(excluded))]
impl Service {
    #[cached(ingore(a), ignore(tokn), tags = "a")]
    fn typos(&self, token: u8) -> u8 { token }

    #[cached(skip, ttl = "1s")]
    fn skipped(&self) -> u8 { 0 }

    #[cached]
    fn excluded(&self) -> u8 { 0 }

    #[cached(ttl = "1s")]
    #[cached(local)]
    fn twice(&self) -> u8 { 0 }

    #[cached = "1s"]
    fn assigned(&self) -> u8 { 0 }

    #[cached(key = id, ignore(id))]
    fn keyed(&self, id: u8) -> u8 { id }

    #[cached(stale_while_revalidate = "1s")]
    fn without_arc(&self) -> u8 { 0 }

    #[cached(recursive)]
    fn mutable(&mut self) -> u8 { 0 }

    fn many_conditions(&self, #[cfg(unix)] _: u8, #[cfg(windows)] _: u8, #[cfg(test)] _: u8, #[cfg(doc)] _: u8, #[cfg(miri)] _: u8) {}
}

struct Shared;

#[cached_proxy(arc, include(words, detached, skipped))]
impl Shared {
    #[cached(stale_while_revalidate = "1s")]
    fn words(&self, words: &[&str]) -> usize { words.len() }

    #[cached(stale_while_revalidate = "1s")]
    fn detached(&self) -> impl Future<Output = u8> + use<> { async { 0 } }

    #[cached(skip)]
    fn skipped(&self) -> u8 { 0 }
}

fn main() {
    CachedService::from(Service).typos(1);
}
