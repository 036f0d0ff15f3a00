#[cached_proxy(extend)]
impl Users {
    #[cached(batch = ids, local)]
    pub fn names(&self, ids: &[u64]) -> HashMap<u64, String> {
        self.pool.names(ids)
    }
}
