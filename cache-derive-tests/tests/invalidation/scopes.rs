//! A scope reaches everything below it, and nothing beside or above it.

use cache_api::{Proxy, Scope, cached_proxy};
use cache_derive_tests::engines::engine;
use cache_derive_tests::{Runs, block_on};

#[derive(Default)]
struct Shelf(Runs);

#[cached_proxy(ttl = "never", engine = engine())]
impl Shelf {
    #[cached(tags("item:{item}"))]
    fn count(&self, item: u32) -> u32 {
        let _ = item;
        self.0.next()
    }
}

fn shelf(scopes: &[&Scope]) -> CachedShelf {
    let builder = CachedShelf::wrap(Shelf::default());
    scopes.iter().fold(builder, |builder, scope| builder.scope(scope)).build().unwrap()
}

/// The places in `shelves` of those that `invalidate` makes load item 1 again.
fn reached(shelves: &[CachedShelf], invalidate: impl FnOnce()) -> Vec<usize> {
    let before: Vec<_> = shelves.iter().map(|it| [(); 3].map(|()| it.count(1))[2]).collect();
    invalidate();
    (0..shelves.len()).filter(|&at| shelves[at].count(1) != before[at]).collect()
}

fn names(scope: &Scope) -> Vec<String> {
    scope.children().iter().map(|child| child.name().to_owned()).collect()
}

#[test]
fn an_invalidation_goes_down_the_tree_only() {
    let shop = Scope::new("shop");
    let (eu, us) = (shop.child("eu"), shop.child("us"));
    let (paris, elsewhere) = (eu.child("paris"), Scope::new("shop"));
    let shelves = [&shop, &eu, &paris, &us, &elsewhere].map(|scope| shelf(&[scope]));
    let cases = [(&shop, &[0, 1, 2, 3][..]), (&eu, &[1, 2]), (&paris, &[2]), (&us, &[3])];
    for (scope, below) in cases {
        assert_eq!(reached(&shelves, || scope.invalidate().unwrap()), below);
        assert_eq!(reached(&shelves, || block_on(scope.invalidate_async()).unwrap()), below);
        assert_eq!(reached(&shelves, || scope.invalidate_tag("item:1").unwrap()), below);
        let tagged = || block_on(scope.invalidate_tag_async("item:1")).unwrap();
        assert_eq!(reached(&shelves, tagged), below);
        assert_eq!(reached(&shelves, || scope.invalidate_tag("item:2").unwrap()), [0; 0]);
    }
}

#[test]
fn a_proxys_own_invalidation_does_not_reach_its_scope() {
    let shop = Scope::new("shop");
    let shelves = [shelf(&[&shop]), shelf(&[&shop]), shelf(&[&shop.child("eu")])];
    assert_eq!(reached(&shelves, || shelves[0].cache().invalidate_all().unwrap()), [0]);
    assert_eq!(reached(&shelves, || shelves[0].cache().invalidate_tag("item:1").unwrap()), [0]);
}

#[test]
fn a_proxy_may_join_several_scopes() {
    let (tenant, table) = (Scope::new("tenant"), Scope::new("table"));
    let shelves = [shelf(&[&tenant]), shelf(&[&tenant, &table]), shelf(&[&table])];
    assert_eq!(reached(&shelves, || tenant.invalidate().unwrap()), [0, 1]);
    assert_eq!(reached(&shelves, || table.invalidate().unwrap()), [1, 2]);
}

#[test]
fn a_proxy_that_is_reached_twice_counts_one_invalidation() {
    let shop = Scope::new("shop");
    let shelf = shelf(&[&shop, &shop, &shop.child("eu")]);
    shop.invalidate().unwrap();
    assert_eq!(shelf.cache().stats().total().invalidations, 1);
}

#[test]
fn a_child_is_found_again_by_name_though_only_a_proxy_holds_it() {
    let shop = Scope::new("shop");
    let shelves = [shelf(&[&shop.child("eu").child("paris")]), shelf(&[&shop.child("eu/paris")])];
    let paris = || shop.child("eu").child("paris").invalidate().unwrap();
    assert_eq!(reached(&shelves, paris), [0]);
    assert_eq!(reached(&shelves, || shop.invalidate().unwrap()), [0, 1]);
}

#[test]
fn children_lists_only_the_living() {
    let shop = Scope::new("shop");
    let (us, paris) = (shop.child("us"), shop.child("eu").child("paris"));
    let shelf = shelf(&[&shop.child("asia")]);
    shelf.count(1);
    drop(shop.child("gone"));
    assert_eq!(names(&shop), ["asia", "eu", "us"]);
    assert_eq!(shop.children()[2], us);
    drop((paris, shelf));
    assert_eq!(names(&shop), ["us"]);
}

#[test]
fn a_very_deep_tree_is_invalidated_and_dropped_without_overflow() {
    let root = Scope::new("root");
    let leaf = (0..20_000).fold(root.clone(), |scope, _| scope.child("deeper"));
    let shelves = [shelf(&[&leaf])];
    assert_eq!(reached(&shelves, || root.invalidate().unwrap()), [0]);
    drop((leaf, shelves));
    assert_eq!(root.children(), []);
}

#[test]
fn threads_that_make_and_drop_one_child_always_meet_in_it() {
    let shop = Scope::new("shop");
    std::thread::scope(|threads| {
        for _thread in 0..4 {
            threads.spawn(|| {
                for _round in 0..100 {
                    let shelves = [shelf(&[&shop.child("eu")])];
                    assert_eq!(reached(&shelves, || shop.child("eu").invalidate().unwrap()), [0]);
                }
            });
        }
    });
    assert_eq!(shop.children(), []);
}

cache_derive_tests::repeat_on_other_engines!();
