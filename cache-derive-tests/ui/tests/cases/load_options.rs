use cache_api::cached_proxy;

struct Plain;

#[cached_proxy]
impl Plain {
    #[cached(detach)]
    async fn without_arc(&self) -> u8 {
        1
    }

    #[cached(share_errors)]
    fn infallible(&self) -> u8 {
        1
    }

    #[cached(share_errors)]
    fn not_clone(&self) -> std::io::Result<u8> {
        Ok(1)
    }

    #[cached(error_when = |_| true, stale_when = |_| true, stale_if_slow = "1s")]
    fn alone(&self) -> Result<u8, u8> {
        Ok(1)
    }

    #[cached(share_errors = |_| code, max_wait = std::time::Duration::from_secs(code))]
    fn varying(&self, code: u64) -> Result<u8, u64> {
        Err(code)
    }
}

struct Shared;

#[cached_proxy(arc)]
impl Shared {
    #[cached(detach)]
    fn blocking(&self) -> u8 {
        1
    }
}

fn main() {}
