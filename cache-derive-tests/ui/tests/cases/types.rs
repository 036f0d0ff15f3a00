use std::rc::Rc;

use cache_api::cached_proxy;

struct Connection;
struct Report;
type Done = ();

struct Service;

#[cached_proxy]
impl Service {
    fn argument(&self, _id: u8, _connection: &Connection) -> u8 { 0 }

    fn opaque_argument(&self, _name: impl ToString) -> u8 { 0 }

    #[cached(key = Connection)]
    fn key(&self) -> u8 { 0 }

    #[cached(depends_on = Connection)]
    fn dependency(&self) -> u8 { 0 }

    fn result(&self) -> Report { Report }

    async fn ok_value(&self) -> Result<Report, u8> { Ok(Report) }

    fn not_send(&self) -> Rc<u8> { Rc::new(0) }

    #[cached(error_ttl = "1s")]
    fn error(&self) -> Result<u8, Report> { Ok(0) }

    #[cached(stale_if_error = "1s")]
    fn infallible(&self) -> u8 { 0 }

    #[cached]
    fn unit(&self) -> Done {}
}

/// Its closure sees more of a `K` than the `str`.
struct Scorer<K>(fn(&K) -> u8);

#[cached_proxy]
impl<K: AsRef<str>> Scorer<K> {
    fn score(&self, word: &K) -> u8 { self.0(word) }

    fn echo<P: AsRef<str>>(&self, word: P) -> P { word }
}

fn main() {
    let service = CachedService::from(Service);
    service.argument(0, &Connection);
    service.result();
}
