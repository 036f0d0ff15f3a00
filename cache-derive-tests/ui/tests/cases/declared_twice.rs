use cache_api::cached_proxy;

struct Shop;

#[cached_proxy]
impl Shop {
    fn stock(&self) -> u8 { 0 }
}

#[cached_proxy]
impl Shop {
    fn price(&self) -> u8 { 0 }
}

fn main() {}
