#[cached_proxy(extend)]
impl History for Ticker {
    #[cached(tags("symbol:{symbol}"), when = |bars| !bars.is_empty())]
    async fn history(&self, symbol: &str) -> Vec<Bar> {
        download(&self.url, symbol).await
    }
}
