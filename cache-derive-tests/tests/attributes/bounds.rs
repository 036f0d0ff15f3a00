//! Generic keys and results need no bounds but the user's own, and lose no caller to ours.

use std::fmt::{self, Debug, Display};
use std::hash::Hash;
use std::path::Path;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use cache_api::{Proxy, cached, cached_proxy};
use cache_derive_tests::block_on_send;
use serde::Serialize;

fn hits<T>(proxy: &impl Proxy<T>) -> u64 {
    proxy.cache().stats().total().hits
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Page<T>(Vec<T>);

#[derive(Clone, Hash, PartialEq, Eq)]
struct UserId(u8);

trait Id: Hash + Eq + Clone {}
impl<T: Hash + Eq + Clone> Id for T {}

trait Dto: Serialize {}
impl<T: Serialize> Dto for T {}

struct NotClone;
type Outcome<T> = Result<T, NotClone>;

struct Finder;

#[cached_proxy]
impl Finder {
    fn list<T: Default>(&self, size: usize) -> Result<Page<T>, NotClone> {
        Ok(Page((0..size).map(|_| T::default()).collect()))
    }

    fn opaque(&self, _id: impl Hash + Eq + Clone) -> u8 {
        1
    }

    fn lent(&self, _id: &(impl Hash + Eq)) -> u8 {
        1
    }

    fn named<K: Hash + Eq>(&self, _id: &K) -> u8 {
        1
    }

    fn inherited<K: Id + Display>(&self, id: K) -> String {
        id.to_string()
    }

    fn shown<K: Id + Debug>(&self, id: K) -> String {
        format!("{id:?}")
    }

    fn encoded<K: Dto>(&self, _id: K) -> u8 {
        1
    }

    fn aliased<T: Clone + Default>(&self) -> Outcome<T> {
        Ok(T::default())
    }

    fn check<K: Hash>(&self, _id: K) -> fmt::Result {
        Ok(())
    }
}

#[test]
fn a_result_is_bounded_as_a_whole_and_a_hashed_key_is_completed() {
    let finder = CachedFinder::from(Finder);
    for _ in 0..2 {
        assert_eq!(finder.list::<u8>(1).ok(), Some(Page(vec![0])));
        finder.opaque(UserId(1));
        finder.lent(&UserId(1));
        finder.named(&UserId(1));
    }
    assert_eq!(hits(&finder), 4);
}

#[test]
fn a_key_that_is_hashable_through_a_supertrait_is_cached_if_it_is_a_number_or_text() {
    let (finder, text) = (CachedFinder::from(Finder), String::from("ab"));
    for _ in 0..2 {
        assert_eq!([finder.inherited(1_u8), finder.inherited(2_u8)], ["1", "2"]);
        assert_eq!([finder.inherited(&text[..1]), finder.inherited(&text[..])], ["a", "ab"]);
    }
    assert_eq!(hits(&finder), 4);
}

#[test]
fn so_is_one_that_is_made_of_those() {
    let finder = CachedFinder::from(Finder);
    for _ in 0..2 {
        for pair in [("a", vec!["b"]), ("ab", vec![]), ("", vec!["a", "b"]), ("", vec!["ab"])] {
            assert_eq!(finder.shown(&pair), format!("{pair:?}"));
        }
        assert_eq!([None, Some([0_u8])].map(|id| finder.shown(id)), ["None", "Some([0])"]);
    }
    assert_eq!(hits(&finder), 6);
}

#[test]
fn any_other_such_key_runs_uncached_and_is_reported() {
    let finder = CachedFinder::from(Finder);
    // These two feed a hasher the same bytes.
    for path in ["/etc/x", "etc/x", "etc/x"] {
        assert_eq!(finder.shown((1, Path::new(path))), format!("(1, {path:?})"));
    }
    let total = finder.cache().stats().total();
    assert_eq!((total.hits, total.engine_errors), (0, 3));
}

#[test]
fn no_bound_is_added_that_a_method_can_do_without() {
    fn generic_caller<K: Dto>(finder: &CachedFinder, id: K) -> u8 {
        finder.encoded(id)
    }
    #[derive(Hash)]
    struct OnlyHash;

    let finder = CachedFinder::from(Finder);
    for _ in 0..2 {
        generic_caller(&finder, String::from("a").as_str());
        assert!(finder.aliased::<u8>().is_ok() && finder.check(OnlyHash).is_ok());
    }
    assert_eq!(hits(&finder), 2);
}

#[cached_proxy]
trait Loader {
    type Key;
    type Value;

    fn load(&self, key: &Self::Key) -> Result<Page<Self::Value>, NotClone>;
    fn has(&self, key: impl Hash + Eq + Clone) -> bool;
}

impl Loader for Finder {
    type Key = UserId;
    type Value = u8;

    fn load(&self, key: &UserId) -> Result<Page<u8>, NotClone> {
        Ok(Page(vec![key.0]))
    }

    fn has(&self, _: impl Hash + Eq + Clone) -> bool {
        true
    }
}

#[test]
fn a_trait_keeps_its_own_bounds() {
    let loader = CachedLoader::from(Finder);
    for id in [1, 2, 1] {
        assert_eq!(loader.load(&UserId(id)).ok(), Some(Page(vec![id])));
        assert!(loader.has(id));
    }
    assert_eq!(hits(&loader), 2);
}

/// A result whose name could be an alias of anything.
#[derive(Clone, Debug, PartialEq)]
struct User(u8);

type Shared<T> = Result<Arc<T>, NotClone>;
type Unit = ();

/// Not a `Result`, and `Clone` whatever it holds.
struct SearchResult<T>(Arc<T>);

impl<T> Clone for SearchResult<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

struct Directory;

#[cached_proxy]
impl Directory {
    fn page<T: Default>(&self) -> Page<T> {
        Page(vec![T::default()])
    }

    fn shared<T: Default>(&self) -> Shared<T> {
        Ok(Arc::default())
    }

    fn search<T: Clone>(&self) -> SearchResult<Mutex<Option<T>>> {
        SearchResult(Arc::default())
    }

    fn opaque(&self, _id: impl Hash + Eq + Clone) -> User {
        User(1)
    }

    async fn lent(&self, _id: &(impl Hash + Eq)) -> User {
        User(2)
    }

    fn maybe_unsized<K: Hash + Eq + ?Sized>(&self, _id: &K) -> Result<User, NotClone> {
        Ok(User(3))
    }

    fn check<K: Hash>(&self, _id: K) -> Result<Unit, NotClone> {
        Ok(())
    }

    fn probe(&self, _id: impl Hash) -> fmt::Result {
        Ok(())
    }
}

#[cached]
fn first_page<K: Hash + Eq, T: Default>(_id: K) -> Page<T> {
    Page(vec![T::default()])
}

#[test]
fn the_bounds_are_added_whatever_the_result_is_called() {
    let directory = CachedDirectory::from(Directory);
    for _ in 0..2 {
        assert_eq!(directory.page::<u8>(), Page(vec![0]));
        assert_eq!(directory.opaque(UserId(1)), User(1));
        assert_eq!(block_on_send(directory.lent(&UserId(1))), User(2));
        assert_eq!(directory.maybe_unsized(&[UserId(1)][..]).ok(), Some(User(3)));
        assert_eq!(first_page::<_, u8>(UserId(1)), Page(vec![0]));
    }
    directory.opaque(UserId(2));
    assert_eq!((hits(&directory), first_page_cache().stats().total().hits), (4, 1));
}

#[test]
fn an_alias_or_a_name_like_result_brings_no_needless_bound() {
    #[derive(Default, Hash)]
    struct Bare;

    let directory = CachedDirectory::from(Directory);
    for _ in 0..2 {
        assert!(directory.shared::<Bare>().is_ok());
        assert_eq!(*directory.search::<u8>().0.lock().unwrap(), None);
        assert!(directory.check(Bare).is_ok() && directory.probe(Rc::new(Bare)).is_ok());
    }
    let total = directory.cache().stats().total();
    assert_eq!((total.hits, total.forwarded), (2, 4));
}

#[cached_proxy]
trait Registry {
    type Key;
    type Value;

    fn owner(&self, key: &Self::Key) -> User;
    fn after(&self, key: Option<&Self::Key>) -> Page<Self::Value>;
}

impl Registry for Directory {
    type Key = UserId;
    type Value = u8;

    fn owner(&self, key: &UserId) -> User {
        User(key.0)
    }

    fn after(&self, key: Option<&UserId>) -> Page<u8> {
        Page(Vec::from_iter(key.map(|key| key.0)))
    }
}

#[test]
fn associated_types_need_no_bounds_whatever_the_result_is_called() {
    let registry = CachedRegistry::from(Directory);
    for id in [1, 2, 1] {
        assert_eq!(registry.owner(&UserId(id)), User(id));
        assert_eq!(registry.after(Some(&UserId(id))), Page(vec![id]));
    }
    assert_eq!(hits(&registry), 2);
}

#[derive(Clone)]
struct Stack<T>(Vec<T>);

#[cached_proxy]
impl<T> Stack<T> {
    fn new() -> Self {
        Self(Vec::new())
    }

    fn push(&mut self, item: T) {
        self.0.push(item);
    }

    fn size(&self) -> usize {
        self.0.len()
    }

    fn first(&self) -> Option<T>
    where
        T: Clone,
    {
        self.0.first().cloned()
    }

    fn emptied(&self) -> Self {
        Self(Vec::new())
    }

    fn empty(&self) -> Page<T> {
        Page(Vec::new())
    }
}

#[test]
fn a_bound_that_one_method_needs_leaves_the_others() {
    let mut local = CachedStack::new();
    local.push(Rc::new(NotClone));
    assert_eq!((local.size(), local.size(), hits(&local)), (1, 1, 1));

    let mut numbers = CachedStack::new();
    numbers.push(7);
    assert_eq!((numbers.first(), numbers.empty()), (Some(7), Page(vec![])));
    assert_eq!(numbers.emptied().size(), 0);
}

#[cached_proxy]
#[trait_variant::make(Send)]
trait Above {
    #[cached(ttl = "1m")]
    async fn above(&self, id: u8) -> u8;
}

#[trait_variant::make(Send)]
#[cached_proxy]
trait Below {
    #[cached(ttl = "1m")]
    async fn below(&self, id: u8) -> u8;
    #[invalidates(below(id))]
    async fn change(&self, id: u8);
}

impl Above for Finder {
    async fn above(&self, id: u8) -> u8 {
        id
    }
}

impl Below for Finder {
    async fn below(&self, id: u8) -> u8 {
        id
    }

    async fn change(&self, _: u8) {}
}

#[test]
fn trait_variant_works_on_either_side() {
    let (above, below) = (CachedAbove::from(Finder), CachedBelow::from(Finder));
    for _ in 0..2 {
        assert_eq!((block_on_send(above.above(1)), block_on_send(below.below(2))), (1, 2));
    }
    block_on_send(below.change(2));
    block_on_send(below.below(2));
    assert_eq!((hits(&above), hits(&below)), (1, 1));
}

#[cached_proxy(lenient)]
trait Shelf<T> {
    fn size(&self) -> usize;

    fn top(&self) -> Option<T>
    where
        T: Clone;

    fn holds<K: Hash + Eq + Clone + Send + Sync>(&self, _keys: &[K]) -> bool {
        true
    }

    fn echo<V: Clone + Send + Sync + Serialize>(&self, value: V) -> Option<V> {
        Some(value)
    }
}

impl<T> Shelf<T> for Vec<T> {
    fn size(&self) -> usize {
        self.len()
    }

    fn top(&self) -> Option<T>
    where
        T: Clone,
    {
        self.iter().next().cloned()
    }
}

#[test]
fn a_traits_method_keeps_its_own_where_and_its_parameters_may_borrow() {
    let (shelf, text) = (CachedShelf::from(vec![NotClone]), String::from("a"));
    for _ in 0..2 {
        assert_eq!((shelf.size(), shelf.holds(&[&text[..]])), (1, true));
        assert_eq!(shelf.echo(&text), Some(&text));
    }
    assert_eq!(hits(&shelf), 2);

    let numbers = CachedShelf::from(vec![7]);
    assert_eq!((numbers.top(), numbers.top(), hits(&numbers)), (Some(7), Some(7), 1));
}

#[test]
fn a_trait_of_the_users_may_have_a_standard_name() {
    trait Hash: Clone {}
    impl Hash for UserId {}

    #[derive(Clone)]
    struct Proof<H: Hash>(Option<H>);

    #[cached]
    fn proof<H: Hash>() -> Proof<H> {
        Proof(None)
    }

    assert!(proof::<UserId>().0.is_none() && proof::<UserId>().0.is_none());
    assert_eq!(proof_cache().stats().total().hits, 1);
}

type Later<T> = Pin<Box<dyn Future<Output = T> + Send>>;

#[cached_proxy]
trait Archive {
    type Key;
    type Error;

    fn by_into(&self, key: impl Into<Self::Key>, page: impl Into<u64> + Copy) -> User;
    fn by_option(&self, key: Option<&Self::Key>) -> Result<Vec<Page<Self::Key>>, NotClone>;
    fn boxed(&self) -> Pin<Box<dyn Future<Output = Result<u8, Self::Error>> + Send>>;
    fn aliased(&self) -> Later<u8>;
}

impl Archive for Directory {
    type Key = String;
    type Error = NotClone;

    fn by_into(&self, key: impl Into<String>, page: impl Into<u64> + Copy) -> User {
        User((key.into().len() as u64 + page.into()) as u8)
    }

    fn by_option(&self, key: Option<&String>) -> Result<Vec<Page<String>>, NotClone> {
        Ok(vec![Page(Vec::from_iter(key.cloned()))])
    }

    fn boxed(&self) -> Later<Result<u8, NotClone>> {
        Box::pin(async { Ok(1) })
    }

    fn aliased(&self) -> Later<u8> {
        Box::pin(async { 2 })
    }
}

#[test]
fn associated_types_work_in_conversions_options_and_boxed_futures() {
    let archive = CachedArchive::from(Directory);
    for _ in 0..2 {
        assert_eq!(archive.by_into("ab", 1_u8), User(3));
        assert_eq!(archive.by_option(None).ok(), Some(vec![Page(vec![])]));
        assert_eq!(block_on_send(archive.boxed()).ok(), Some(1));
        assert_eq!(block_on_send(archive.aliased()), 2);
    }
    let total = archive.cache().stats().total();
    assert_eq!((total.hits, total.forwarded), (3, 2));
}
