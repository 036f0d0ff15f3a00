#[cached_proxy(extend)]
impl Ticker {
    #[updates(quote(symbol) = price)]
    pub fn correct(&self, symbol: &str, price: f64) -> Result<(), Error> {
        post(&self.url, symbol, price)
    }
}
