use cache_api::cached_proxy;

struct Service;

#[cached_proxy]
impl Service {
    fn quote(&self, _symbol: &str) -> u8 { 0 }

    #[invalidates(qoute)]
    fn unknown_method(&self) {}

    #[invalidates(qoute(symbol))]
    fn unknown_entry(&self, symbol: &str) { let _ = symbol; }

    #[invalidates(unknown_method)]
    fn not_cached(&self) {}

    #[invalidates(quote(id))]
    fn wrong_type(&self, id: u32) { let _ = id; }

    #[invalidates(quote())]
    fn too_few(&self) {}

    #[invalidates]
    fn nothing_said(&self) {}

    #[invalidates("quote", tags = "a", self.quote, self(1))]
    fn wrong_forms(&self) {}

    #[invalidates(all)]
    fn no_receiver() {}

    #[invalidates(all)]
    const fn constant(&self) {}

    #[invalidates(all)]
    fn named_future(&self) -> Saving { Saving }
}

struct Saving;

impl Future for Saving {
    type Output = ();

    fn poll(self: std::pin::Pin<&mut Self>, _: &mut std::task::Context<'_>) -> std::task::Poll<()> {
        std::task::Poll::Ready(())
    }
}

fn main() {}
