//! `lenient` forwards what would be an error.

use std::path::Path;

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::block_on_send;

struct Handle(u8);

#[derive(Clone, Hash, PartialEq, Eq)]
struct Query<'a>(&'a str);

struct Files;

#[cached_proxy(lenient)]
impl Files {
    fn open(&self, id: u8) -> Handle {
        Handle(id)
    }

    async fn try_open(&self, id: u8) -> Result<Handle, String> {
        Ok(Handle(id))
    }

    fn id(&self, _offset: u8, handle: &Handle) -> u8 {
        handle.0
    }

    async fn close_and_count(&self, handle: Handle) -> u8 {
        handle.0
    }

    fn matches(&self, query: Query<'_>) -> usize {
        query.0.len()
    }

    fn shown(&self, value: impl ToString) -> String {
        value.to_string()
    }

    async fn size(&self, path: impl AsRef<Path>, name: String) -> Result<usize, Handle> {
        Ok(path.as_ref().as_os_str().len() + name.len())
    }
}

#[test]
fn only_what_can_be_cached_is() {
    let files = CachedFiles::from(Files);
    for id in [1, 2, 1] {
        assert_eq!(files.id(0, &files.open(id)), id);
        let handle = block_on_send(files.try_open(id)).unwrap();
        assert_eq!(block_on_send(files.close_and_count(handle)), id);
        assert_eq!(files.matches(Query(&"a".repeat(id.into()))), usize::from(id));
        assert_eq!(files.shown(id), id.to_string());
        assert_eq!(block_on_send(files.size("a", "b".into())).ok(), Some(2));
    }
    let total = files.cache().stats().total();
    assert_eq!((total.hits, total.misses, total.engine_errors), (2, 1, 0));
}
