//! Write-through: of writes and loads that overlap, an older value is never what is left.

use std::sync::atomic::Ordering::SeqCst;

use crate::engines::Bytes;
use crate::scheduler::{explore, together};
use crate::world::{A, Engine, Method, World};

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
