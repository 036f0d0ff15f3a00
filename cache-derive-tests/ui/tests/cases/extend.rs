use cache_api::cached_proxy;

struct Undeclared;

#[cached_proxy(extend)]
impl Undeclared {
    fn get(&self) -> u8 { 0 }
}

struct Plain;

#[cached_proxy]
impl Plain {}

#[cached_proxy(extend)]
impl Plain {
    #[cached(stale_while_revalidate = "1s")]
    fn refreshed(&self) -> u8 { 0 }

    fn shared(self: std::sync::Arc<Self>) {}
}

fn main() {}
