use std::collections::HashSet;

use cache_api::cached_proxy;

struct Shop;

#[cached_proxy(serde)]
impl Shop {
    #[cached(track)]
    fn stored(&self) -> u8 {
        1
    }

    #[cached(local, idle = "1m", stale_if_error = "1h")]
    fn idle_and_stale(&self) -> Result<u8, u8> {
        Ok(1)
    }

    #[cached(batch = id)]
    fn misspelled(&self, ids: &[u8]) -> Vec<u8> {
        ids.to_vec()
    }

    #[cached(batch = id)]
    fn not_a_slice(&self, id: u8) -> Vec<u8> {
        vec![id]
    }

    #[cached(batch = ids, error_ttl = "1s")]
    fn with_errors(&self, ids: &[u8]) -> Result<Vec<u8>, u8> {
        Ok(ids.to_vec())
    }

    #[cached(batch = ids)]
    fn not_by_element(&self, ids: &[u8]) -> HashSet<u8> {
        ids.iter().copied().collect()
    }

    #[cached(reload = force)]
    fn by_id(&self, id: u8, force: bool) -> u8 {
        id + u8::from(force)
    }

    #[updates(stored)]
    fn no_value(&self) {}

    #[updates(by_id(*result, false) = 1)]
    fn named_late(&self) -> u8 {
        1
    }

    #[updates(stored() = "text")]
    fn wrong_type(&self) {}
}

fn main() {}
