use cache_api::{cached, cached_proxy};

#[cached_proxy]
struct Service;

#[cached_proxy]
enum Choice {}

#[cached_proxy]
fn function() -> u8 { 0 }

#[cached_proxy]
mod module {}

#[cached]
impl Service {}

impl Service {
    #[cached]
    fn method(&self) -> u8 { 0 }

    #[cached]
    fn associated() -> Self { Self }
}

#[cached]
fn conditional(#[cfg(unix)] _a: u8, #[cfg(not(unix))] _b: u8) -> u8 { 0 }

#[cached(serde)]
fn stored() -> u8 { 0 }

#[cached]
#[invalidates(all)]
fn writes() -> u8 { 0 }

#[cached]
fn unit() {}

macro_rules! getter {
    () => { fn get(&self) -> u8 { 0 } };
}

struct Generated;

#[cached_proxy]
impl Generated {
    getter!();
}

fn main() {
    let _: Option<Choice> = None;
    function();
    Service.method();
    Generated.get();
    stored();
    unit();
}
