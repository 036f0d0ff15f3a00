struct Handle<T>(T);

#[cache_api::cached_proxy]
trait Pool {
    type Item;

    fn open(&self) -> Result<Handle<Self::Item>, String>;
}

fn main() {}
