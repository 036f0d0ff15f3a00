//! Real `fork`s, and what must hold after one on any store.

use std::io::{PipeReader, PipeWriter, Read, Write, pipe};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use fork::Fork;

use super::client::{Client, Kind, Local};
use super::crossing::{self, Follows};
use super::peer::Peer;
use crate::polling::eventually;

/// One side of a fork. The two sides take turns.
pub struct Side(PipeReader, PipeWriter);

impl Side {
    /// Returns when the other side has got as far.
    pub fn meet(&mut self) {
        self.1.write_all(&[0]).unwrap();
        self.0.read_exact(&mut [0]).expect("the other side should still run");
    }
}

/// Forks, and gives each side its copy of `state`. True if the child neither panics nor hangs.
pub fn fork<T>(
    state: T,
    parent: impl FnOnce(T, &mut Side),
    child: impl FnOnce(T, &mut Side),
) -> bool {
    let ((from_parent, to_child), (from_child, to_parent)) = (pipe().unwrap(), pipe().unwrap());
    let Fork::Parent(id) = fork::fork().unwrap() else {
        drop((to_child, from_child));
        std::thread::spawn(|| {
            std::thread::sleep(Duration::from_secs(90));
            std::process::abort();
        });
        let run = AssertUnwindSafe(|| child(state, &mut Side(from_parent, to_parent)));
        std::process::exit(catch_unwind(run).is_err().into());
    };
    drop((from_parent, to_parent));
    parent(state, &mut Side(from_child, to_child));
    fork::waitpid(id).unwrap() == 0
}

/// Waits, by the timer, for a load that does not finish.
fn wait_out_a_lease(url: &str) {
    let hanging = Local::open(url);
    let waiting =
        Local::with(|builder| builder.engine_url(url).max_wait(Duration::from_millis(50)));
    hanging.change(0, Kind::All).unwrap();
    std::thread::scope(|scope| {
        let pause = hanging.source.pause_next_load();
        scope.spawn(|| pollster::block_on(hanging.shop.price_later("tea")));
        pause.wait_until_reached();
        pollster::block_on(waiting.shop.price_later("tea")).unwrap();
    });
    assert_eq!(waiting.engine_errors(), 0);
}

/// The parent has used every background thread. It then closes the store, as a daemon's does.
pub fn a_daemon_caches_and_sees_every_invalidation(url: &str) {
    let local = Local::open(url);
    wait_out_a_lease(url);
    local.price("tea");
    (0..3).for_each(|_| assert!(local.hits("tea")));
    let parent = |local, side: &mut Side| {
        side.meet();
        drop(local);
        side.meet();
    };
    assert!(fork(local, parent, |local, side| {
        assert!(local.hits("tea"));
        side.meet();
        side.meet();
        for (price, kind) in (1..).zip([Kind::All, Kind::Entry]) {
            local.set_price(price);
            Peer::start(url).change(price, kind).unwrap();
            assert_eq!(local.price("tea"), price);
        }
        crossing::every_invalidation_crosses(&local, &Peer::start(url), Follows::AtOnce);
        wait_out_a_lease(url);
        assert_eq!(local.engine_errors(), 0);
    }));
}

/// The first invalidation comes while the child sleeps, so nobody is there to hear of it.
pub fn parent_and_child_see_each_others_invalidations(local: Local, settle: impl Fn(&Local)) {
    let hears = |local: &Local, side: &mut Side, price| {
        settle(local);
        local.set_price(price);
        side.meet();
        eventually("it arrives", || local.price("tea") == price);
        side.meet();
    };
    let tells = |local: &Local, side: &mut Side, price| {
        side.meet();
        local.change(price, Kind::Tag).unwrap();
        side.meet();
    };
    settle(&local);
    let parent = |local: Local, side: &mut Side| {
        local.change(1, Kind::All).unwrap();
        side.meet();
        tells(&local, side, 2);
        hears(&local, side, 3);
    };
    assert!(fork(local, parent, |local, side| {
        side.meet();
        local.set_price(1);
        assert_eq!(local.price("tea"), 1);
        hears(&local, side, 2);
        tells(&local, side, 3);
    }));
}
