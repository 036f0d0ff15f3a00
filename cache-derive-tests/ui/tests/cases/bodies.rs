use cache_api::cached_proxy;

struct Service(u8);

#[cached_proxy]
impl Service {
    fn wrong(&self) -> u8 { true }

    #[cached(recursive)]
    fn wrong_and_recursive(&self) -> u8 { false }

    fn bodiless(&self) -> u8;

    fn unknown_types(&self, _id: Id) -> Row { todo!() }
}

fn main() {}
