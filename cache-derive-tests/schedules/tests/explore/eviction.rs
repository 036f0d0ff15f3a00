//! The call-site levels keep nothing that the engine has let go.

use std::sync::Arc;

use cache_api::Proxy;

use crate::scheduler::{explore, together};
use crate::world::{A, B, Engine, Method, World};

const WITH_CALL_SITES: [Engine; 3] = [Engine::CallSites, Engine::Memory, Engine::Wrapped];

/// Besides the world's own.
fn live_values(world: &World) -> usize {
    Arc::strong_count(&world.data.copies) - 1
}

#[test]
fn an_evicted_entry_does_not_escape_its_invalidation() {
    explore(200, WITH_CALL_SITES, |engine| {
        let world = World::with_capacity(engine, 1);
        together(&[&|| world.read(Method::Get, A, 4), &|| drop(world.proxy.get(B)), &|| {
            world.change(|_| world.proxy.entries().get(A).invalidate().unwrap())
        }]);
        world.assert_hits(Method::Get, A);
    });
}

#[test]
fn racing_loads_leave_no_more_than_the_capacity() {
    explore(200, WITH_CALL_SITES, |engine| {
        let world = World::with_capacity(engine, 1);
        let read = |ids: [_; 3]| ids.into_iter().for_each(|id| world.read(Method::Get, id, 1));
        together(&[&|| read([A, A, B]), &|| read([B, B, A]), &|| {
            world.proxy.cache().purge().unwrap();
        }]);
        world.proxy.cache().purge().unwrap();
        assert!(live_values(&world) <= 1);
    });
}

#[test]
fn a_purge_after_racing_invalidations_frees_everything() {
    explore(100, WITH_CALL_SITES, |engine| {
        let world = World::new(engine);
        let read = || world.read(Method::Get, A, 3);
        let invalidate = || world.proxy.entries().get(A).invalidate().unwrap();
        together(&[&read, &read, &invalidate]);
        world.proxy.cache().invalidate_all().unwrap();
        world.proxy.cache().purge().unwrap();
        assert_eq!(live_values(&world), 0);
    });
}
