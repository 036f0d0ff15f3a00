//! The proxy under measurement.

use cache_api::cached_proxy;

#[derive(Clone, Default)]
pub struct Service {
    revision: u32,
}

// With no observer, `log_args` must cost no allocation.
#[cached_proxy(ttl = "1h", log_args)]
impl Service {
    pub fn double(&self, n: u64) -> u64 {
        n * 2
    }

    pub async fn length(&self, text: &str) -> Result<usize, std::io::Error> {
        Ok(text.len())
    }

    #[cached(tags("user:{id}"), depends_on = self.revision)]
    pub fn tagged(&self, id: u64) -> u64 {
        id
    }

    pub fn scale(&self, bytes: &[u8], factor: f64) -> f64 {
        bytes.len() as f64 * factor
    }

    pub fn failing(&self, n: u64) -> Result<u64, u64> {
        Err(n)
    }

    pub async fn stuck(&self, _n: u64) -> u64 {
        std::future::pending().await
    }

    pub fn revise(&mut self) {
        self.revision += 1;
    }
}
