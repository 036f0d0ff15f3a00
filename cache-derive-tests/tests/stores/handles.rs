//! A scope reaches the stores of dropped proxies, without keeping a handle for each proxy.

use std::sync::Arc;

use cache_api::{Proxy, Scope, cached_proxy};
use cache_derive_tests::Runs;
use cache_derive_tests::table::Table;

struct Counter(Runs);

#[cached_proxy(serde, ttl = "1h")]
impl Counter {
    fn run(&self) -> u32 {
        self.0.next()
    }
}

/// One request's call, through a handle of its own that holds a clone of `alive`.
fn request(table: &Table, scope: &Scope, runs: &Runs, alive: &Arc<()>) -> u32 {
    let alive = Arc::clone(alive);
    let handle = table.hooked(move |_, _| {
        let _held = &alive;
        Ok(())
    });
    let builder = CachedCounter::wrap(Counter(runs.clone())).name("counter").scope(scope);
    builder.engine(handle).build().unwrap().run()
}

#[test]
fn handles_of_one_store_are_let_go_and_its_entries_stay() {
    let (tables, scope) = ([(); 3].map(|()| Table::default()), Scope::new("app"));
    let (runs, alive) = (Runs::default(), Arc::default());
    let round = || tables.each_ref().map(|table| request(table, &scope, &runs, &alive));
    assert!((0..100).all(|_| round() == [1, 2, 3]));
    assert!(Arc::strong_count(&alive) < 20);
    scope.invalidate().unwrap();
    assert_eq!(round(), [4, 5, 6]);
}

#[test]
fn no_store_escapes_an_invalidation_however_many_there_were() {
    let (tables, scope) = ([(); 100].map(|()| Table::default()), Scope::new("app").child("eu"));
    let (runs, alive) = (Runs::default(), Arc::default());
    tables.iter().for_each(|table| _ = request(table, &scope, &runs, &alive));
    assert!(Arc::strong_count(&alive) < 20);
    scope.invalidate().unwrap();
    assert!(tables.iter().all(|table| request(table, &scope, &runs, &alive) > 100));
}

#[test]
fn building_a_proxy_never_asks_a_store() {
    let scope = Scope::new("app");
    let builder = std::thread::current().id();
    let calls = Runs::default();
    for _ in 0..100 {
        let calls = calls.clone();
        let handle = Table::default().hooked(move |_, _| {
            (std::thread::current().id() == builder).then(|| calls.next());
            Ok(())
        });
        let counter = CachedCounter::wrap(Counter(Runs::default())).name("counter");
        counter.scope(&scope).engine(handle).build().unwrap();
    }
    assert_eq!(calls.count(), 0);
}

#[test]
fn a_store_whose_engine_the_program_still_holds_is_never_emptied() {
    let (tables, scope) = ([(); 100].map(|()| Arc::new(Table::default())), Scope::new("app"));
    let runs = Runs::default();
    let request = |table: &Arc<Table>| {
        let counter = CachedCounter::wrap(Counter(runs.clone())).name("counter").scope(&scope);
        counter.engine(Arc::clone(table)).build().unwrap().run()
    };
    assert_eq!(tables.each_ref().map(request), tables.each_ref().map(request));
}
