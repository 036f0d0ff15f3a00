//! Two clients of a three-method engine.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier};
use std::thread;
use std::time::Duration;

use cache_api::{ManualClock, Proxy, Scope, cached_proxy};
use cache_derive_tests::eventually;
use cache_derive_tests::shop::crossing::{self, Follows};
use cache_derive_tests::shop::{Client, Kind, Local};
use cache_derive_tests::table::{Call, Table, is_entry};

fn two_clients() -> (Local, Local) {
    let table = Table::default();
    (Local::on(table.clone()), Local::on(table))
}

#[test]
fn entries_are_shared() {
    let (first, second) = two_clients();
    crossing::entries_are_shared(&first, &second);
}

#[test]
fn every_invalidation_crosses() {
    let (reader, writer) = two_clients();
    crossing::every_invalidation_crosses(&reader, &writer, Follows::AtOnce);
}

#[test]
fn a_paused_load_cannot_undo_an_invalidation() {
    let (slow, other) = two_clients();
    crossing::a_paused_load_cannot_undo_an_invalidation(&slow, &other);
}

#[test]
fn nobody_waits_for_an_invalidated_load() {
    let (slow, other) = two_clients();
    crossing::nobody_waits_for_an_invalidated_load(&slow, &other);
}

#[test]
fn an_invalidation_between_any_two_engine_calls_of_a_miss_holds() {
    for kind in Kind::EVERY {
        for moment in 0.. {
            let table = Table::default();
            let other = Arc::new(Local::on(table.clone()));
            let (calls, source) = (Arc::new(AtomicUsize::new(0)), other.source.clone());
            let hooked = table.hooked({
                let (calls, other) = (calls.clone(), other.clone());
                move |_, _| {
                    if calls.fetch_add(1, SeqCst) == moment {
                        other.change(1, kind).unwrap();
                    }
                    Ok(())
                }
            });
            let slow = Local::on_source(hooked, source);
            slow.price("tea");
            if calls.load(SeqCst) <= moment {
                assert!(moment > 10, "a miss makes more calls than that");
                break;
            }
            assert_eq!(
                [other.price("tea"), slow.price("tea")],
                [1, 1],
                "{kind:?} at call {moment}"
            );
        }
    }
}

#[test]
fn callers_of_one_cold_key_share_a_load() {
    let (local, start) = (Local::on(Table::default()), Barrier::new(50));
    thread::scope(|scope| {
        for _ in 0..50 {
            scope.spawn(|| (start.wait(), local.price("tea")));
        }
    });
    assert_eq!(local.loads(), 1);
}

#[test]
fn proxies_on_one_engine_share_a_load() {
    let reads = Arc::new(AtomicUsize::new(0));
    let counter = reads.clone();
    let engine = Arc::new(Table::default().hooked(move |call, key| {
        counter.fetch_add(usize::from(call == Call::Get && is_entry(key)), SeqCst);
        Ok(())
    }));
    let (first, second) = (Local::on(engine.clone()), Local::on(engine));
    first.set_price(1);
    thread::scope(|scope| {
        let pause = first.source.pause_next_load();
        scope.spawn(|| first.price("tea"));
        pause.wait_until_reached();
        let waiter = scope.spawn(|| second.price("tea"));
        eventually("the second polls", || reads.load(SeqCst) > 6 || waiter.is_finished());
        drop(pause);
        assert_eq!((waiter.join().unwrap(), second.loads()), (1, 0));
    });
    crossing::nobody_waits_for_an_invalidated_load(&first, &second);
}

#[test]
fn first_calls_for_different_keys_do_not_void_each_other() {
    // Widens the gap between finding a token missing and creating it.
    let slow_to_write = Table::default().hooked(|call, _| {
        if call == Call::Set {
            thread::sleep(Duration::from_millis(1));
        }
        Ok(())
    });
    let (local, start) = (&Local::on(slow_to_write), &Barrier::new(16));
    thread::scope(|scope| {
        for item in 0..16 {
            scope.spawn(move || (start.wait(), local.price(&item.to_string())));
        }
    });
    assert!((0..16).all(|item| local.hits(&item.to_string())));
}

#[test]
fn an_expired_entry_answers_for_a_failing_source_until_it_is_invalidated() {
    let (table, clock) = (Table::default(), ManualClock::new());
    let client = || Local::with(|builder| builder.engine(table.clone()).clock(clock.clone()));
    let (first, second) = (client(), client());
    first.set_price(7);
    first.shop.last_price().unwrap();
    clock.advance(Duration::from_secs(61 * 60));
    second.source.failing.store(true, SeqCst);
    assert_eq!(second.shop.last_price(), Ok(7));

    clock.advance(Duration::from_secs(10 * 60));
    thread::scope(|scope| {
        let pause = second.source.pause_next_load();
        scope.spawn(|| second.shop.last_price());
        pause.wait_until_reached();
        first.shop.entries().last_price().invalidate().unwrap();
    });
    assert!(second.shop.last_price().is_err());
}

struct Warehouse(AtomicUsize);

#[cached_proxy(serde, ttl = "never")]
impl Warehouse {
    #[cached(tags("item:{item}"))]
    fn count(&self, item: &str) -> usize {
        let _ = item;
        self.0.fetch_add(1, SeqCst)
    }
}

#[test]
fn a_scope_reaches_other_types_and_names_below_it_and_nothing_else() {
    let table = Table::default();
    let mall = Scope::new("mall");
    let warehouse = |name: &str, scope: &Scope| {
        let builder = CachedWarehouse::wrap(Warehouse(AtomicUsize::new(0)));
        builder.name(name).scope(scope).engine(table.clone()).build().unwrap()
    };
    let scopes = [mall.child("east").child("cellar"), mall.child("west"), mall.clone()];
    let warehouses = [0, 1, 2].map(|index| warehouse(&index.to_string(), &scopes[index]));
    let counts = || warehouses.each_ref().map(|warehouse| warehouse.count("tea"));
    assert_eq!(counts(), [0, 0, 0]);

    let shop_in_the_east = Local::on(table.clone());
    let steps = [
        (Kind::Scope, [1, 0, 0]),
        (Kind::ScopeTag, [2, 0, 0]),
        (Kind::Tag, [2, 0, 0]),
        (Kind::All, [2, 0, 0]),
        (Kind::ParentScopeTag, [3, 1, 1]),
        (Kind::ParentScope, [4, 2, 2]),
    ];
    for (kind, expected) in steps {
        shop_in_the_east.change(0, kind).unwrap();
        assert_eq!(counts(), expected, "after {kind:?}");
    }
}

#[test]
fn tokens_are_asked_to_outlast_their_entry_but_not_to_stay_for_ever() {
    let table = Table::default();
    Local::with(|builder| builder.engine(table.clone()).clock(ManualClock::new())).price("tea");
    let ttls = |entries| -> Vec<_> {
        let rows = table.rows();
        rows.iter().filter(|row| is_entry(row.0) == entries).map(|row| row.1.1).collect()
    };
    assert_eq!(ttls(true), [Duration::from_secs(3600)]);
    let allowed = Duration::from_secs(2 * 3600)..=Duration::from_secs(30 * 24 * 3600);
    assert!(!ttls(false).is_empty() && ttls(false).iter().all(|ttl| allowed.contains(ttl)));

    table.rows().clear();
    let builder = CachedWarehouse::wrap(Warehouse(AtomicUsize::new(0)));
    builder.name("main").engine(table.clone()).build().unwrap().count("tea");
    assert!(ttls(false).iter().all(|&ttl| ttl >= ttls(true)[0]));
}
