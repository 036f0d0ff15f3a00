#[cached_proxy(ttl = "15m")]
impl Ticker {
    pub fn new(url: &str) -> Self {
        Self { url: url.to_owned() }
    }

    /// The latest price.
    #[cached(ttl = "50s")]
    pub fn quote(&self, symbol: &str) -> Result<f64, Error> {
        fetch(&self.url, symbol)
    }

    #[invalidates(quote(symbol))]
    pub fn correct(&self, symbol: &str, price: f64) {
        post(&self.url, symbol, price);
    }
}
