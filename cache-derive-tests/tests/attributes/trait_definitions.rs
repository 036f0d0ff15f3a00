use std::fmt::{self, Display};
use std::hash::Hash;

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::{Runs, block_on, block_on_send};

/// Not dyn-compatible in every way.
#[cached_proxy]
trait Catalog: Sized {
    const SIZE: usize;
    type Item;
    type Titles<'a>: Iterator<Item = &'a str>
    where
        Self: 'a;

    fn create() -> Self;
    fn item(&self, id: u8) -> Option<Self::Item>;
    fn titles(&self) -> Self::Titles<'_>;
    fn size_of<T>(&self) -> usize;
    async fn count(&self) -> u32;
    fn total(&self, factor: u32) -> impl Future<Output = u32> + Send;

    fn provided(&self) -> Vec<Self::Item> {
        self.item(0).into_iter().collect()
    }

    fn overridden(&self) -> &'static str {
        "default"
    }
}

impl Catalog for Runs {
    const SIZE: usize = 3;
    type Item = u32;
    type Titles<'a> = std::option::IntoIter<&'a str>;

    fn create() -> Self {
        Self::default()
    }

    fn item(&self, _: u8) -> Option<u32> {
        Some(self.next())
    }

    fn titles(&self) -> Self::Titles<'_> {
        Some("title").into_iter()
    }

    fn size_of<T>(&self) -> usize {
        size_of::<T>()
    }

    async fn count(&self) -> u32 {
        self.next()
    }

    async fn total(&self, factor: u32) -> u32 {
        self.next() * factor
    }

    fn overridden(&self) -> &'static str {
        "own"
    }
}

#[test]
fn every_kind_of_member_is_passed_on() {
    let catalog = CachedCatalog::<Runs>::create();
    for _ in 0..2 {
        assert_eq!((catalog.item(0), catalog.provided()), (Some(1), vec![2]));
        assert_eq!([block_on(Catalog::count(&catalog)), block_on_send(catalog.total(10))], [3, 40]);
        assert_eq!([catalog.size_of::<u8>(), catalog.size_of::<u16>()], [1, 2]);
    }
    assert_eq!((catalog.overridden(), catalog.titles().next()), ("own", Some("title")));
    assert_eq!(CachedCatalog::<Runs>::SIZE, 3);
    assert_eq!(catalog.entries().item(0).peek(), Some(Some(1)));
}

#[cached_proxy]
trait Lookup<K: Hash + Eq + Clone, V = u32> {
    fn lookup(&self, key: K) -> V;
}

impl Lookup<u8> for Runs {
    fn lookup(&self, _: u8) -> u32 {
        self.next()
    }
}

impl Lookup<u8, u64> for Runs {
    fn lookup(&self, _: u8) -> u64 {
        self.next().into()
    }
}

#[test]
fn each_instance_of_a_generic_trait_has_its_own_entries() {
    let proxy = CachedLookup::from(Runs::default());
    let read = || -> (u32, u64) { (proxy.lookup(0), proxy.lookup(0)) };
    assert_eq!([read(), read()], [(1, 2); 2]);
}

#[cached_proxy(name = CachedStore)]
trait Base {
    type Id;

    fn newest(&self) -> Self::Id;
}

#[cached_proxy(extend, name = CachedStore)]
trait Store: Base + Send + 'static {
    fn oldest(&self) -> Self::Id;

    #[invalidates(newest)]
    fn insert(&self, id: Self::Id);
}

impl Base for Runs {
    type Id = u32;

    fn newest(&self) -> u32 {
        self.next()
    }
}

impl Store for Runs {
    fn oldest(&self) -> u32 {
        self.next()
    }

    fn insert(&self, _: u32) {}
}

#[test]
fn a_supertrait_joins_the_same_proxy() {
    fn exercise<S: Store<Id = u32>>(store: &S) -> [u32; 4] {
        let before = [store.newest(), store.oldest()];
        store.insert(0);
        [before[0], before[1], store.newest(), store.oldest()]
    }
    assert_eq!(exercise(&CachedStore::from(Runs::default())), [1, 2, 3, 2]);
}

#[cached_proxy]
trait Labelled: Display + fmt::Debug + Clone + Default {
    fn width(&self) -> usize {
        self.to_string().len()
    }
}

impl Labelled for u32 {}

#[test]
fn standard_supertraits_come_with_the_proxy() {
    fn describe(value: &impl Labelled) -> String {
        format!("{value:>4} {}", value.clone().width())
    }
    assert_eq!(describe(&CachedLabelled::from(123)), " 123 3");
}
