#[cached_proxy(extend)]
impl Ticker {
    #[invalidates(quote, tag = "indices")]
    pub fn commit(&self) {
        self.journal.flush();
    }

    pub fn split(&self, symbol: &str) {
        self.journal.split(symbol);
        self.commit();
    }
}
