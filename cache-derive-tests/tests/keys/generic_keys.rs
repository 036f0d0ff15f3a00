//! A write names a row by one type, and its readers by others.

use std::hash::Hash;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use cache_api::{Proxy, cached_proxy};

#[derive(Default)]
struct Rows(AtomicU32);

#[cached_proxy]
impl Rows {
    fn opaque(&self, _id: impl Hash + Eq + Clone) -> u32 {
        self.0.load(SeqCst)
    }

    fn named<K: Hash + Eq + ?Sized>(&self, _id: &K) -> u32 {
        self.0.load(SeqCst)
    }

    #[invalidates(opaque(_id), named(_id))]
    fn put(&self, _id: &impl Hash, value: u32) {
        self.0.store(value, SeqCst);
    }

    #[updates(opaque(id) = value, named(&id) = value)]
    fn write_through(&self, id: String, value: u32) {
        drop(id);
        self.0.store(value, SeqCst);
    }

    #[invalidates(named::<str>(_id))]
    fn forget(&self, _id: &str) {}
}

fn read_by_every_type(rows: &CachedRows) -> [u32; 4] {
    let owned = "a".to_owned();
    [rows.opaque("a"), rows.named("a"), rows.named(&owned), rows.opaque(owned)]
}

#[test]
fn an_invalidation_reaches_the_entry_under_every_type() {
    let rows = CachedRows::default();
    assert_eq!(read_by_every_type(&rows), [0; 4]);
    rows.put(&"a", 1);
    assert_eq!(read_by_every_type(&rows), [1; 4]);
    rows.write_through("a".to_owned(), 2);
    assert_eq!(rows.entries().opaque("a".to_owned()).peek(), Some(2));
    assert_eq!(read_by_every_type(&rows), [2; 4]);
}

#[test]
fn with_its_type_argument_it_names_one_entry() {
    let rows = CachedRows::default();
    assert_eq!([rows.named("a"), rows.named("b")], [0, 0]);
    rows.forget("a");
    assert_eq!(["a", "b"].map(|id| rows.entries().named(id).peek()), [None, Some(0)]);
}

#[cached_proxy(extend)]
impl Rows {
    #[cached(key = id.into())]
    fn by_text(&self, id: impl Into<String> + Copy) -> usize {
        id.into().len()
    }

    #[invalidates(by_text(id))]
    fn touch(&self, id: impl Into<String> + Copy) {
        drop(id.into());
    }
}

#[test]
fn so_it_does_where_key_leaves_the_type_out() {
    let rows = CachedRows::default();
    assert_eq!([rows.by_text("a"), rows.by_text("b")], [1, 1]);
    rows.touch('a');
    assert_eq!(["a", "b"].map(|id| rows.entries().by_text(id).peek()), [None, Some(1)]);
}
