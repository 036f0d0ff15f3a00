#[cached_proxy(ttl = "1m")]
pub trait Quotes: Send + Sync {
    type Price;

    fn quote(&self, symbol: &str) -> Self::Price;
}
