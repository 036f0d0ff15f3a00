use cache_api::{cached, cached_proxy};

struct Service(u8);

#[cached_proxy]
impl Service {
    fn typing(&self) -> u8 {
        self.0.
    }

    fn whole(&self) -> u8 { self.0 }
}

#[cached]
fn free(n: u8) -> u8 {
    let doubled = n * ;
    doubled
}

fn main() {
    let service = CachedService::from(Service(0));
    let _: u8 = service.typing() + service.whole() + free(0);
}
