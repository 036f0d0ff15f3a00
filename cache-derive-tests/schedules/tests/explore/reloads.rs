//! Reloads that overlap: once one has returned, no call gets a value from before it.

use crate::scheduler::{explore, pairs, together};
use crate::world::{A, Engine, Method, World};

#[test]
fn the_newest_success_stands() {
    explore(60, pairs(&Engine::DISTINCT, &[Method::Forced, Method::Hasty]), |(engine, method)| {
        let world = World::new(engine);
        world.read(method, A, 1);
        let reload = || {
            world.change(|version| {
                let value = match method {
                    Method::Forced => world.proxy.forced(A, true),
                    _ => world.proxy.hasty(A, true),
                };
                assert!(value.unwrap().version >= version, "a result from before the reload");
            });
            world.read(method, A, 1);
        };
        together(&[&reload, &reload, &reload, &|| world.read(method, A, 2)]);
        world.assert_hits(method, A);
    });
}
