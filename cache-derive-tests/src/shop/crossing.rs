//! What must hold between two clients that share only a store.

use std::thread;

use super::client::{Client, Kind, Local};
use crate::polling::eventually;

pub fn entries_are_shared(first: &dyn Client, second: &dyn Client) {
    first.set_price(1);
    second.set_price(2);
    assert_eq!((first.price("tea"), second.price("tea")), (1, 1));
    assert_eq!((second.price("jam"), first.price("jam")), (2, 2));
    assert_eq!((first.loads(), second.loads()), (1, 1));
}

/// How soon `reader` must follow.
#[derive(Clone, Copy, PartialEq)]
pub enum Follows {
    AtOnce,
    ByNotice,
}

pub fn every_invalidation_crosses(reader: &dyn Client, writer: &dyn Client, follows: Follows) {
    reader.price("tea");
    for (price, kind) in (10..).zip(Kind::EVERY) {
        reader.set_price(price);
        assert_ne!(reader.price("tea"), price, "before {kind:?}, the old value is cached");
        reader.price("jam");
        writer.change(price, kind).unwrap();
        if follows == Follows::ByNotice {
            eventually(&format!("{kind:?} arrives"), || reader.price("tea") == price);
            eventually("tea is cached again", || reader.hits("tea"));
        }
        assert_eq!(reader.price("tea"), price, "after {kind:?}");
        let is_wide = matches!(kind, Kind::Method | Kind::All | Kind::Scope | Kind::ParentScope);
        assert_eq!(reader.hits("jam"), !is_wide, "another key after {kind:?}");
    }
}

pub fn a_paused_load_cannot_undo_an_invalidation(slow: &Local, other: &dyn Client) {
    for (round, kind) in (1..).zip(Kind::EVERY) {
        let (old, new) = (round * 10, round * 10 + 1);
        slow.change(old, Kind::Entry).unwrap();
        thread::scope(|scope| {
            let pause = slow.source.pause_next_load();
            let load = scope.spawn(|| slow.price("tea"));
            pause.wait_until_reached();
            slow.set_price(new);
            other.change(new, kind).unwrap();
            drop(pause);
            assert_eq!(load.join().unwrap(), old);
        });
        assert_eq!(other.price("tea"), new, "the other client, after {kind:?}");
        assert_eq!(slow.price("tea"), new, "the slow client, after {kind:?}");
    }
}

pub fn nobody_waits_for_an_invalidated_load(slow: &Local, other: &dyn Client) {
    for (round, kind) in (1..).zip(Kind::EVERY) {
        let (old, new) = (round * 10, round * 10 + 1);
        slow.change(old, Kind::Entry).unwrap();
        thread::scope(|scope| {
            let pause = slow.source.pause_next_load();
            scope.spawn(|| slow.price("tea"));
            pause.wait_until_reached();
            slow.set_price(new);
            other.change(new, kind).unwrap();
            let (answer, answered) = std::sync::mpsc::channel();
            scope.spawn(move || {
                // Each goes first in turn, since the second finds the first one's entry.
                let clients: [&dyn Client; 2] =
                    if round % 2 == 0 { [slow, other] } else { [other, slow] };
                answer.send(clients.map(|client| client.price("tea")))
            });
            let prices = answered.recv_timeout(std::time::Duration::from_secs(60));
            assert_eq!(prices, Ok([new, new]), "after {kind:?}");
        });
        assert!(other.hits("tea"), "the late write must leave the fresh entry, after {kind:?}");
        assert_eq!(other.price("tea"), new);
    }
}
