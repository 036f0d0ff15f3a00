//! Conditions that a load finds as it runs, against invalidations that come meanwhile.

use cache_api::Proxy;

use crate::scheduler::{explore, together};
use crate::world::{A, B, Engine, Method, World};

#[test]
fn a_tracked_result_never_outlives_what_it_read() {
    explore(100, Engine::DISTINCT, |engine| {
        let world = World::new(engine);
        let read = || world.read(Method::Tracked, A, 2);
        let by_key = || world.change(|_| world.proxy.entries().get(A).invalidate().unwrap());
        let by_tag = || world.change(|_| world.proxy.cache().invalidate_tag("all").unwrap());
        together(&[&read, &read, &by_key, &by_tag]);
        world.assert_hits(Method::Tracked, A);
    });
}

#[test]
fn a_call_on_self_catches_an_invalidation_at_any_moment() {
    explore(100, Engine::DISTINCT, |engine| {
        let world = World::new(engine);
        let read = || world.read(Method::Inward, A, 2);
        let by_key = || world.change(|_| world.proxy.entries().get(A).invalidate().unwrap());
        let by_tag = || world.change(|_| world.proxy.cache().invalidate_tag("all").unwrap());
        together(&[&read, &read, &by_key, &by_tag]);
        world.assert_hits(Method::Inward, A);
    });
}

#[test]
fn a_chain_that_is_being_cut_loses_no_invalidation() {
    explore(300, [true, false], |is_by_key| {
        // There is room for the last two links. Another entry evicts the earlier of them.
        let world = World::with_capacity(Engine::CallSites, 2);
        world.read(Method::Chained, A, 1);
        let evict = || world.read(Method::Sharing, B, 1);
        let write = || {
            world.change(|_| match is_by_key {
                true => world.proxy.entries().get(A).invalidate().unwrap(),
                false => world.proxy.cache().invalidate_tag("all").unwrap(),
            });
        };
        together(&[&evict, &write]);
        world.read(Method::Chained, A, 1);
    });
}

#[test]
fn a_tag_from_the_value_catches_an_invalidation_at_any_moment() {
    explore(100, Engine::DISTINCT, |engine| {
        let world = World::new(engine);
        let read = || world.read(Method::Labelled, A, 2);
        let write = || world.change(|_| world.proxy.cache().invalidate_tag("all").unwrap());
        together(&[&read, &read, &write]);
        world.assert_hits(Method::Labelled, A);
    });
}

#[test]
fn batches_in_opposite_orders_end_and_heed_an_invalidation() {
    explore(80, Engine::DISTINCT, |engine| {
        let world = World::new(engine);
        let write = || world.change(|_| world.proxy.cache().invalidate_all().unwrap());
        let read = |id| world.read(Method::Batched, id, 2);
        together(&[&|| read(A), &|| read(B), &write]);
        world.assert_hits(Method::Batched, A);
    });
}
