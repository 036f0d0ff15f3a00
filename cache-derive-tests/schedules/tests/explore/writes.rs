//! Write-through: of writes and loads that overlap, an older value is never what is left.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use cache_api::Proxy;

use crate::engines::Bytes;
use crate::scheduler::{explore, together};
use crate::world::{A, Engine, Method, Value, World};

fn race(here: &World, there: &World) {
    let write = |world: &World| _ = world.proxy.write_through(A);
    together(&[&|| write(here), &|| write(there), &|| here.read(Method::Get, A, 1)]);
    for world in [here, there] {
        assert_eq!(world.call(Method::Get, A).unwrap().version, world.data.version.load(SeqCst));
    }
}

#[test]
fn between_threads() {
    explore(150, Engine::DISTINCT, |engine| {
        let world = World::new(engine);
        race(&world, &world);
    });
}

#[test]
fn between_processes() {
    explore(300, [true, false], |has_leases| {
        let [here, there] = World::processes(&Bytes::new(has_leases));
        race(&here, &there);
    });
}

#[test]
fn a_value_that_is_set_while_loads_end_is_not_lost() {
    explore(300, [Engine::Memory, Engine::CallSites, Engine::Wrapped, Engine::Objects], |engine| {
        let world = World::new(engine);
        let entry = || world.proxy.entries().get(A);
        let read = || world.read(Method::Get, A, 1);
        let set = || entry().set(Value { id: A, version: 7, _copy: Arc::default() }).unwrap();
        together(&[&read, &read, &set]);
        assert_eq!(entry().peek().map(|value| value.version), Some(7));
    });
}
