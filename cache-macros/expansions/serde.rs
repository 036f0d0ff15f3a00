#[cached_proxy(serde, version = "2")]
impl Users {
    #[cached(tags("user:{id}"))]
    pub async fn user(&self, id: u64) -> Result<User, Error> {
        self.pool.user(id).await
    }
}
