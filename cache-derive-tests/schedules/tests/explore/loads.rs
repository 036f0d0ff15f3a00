//! One load per key, and never a hang: the scheduler reports a wait that nothing will end.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use cache_api::Proxy;

use crate::engines::Bytes;
use crate::scheduler::{cancel, explore, pairs, together, wait_until};
use crate::world::{A, B, Engine, MAX_WAIT, Method, Refused, World, unwind};

fn cases() -> Vec<(Engine, Method)> {
    pairs(&Engine::DISTINCT, &Method::PLAIN)
}

#[test]
fn callers_of_one_key_share_one_load() {
    explore(60, pairs(&Engine::ALL, &Method::PLAIN), |(engine, method)| {
        let world = World::new(engine);
        let read = || world.read(method, A, 2);
        together(&[&read, &read, &read]);
        assert_eq!(world.loads(), 1);
        let stats = world.proxy.cache().stats().total();
        assert_eq!((stats.misses, stats.hits + stats.joined), (1, 5));
    });
}

#[test]
fn processes_share_one_load_through_a_lease() {
    explore(100, Method::PLAIN, |method| {
        let [here, there] = World::processes(&Bytes::new(true));
        together(&[&|| here.read(method, A, 1), &|| there.read(method, A, 1)]);
        assert_eq!(here.loads(), 1);
    });
}

#[test]
fn different_keys_do_not_wait_for_each_other() {
    explore(40, cases(), |(engine, method)| {
        let world = World::new(engine);
        let data = Arc::clone(&world.data);
        world.script(move || {
            wait_until(|| data.loads.load(SeqCst) == 2);
            Ok(())
        });
        together(&[&|| world.read(method, A, 3), &|| world.read(method, B, 3)]);
        assert_eq!(world.loads(), 2);
    });
}

#[test]
fn one_waiter_takes_over_from_a_panic() {
    explore(60, cases(), |(engine, method)| {
        let (world, panics) = (World::new(engine), AtomicU32::new(0));
        world.script(|| unwind());
        let call = || {
            if let Err(panic) = catch_unwind(AssertUnwindSafe(|| world.read(method, A, 1))) {
                assert!(panic.is::<Refused>());
                panics.fetch_add(1, SeqCst);
            }
        };
        together(&[&call, &call, &call]);
        assert_eq!((panics.into_inner(), world.loads()), (1, 2));
    });
}

#[test]
fn a_cancelled_leader_or_waiter_strands_nobody() {
    explore(120, Engine::DISTINCT, |engine| {
        let world = World::new(engine);
        let (read, give_up) = (|| world.read(Method::Fetch, A, 1), || cancel(world.proxy.fetch(A)));
        together(&[&give_up, &read, &read]);
        assert!(world.loads() <= 2);
        world.assert_hits(Method::Fetch, A);
    });
}

#[test]
fn an_error_goes_only_to_the_caller_that_met_it() {
    explore(60, cases(), |(engine, method)| {
        let (world, errors) = (World::new(engine), AtomicU32::new(0));
        world.script(|| Err(Refused));
        let call = || _ = errors.fetch_add(world.call(method, A).is_err().into(), SeqCst);
        together(&[&call, &call, &call]);
        assert_eq!((errors.into_inner(), world.loads()), (1, 2));
    });
}

#[test]
fn every_caller_gets_its_turn_when_all_loads_fail() {
    explore(40, cases(), |(engine, method)| {
        let world = World::new(engine);
        (0..4).for_each(|_| world.script(|| Err(Refused)));
        let call = || assert!(world.call(method, A).is_err());
        together(&[&call, &call, &call, &call]);
        assert_eq!(world.loads(), 4);
    });
}

#[test]
fn a_waiter_relieves_a_load_that_has_run_for_max_wait() {
    explore(60, cases(), |(engine, method)| {
        let (world, served) = (World::new(engine), Arc::new(AtomicU32::new(0)));
        let (clock, seen) = (world.clock.clone(), Arc::clone(&served));
        let is_stuck = Arc::new(AtomicU32::new(0));
        let stuck = Arc::clone(&is_stuck);
        world.script(move || {
            clock.advance(MAX_WAIT);
            stuck.store(1, SeqCst);
            wait_until(|| seen.load(SeqCst) > 0);
            Ok(())
        });
        let latecomer = || {
            wait_until(|| is_stuck.load(SeqCst) == 1);
            world.read(method, A, 1);
            served.fetch_add(1, SeqCst);
        };
        together(&[&|| world.read(method, A, 1), &latecomer, &latecomer]);
        world.assert_hits(method, A);
        assert_eq!(world.loads(), 2);
    });
}

#[test]
fn loads_that_call_each_other_both_end() {
    explore(60, cases(), |(engine, method)| {
        let world = World::new(engine);
        for _ in 0..2 {
            let inner = world.clone();
            world.script(move || inner.call(method, A).and(inner.call(method, B)).map(drop));
        }
        together(&[&|| world.read(method, A, 1), &|| world.read(method, B, 1)]);
        world.assert_hits(method, A);
        world.assert_hits(method, B);
    });
}
