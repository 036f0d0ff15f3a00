//! A three-method engine that fails, loses keys or returns rubbish.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use cache_api::{EngineError, Proxy};
use cache_derive_tests::eventually;
use cache_derive_tests::shop::{Client, Kind, Local};
use cache_derive_tests::table::{Call, Table, is_entry};

/// A handle whose removals fail while the flag is set.
fn failing_removals(table: &Table) -> (Table, Arc<AtomicBool>) {
    let failing = Arc::new(AtomicBool::new(true));
    let flag = failing.clone();
    let handle = table.hooked(move |call, _| match call {
        Call::Remove if flag.load(SeqCst) => Err(EngineError::new("disk on fire")),
        _ => Ok(()),
    });
    (handle, failing)
}

#[test]
fn an_engine_that_always_fails_or_panics_costs_only_the_caching() {
    let fails = Table::default().hooked(|_, _| Err(EngineError::new("disk on fire")));
    let panics = Table::default().hooked(|_, _| std::panic::resume_unwind(Box::new(())));
    for (engine, cause) in [(fails, "disk on fire"), (panics, "panicked")] {
        let local = Local::on(engine);
        for price in 0..3 {
            local.set_price(price);
            assert_eq!(local.price("tea"), price);
        }
        assert!(local.engine_errors() >= 3);
        assert!(local.change(9, Kind::All).unwrap_err().contains(cause));
    }
}

#[test]
fn one_failure_at_any_call_of_a_miss_does_not_stop_the_next_from_caching() {
    for moment in 0.. {
        let calls = Arc::new(AtomicUsize::new(0));
        let counter = calls.clone();
        let local = Local::on(Table::default().hooked(move |_, _| {
            if counter.fetch_add(1, SeqCst) == moment {
                Err(EngineError::new("hiccup"))
            } else {
                Ok(())
            }
        }));
        local.set_price(5);
        assert_eq!(local.price("tea"), 5);
        if calls.load(SeqCst) <= moment {
            assert!(moment > 10, "a miss makes more calls than that");
            break;
        }
        assert_eq!(local.engine_errors(), 1, "call {moment}");
        assert_eq!(local.price("tea"), 5);
        assert!(local.hits("tea"), "call {moment}");
    }
}

#[test]
fn an_undelivered_invalidation_is_an_error_and_comes_before_the_next_read() {
    for kind in Kind::EVERY {
        let table = Table::default();
        let (handle, failing) = failing_removals(&table);
        let (local, other) = (Local::on(handle), Local::on(table));
        local.price("tea");
        assert!(local.change(1, kind).unwrap_err().contains("disk on fire"));
        assert_eq!(local.price("tea"), 1, "while {kind:?} is undelivered");

        failing.store(false, SeqCst);
        assert_eq!(local.price("tea"), 1, "after {kind:?} could be delivered");
        assert_eq!(other.price("tea"), 1);
        assert!(local.hits("tea"));
    }
}

#[test]
fn an_idle_process_still_delivers() {
    let table = Table::default();
    let (handle, failing) = failing_removals(&table);
    let (idle, other) = (Local::on(handle), Local::on(table));
    other.price("tea");
    other.set_price(1);
    idle.change(1, Kind::Tag).unwrap_err();
    failing.store(false, SeqCst);
    eventually("the invalidation is delivered", || other.price("tea") == 1);
}

#[test]
fn an_undelivered_invalidation_outlives_its_proxy() {
    let (handle, failing) = failing_removals(&Table::default());
    let engine = Arc::new(handle);
    let first = Local::on(engine.clone());
    first.price("tea");
    first.change(1, Kind::Entry).unwrap_err();
    drop(first);
    failing.store(false, SeqCst);
    let second = Local::on(engine);
    second.set_price(1);
    assert_eq!(second.price("tea"), 1);
}

#[test]
fn a_slowly_failing_engine_is_left_alone_by_callers_until_it_recovers() {
    let (down, waits) = (Arc::new(AtomicBool::new(true)), Arc::new(AtomicUsize::new(0)));
    let caller = thread::current().id();
    let local = Local::on(Table::default().hooked({
        let (down, waits) = (down.clone(), waits.clone());
        move |_, _| {
            if !down.load(SeqCst) {
                return Ok(());
            }
            waits.fetch_add(usize::from(thread::current().id() == caller), SeqCst);
            thread::sleep(Duration::from_millis(250));
            Err(EngineError::new("timed out"))
        }
    }));
    (0..100).for_each(|_| assert!(!local.hits("tea")));
    assert!(local.shop.cache().invalidate_all().unwrap_err().to_string().contains("timed out"));
    assert_eq!(waits.load(SeqCst), 1);

    down.store(false, SeqCst);
    eventually("caching resumes", || local.hits("tea"));
}

#[test]
fn losing_any_key_is_a_miss() {
    let table = Table::default();
    let local = Local::on(table.clone());
    local.price("tea");
    for (price, key) in (1..).zip(table.keys()) {
        table.rows().remove(&key);
        local.set_price(price);
        assert_eq!(local.price("tea"), price, "without {key}");
        assert!(local.hits("tea"));
    }
}

#[test]
fn an_invalidated_entry_stays_dead_when_its_bytes_come_back() {
    for kind in Kind::EVERY {
        let table = Table::default();
        let local = Local::on(table.clone());
        local.price("tea");
        let mut old = table.rows().clone();
        old.retain(|key, _| is_entry(key));
        local.change(1, kind).unwrap();
        local.price("tea");
        table.rows().extend(old);
        assert_eq!(local.price("tea"), 1, "after {kind:?}");
    }
}

#[test]
fn damage_to_any_key_is_a_miss_and_is_mended() {
    let table = Table::default();
    let local = Local::on(table.clone());
    local.price("tea");
    let mut random = fastrand::Rng::with_seed(6);
    let mut price = 0;
    for key in table.keys() {
        for round in 0..30 {
            {
                let mut rows = table.rows();
                let bytes = &mut rows.get_mut(&key).unwrap().0;
                let place = random.usize(..bytes.len());
                match round % 3 {
                    0 => bytes.truncate(place),
                    1 => bytes[place] ^= 1 << random.u8(..8),
                    _ => *bytes = std::iter::repeat_with(|| random.u8(..)).take(round).collect(),
                }
            }
            price += 1;
            local.set_price(price);
            assert_eq!(local.price("tea"), price, "round {round} on {key}");
            assert!(local.hits("tea"), "round {round} on {key}");
        }
    }
    assert!(local.engine_errors() >= 30, "a damaged entry is counted");
}

#[test]
fn an_entry_under_another_calls_key_is_a_miss() {
    let table = Table::default();
    let local = Local::on(table.clone());
    local.shop.entries().price_later("tea").set(1).unwrap();
    local.shop.entries().price_later("jam").set(2).unwrap();
    let keys = table.entry_keys();
    let values = [1, 0].map(|index| table.rows()[&keys[index]].clone());
    table.rows().extend(keys.into_iter().zip(values));
    assert_eq!(local.shop.entries().price_later("tea").peek(), None);
    assert_eq!(local.shop.entries().price_later("jam").peek(), None);
}

#[test]
fn a_load_that_the_store_knows_nothing_of_is_not_joined_after_an_invalidation() {
    for failing_call in [Call::Get, Call::Set] {
        let (table, failing) = (Table::default(), AtomicBool::new(true));
        let slow = Local::on(table.hooked(move |call, _| {
            let fails = call == failing_call && failing.swap(false, SeqCst);
            if fails { Err(EngineError::new("hiccup")) } else { Ok(()) }
        }));
        thread::scope(|scope| {
            let pause = slow.source.pause_next_load();
            scope.spawn(|| slow.price("tea"));
            pause.wait_until_reached();
            slow.set_price(1);
            Local::on(table).change(1, Kind::Entry).unwrap();
            let later = scope.spawn(|| slow.price("tea"));
            eventually("the later caller is answered", || later.is_finished());
            assert_eq!(later.join().unwrap(), 1);
        });
    }
}

#[tokio::test]
async fn a_failed_async_load_leaves_no_lease_once_its_proxy_is_dropped() {
    let (table, released) = (Table::default().with_leases(), Arc::new(AtomicBool::new(false)));
    let flag = released.clone();
    let local = Local::on(table.hooked(move |call, key| {
        if call == Call::Remove && key.contains("~lease") {
            thread::sleep(Duration::from_millis(20));
            flag.store(true, SeqCst);
        }
        Ok(())
    }));
    local.source.failing.store(true, SeqCst);
    local.shop.price_later("tea").await.unwrap_err();
    drop(local);
    assert!(released.load(SeqCst));
}

#[test]
fn a_process_does_not_wait_for_a_lease_that_it_failed_to_free() {
    let (handle, _) = failing_removals(&Table::default().with_leases());
    let local = Local::on(handle);
    local.source.failing.store(true, SeqCst);
    local.shop.price("tea").unwrap_err();
    local.source.failing.store(false, SeqCst);
    let retry = thread::spawn(move || local.price("tea"));
    eventually("the retry is answered", || retry.is_finished());
    assert_eq!(retry.join().unwrap(), 0);
}
