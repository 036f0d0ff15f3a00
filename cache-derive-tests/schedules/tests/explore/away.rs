//! Loads that leave their caller, and errors that reach more than one.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use cache_api::Proxy;

use crate::scheduler::{cancel, explore, together, wait_until};
use crate::world::{A, Engine, MAX_WAIT, Method, Refused, TTL, World};

#[test]
fn a_detached_load_runs_once_whenever_its_callers_give_up() {
    explore(80, Engine::DISTINCT, |engine| {
        let world = World::new(engine);
        let give_up = || cancel(world.proxy.detached(A));
        together(&[&give_up, &give_up, &|| world.read(Method::Detached, A, 1)]);
        world.assert_hits(Method::Detached, A);
        assert!(world.loads() == 1, "{} loads", world.loads());
    });
}

#[test]
fn a_slow_caller_and_its_load_agree_on_who_answers() {
    explore(80, Engine::DISTINCT, |engine| {
        let world = World::new(engine);
        world.read(Method::Hurried, A, 1);
        world.clock.advance(TTL);
        let read = || world.read(Method::Hurried, A, 1);
        together(&[&read, &read]);
        assert_eq!(world.proxy.cache().stats().total().calls, 3);
    });
}

#[test]
fn a_slow_caller_takes_no_value_that_was_invalidated() {
    explore(80, Engine::DISTINCT, |engine| {
        let world = World::new(engine);
        world.read(Method::Hurried, A, 1);
        world.clock.advance(TTL);
        let write = || world.change(|_| world.proxy.entries().hurried(A).invalidate().unwrap());
        together(&[&|| world.read(Method::Hurried, A, 2), &write]);
    });
}

#[test]
fn callers_that_find_a_refresh_overdue_start_one_more() {
    explore(60, [Engine::Memory, Engine::CallSites, Engine::Objects], |engine| {
        let (world, stage) = (World::new(engine), Arc::new(AtomicU32::new(0)));
        world.read(Method::Eager, A, 1);
        let hung = Arc::clone(&stage);
        world.script(move || {
            hung.store(1, SeqCst);
            wait_until(|| hung.load(SeqCst) == 2);
            Err(Refused)
        });
        world.clock.advance(TTL);
        let read = || world.read(Method::Eager, A, 1);
        read();
        wait_until(|| stage.load(SeqCst) == 1);
        world.clock.advance(MAX_WAIT);
        together(&[&read, &read]);
        wait_until(|| world.proxy.entries().eager(A).peek().is_some());
        stage.store(2, SeqCst);
        assert_eq!(world.loads(), 3);
    });
}

#[test]
fn a_shared_error_reaches_no_call_that_began_after_it() {
    explore(60, Engine::DISTINCT, |engine| {
        let world = World::new(engine);
        world.script(|| Err(Refused));
        let call = || {
            let _first = world.call(Method::Sharing, A);
            world.read(Method::Sharing, A, 1);
        };
        together(&[&call, &call, &call]);
        assert_eq!(world.loads(), 2);
    });
}
