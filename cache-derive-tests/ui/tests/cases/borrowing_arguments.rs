use cache_api::cached_proxy;

#[derive(Clone, Hash, PartialEq, Eq)]
struct Query<'a>(&'a str);

struct Service;

#[cached_proxy]
impl Service {
    fn shown(&self, query: Query<'_>) -> usize { query.0.len() }

    fn hidden(&self, query: Query) -> usize { query.0.len() }

    fn lent(&self, query: &Query) -> usize { query.0.len() }

    fn optional(&self, query: Option<&Query>) -> bool { query.is_some() }

    #[cached(key = query.0)]
    fn cured(&self, query: &Query) -> usize { query.0.len() }
}

struct Lenient;

#[cached_proxy(lenient)]
impl Lenient {
    fn forwarded(&self, query: &Query) -> usize { query.0.len() }

    #[cached]
    fn asked(&self, query: &Query) -> usize { query.0.len() }
}

#[cache_api::cached]
#[allow(mismatched_lifetime_syntaxes)]
fn parse(text: &str) -> Query { Query(text) }

#[cached_proxy]
trait Parser {
    fn parse<T: Clone + Send + Sync>(&self, text: &str) -> Option<T>;
}

fn main() {}
