//! A call that starts after an invalidation has returned never gets an older value.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use cache_api::Proxy;

use crate::engines::Bytes;
use crate::scheduler::{block_on, cancel, explore, pairs, together, wait_until};
use crate::world::{A, Engine, Method, Refused, TTL, Value, World};

#[derive(Clone, Copy, Debug)]
enum Kind {
    Entry,
    Method,
    Tag,
    All,
    Scope,
    ScopeTag,
    Set,
    Dependency,
    PanickedWrite,
    CancelledWrite,
}

fn change(world: &World, kind: Kind, method: Method) {
    let (proxy, cache) = (&world.proxy, world.proxy.cache());
    world.change(|version| {
        let value = Value { id: A, version, _copy: Default::default() };
        match (kind, method) {
            (Kind::Entry, Method::Get) => proxy.entries().get(A).invalidate(),
            (Kind::Entry, Method::Fetch) => block_on(proxy.entries().fetch(A).invalidate_async()),
            (Kind::Entry, Method::Sturdy) => proxy.entries().sturdy(A).invalidate(),
            (Kind::Entry, Method::Eager) => proxy.entries().eager(A).invalidate(),
            (Kind::Set, Method::Get) => proxy.entries().get(A).set(value),
            (Kind::Set, Method::Fetch) => {
                block_on(proxy.entries().fetch(A).set_async((A, version)))
            }
            (Kind::Set, Method::Sturdy) => proxy.entries().sturdy(A).set(value),
            (Kind::Set, Method::Eager) => proxy.entries().eager(A).set(value),
            (Kind::Entry | Kind::Set, _) => unreachable!("no case names an entry of {method:?}"),
            (Kind::Method, _) => cache.invalidate_method(&format!("{method:?}").to_lowercase()),
            (Kind::Tag, _) => cache.invalidate_tag("all"),
            (Kind::All, _) => cache.invalidate_all(),
            (Kind::Scope, _) => world.scope.invalidate(),
            (Kind::ScopeTag, _) => world.scope.invalidate_tag("all"),
            (Kind::Dependency, _) => return world.data.revision.store(version, SeqCst),
            (Kind::CancelledWrite, _) => return cancel(proxy.write_async(A)),
            (Kind::PanickedWrite, _) => {
                return assert!(catch_unwind(AssertUnwindSafe(|| proxy.write(A, true))).is_err());
            }
        }
        .unwrap();
    });
}

/// Three calls take a thread through a load or a wait, then L1, then L0.
fn race(world: &World, kind: Kind, method: Method) {
    together(&[&|| world.read(method, A, 3), &|| world.read(method, A, 3), &|| {
        change(world, kind, method);
        world.read(method, A, 1);
    }]);
    world.assert_hits(method, A);
}

fn races_loads_and_hits(kind: Kind) {
    let cases = pairs(&Engine::DISTINCT, &Method::PLAIN);
    explore(60, pairs(&[kind], &cases), |(kind, (engine, method))| {
        race(&World::new(engine), kind, method);
    });
}

#[test]
fn entry() {
    races_loads_and_hits(Kind::Entry);
}

#[test]
fn method() {
    races_loads_and_hits(Kind::Method);
}

#[test]
fn tag() {
    races_loads_and_hits(Kind::Tag);
}

#[test]
fn all() {
    races_loads_and_hits(Kind::All);
}

#[test]
fn scope() {
    races_loads_and_hits(Kind::Scope);
}

#[test]
fn scope_tag() {
    races_loads_and_hits(Kind::ScopeTag);
}

#[test]
fn set() {
    races_loads_and_hits(Kind::Set);
}

#[test]
fn dependency() {
    races_loads_and_hits(Kind::Dependency);
}

#[test]
fn write_that_panics() {
    races_loads_and_hits(Kind::PanickedWrite);
}

#[test]
fn write_that_is_cancelled() {
    races_loads_and_hits(Kind::CancelledWrite);
}

const BASIC: [Kind; 3] = [Kind::Entry, Kind::Tag, Kind::All];

#[test]
fn the_second_of_two_invalidations_does_not_return_early() {
    explore(60, pairs(&Engine::ALL, &BASIC), |(engine, kind)| {
        let world = World::new(engine);
        let writer = || {
            world.read(Method::Get, A, 2);
            change(&world, kind, Method::Get);
            world.read(Method::Get, A, 1);
        };
        together(&[&writer, &writer, &|| world.read(Method::Get, A, 3)]);
        world.assert_hits(Method::Get, A);
    });
}

#[test]
fn an_invalidated_entry_does_not_answer_for_an_error() {
    explore(60, pairs(&Engine::DISTINCT, &BASIC), |(engine, kind)| {
        let world = World::new(engine);
        world.read(Method::Sturdy, A, 1);
        world.clock.advance(TTL);
        (0..4).for_each(|_| world.script(|| Err(Refused)));
        let call = || drop(world.call(Method::Sturdy, A));
        together(&[&call, &call, &|| {
            change(&world, kind, Method::Sturdy);
            assert!(world.call(Method::Sturdy, A).is_err());
        }]);
        assert!(world.call(Method::Sturdy, A).is_err());
    });
}

#[test]
fn a_background_refresh_does_not_undo_an_invalidation() {
    let kinds = [Kind::Entry, Kind::Tag, Kind::Set];
    explore(60, pairs(&Engine::DISTINCT, &kinds), |(engine, kind)| {
        let world = World::new(engine);
        world.read(Method::Eager, A, 1);
        world.clock.advance(TTL);
        together(&[&|| world.read(Method::Eager, A, 2), &|| {
            change(&world, kind, Method::Eager);
            world.read(Method::Eager, A, 2);
        }]);
        world.read(Method::Eager, A, 1);
    });
}

#[test]
fn an_expired_entry_is_loaded_again_once() {
    explore(60, Engine::DISTINCT, |engine| {
        let world = World::new(engine);
        let read = || world.read(Method::Get, A, 3);
        read();
        world.change(|_| together(&[&read, &read, &|| world.clock.advance(TTL)]));
        read();
        assert_eq!(world.loads(), 2);
    });
}

#[test]
fn an_invalidation_reaches_another_process() {
    let kinds = [Kind::Entry, Kind::Tag, Kind::Scope, Kind::Set];
    explore(60, pairs(&[false, true], &kinds), |(has_leases, kind)| {
        let [here, there] = World::processes(&Bytes::new(has_leases));
        together(&[&|| there.read(Method::Get, A, 2), &|| here.read(Method::Get, A, 1), &|| {
            change(&here, kind, Method::Get);
            there.read(Method::Get, A, 1);
        }]);
        there.assert_hits(Method::Get, A);
    });
}

#[test]
fn a_load_that_another_process_invalidated_is_not_joined() {
    explore(100, pairs(&[false, true], &[false, true]), |(has_leases, begins_offline)| {
        let (store, is_invalidated) = (Bytes::new(has_leases), Arc::new(AtomicBool::new(false)));
        let [here, there] = World::processes(&store);
        let invalidated = Arc::clone(&is_invalidated);
        store.set_down(begins_offline);
        there.script(move || {
            store.set_down(false);
            change(&here, Kind::All, Method::Get);
            invalidated.store(true, SeqCst);
            Ok(())
        });
        together(&[&|| there.read(Method::Get, A, 1), &|| {
            wait_until(|| is_invalidated.load(SeqCst));
            there.read(Method::Get, A, 1);
        }]);
    });
}

#[test]
fn a_result_made_from_another_does_not_outlive_their_common_invalidation() {
    let cases = pairs(&Engine::DISTINCT, &[Kind::All, Kind::Scope, Kind::PanickedWrite]);
    explore(100, pairs(&cases, &[Method::Derived, Method::Get]), |((engine, kind), warm)| {
        let world = World::new(engine);
        world.read(warm, A, 1);
        together(&[&|| world.read(Method::Derived, A, 1), &|| change(&world, kind, Method::Get)]);
        world.assert_hits(Method::Derived, A);
    });
}
