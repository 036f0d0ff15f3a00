use cache_api::cached_proxy;

struct Service;

#[cached_proxy]
impl Service {
    #[cached(key = identifier)]
    fn unknown_in_key(&self, id: u8) -> u8 { id }

    #[cached(tags("user:{user}"))]
    fn unknown_in_tag(&self, id: u8) -> u8 { id }

    #[cached(ttl = SECONDS)]
    fn not_a_duration(&self) -> u8 { 0 }

    #[cached(bypass = id)]
    fn not_a_bool(&self, id: u8) -> u8 { id }

    #[cached(when = |v| *v)]
    fn not_a_test(&self) -> u8 { 0 }

    #[cached(depends_on = self.revision)]
    fn unknown_field(&self) -> u8 { 0 }
}

const SECONDS: u64 = 5;

fn main() {}
