//! The methods of a byte engine, called directly.

use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

use super::{Retention, block_on, unique_name};
use crate::__private::conformance::{LONGEST_TTL, PREFIX, store_key};
use crate::{CacheEngine, Key, Operation};

const HOUR: Duration = Duration::from_secs(3600);
const MOMENT: Duration = Duration::from_millis(1);

type Step = Operation<Vec<u8>>;
type Replies = Vec<Option<Vec<u8>>>;

struct Subject<'a> {
    engine: &'a dyn CacheEngine<Value = Vec<u8>>,
    retention: Retention,
    run: String,
}

pub(super) fn check(engine: &dyn CacheEngine<Value = Vec<u8>>, retention: Retention) {
    for through_async in [false, true] {
        let subject = Subject { engine, retention, run: unique_name() };
        let batch = |steps| {
            let replies = if through_async {
                block_on(engine.batch_async(steps))
            } else {
                engine.batch(steps)
            };
            replies.expect("a batch must succeed")
        };
        subject.batches_run_in_order(&batch);
        if engine.supports_leases() && retention == Retention::Keeps {
            subject.lifetimes_are_kept(&batch);
        }
    }
    let subject = Subject { engine, retention, run: unique_name() };
    subject.values_come_back_whole();
    subject.similar_keys_stay_apart();
    subject.every_ttl_is_accepted();
    subject.async_methods_reach_the_same_entries();
    if engine.supports_leases() && retention == Retention::Keeps {
        subject.one_of_many_racers_wins();
    }
}

impl Subject<'_> {
    fn key(&self, name: &str) -> Key {
        store_key(format!("{PREFIX}:{}:{name}", self.run))
    }

    fn get(&self, key: &Key) -> Option<Vec<u8>> {
        self.engine.get(key).expect("`get` must succeed")
    }

    fn set(&self, key: &Key, value: &[u8], ttl: Duration) {
        self.engine.set(key.clone(), value.to_vec(), ttl).expect("`set` must succeed");
    }

    #[track_caller]
    fn expect(&self, found: Option<Vec<u8>>, wanted: Option<&[u8]>, promise: &str) {
        let forgotten = found.is_none() && self.retention == Retention::MayForget;
        assert!(forgotten || found.as_deref() == wanted, "{promise}");
    }

    fn values_come_back_whole(&self) {
        let key = self.key("value");
        self.expect(self.get(&key), None, "a key that was never set must be absent");
        let large: Vec<u8> = (0..1 << 20).map(|index| (index % 251) as u8).collect();
        for value in [&b"first"[..], b"", b"\0\r\n\xff\xfe", &large, b"last"] {
            self.set(&key, value, HOUR);
            self.expect(self.get(&key), Some(value), "`get` must return the bytes last set");
        }
        self.engine.purge().expect("`purge` must succeed");
        self.expect(self.get(&key), Some(b"last"), "`purge` must keep what has not expired");
        self.engine.remove(&key).expect("`remove` must succeed");
        self.expect(self.get(&key), None, "a removed key must be absent");
        self.engine.remove(&key).expect("removing an absent key must succeed");
    }

    fn similar_keys_stay_apart(&self) {
        let long = "x".repeat(150);
        let names =
            ["a", "A", "a:", "a.b", "a_b", "a%20", "~a", &format!("{long}1"), &format!("{long}2")];
        for name in names {
            self.set(&self.key(name), name.as_bytes(), HOUR);
        }
        self.engine.remove(&self.key("a")).expect("`remove` must succeed");
        for name in &names[1..] {
            let found = self.get(&self.key(name));
            self.expect(found, Some(name.as_bytes()), "keys that differ must not share a value");
        }
    }

    fn every_ttl_is_accepted(&self) {
        let key = self.key("ttl");
        for ttl in [Duration::from_nanos(1), Duration::from_micros(500), LONGEST_TTL] {
            self.set(&key, b"value", ttl);
        }
        self.expect(self.get(&key), Some(b"value"), "a TTL of a hundred years must not overflow");
        self.engine.remove(&key).expect("`remove` must succeed");
    }

    fn async_methods_reach_the_same_entries(&self) {
        let (engine, key) = (self.engine, self.key("async"));
        block_on(engine.set_async(key.clone(), b"one".into(), HOUR))
            .expect("`set_async` must succeed");
        self.expect(self.get(&key), Some(b"one"), "`get` must see `set_async`");
        self.set(&key, b"two", HOUR);
        let found = block_on(engine.get_async(&key)).expect("`get_async` must succeed");
        self.expect(found, Some(b"two"), "`get_async` must see `set`");
        block_on(engine.remove_async(&key)).expect("`remove_async` must succeed");
        self.expect(self.get(&key), None, "`get` must see `remove_async`");
        block_on(engine.purge_async()).expect("`purge_async` must succeed");
    }

    fn batches_run_in_order(&self, batch: &dyn Fn(Vec<Step>) -> Replies) {
        assert!(batch(Vec::new()).is_empty(), "an empty batch must have no replies");
        let (a, b) = (self.key("a"), self.key("b"));
        let get = |key: &Key| Step::Get(key.clone());
        let replies = batch(vec![
            get(&a),
            set(&a, b"1", HOUR),
            set(&a, b"2", HOUR),
            get(&b),
            get(&a),
            Step::Remove(a.clone()),
            get(&a),
        ]);
        assert_eq!(replies.len(), 4, "a batch must have one reply for each `Get`");
        for (found, wanted) in replies.into_iter().zip([None, None, Some(&b"2"[..]), None]) {
            self.expect(found, wanted, "the steps of a batch must take effect in order");
        }

        let keys: Vec<_> = (0..600).map(|number| self.key(&number.to_string())).collect();
        batch(keys.iter().map(|key| set(key, key.to_string().as_bytes(), HOUR)).collect());
        for (key, found) in keys.iter().zip(batch(keys.iter().map(get).collect())) {
            self.expect(
                found,
                Some(key.to_string().as_bytes()),
                "replies must be in the order asked",
            );
        }
        batch(keys.iter().cloned().map(Step::Remove).collect());
        let left = batch(keys.iter().map(get).collect());
        assert!(left.iter().all(Option::is_none), "a batch must remove every key it names");
    }

    fn lifetimes_are_kept(&self, batch: &dyn Fn(Vec<Step>) -> Replies) {
        let [long, cut, short, absent] =
            ["long", "cut", "short", "absent"].map(|name| self.key(name));
        batch(vec![
            set_if_absent(&long, b"first"),
            set_if_absent(&long, b"second"),
            Step::Prolong { key: long.clone(), ttl: MOMENT },
            set(&cut, b"value", HOUR),
            Step::Expire { key: cut.clone(), ttl: MOMENT },
            set(&short, b"value", MOMENT),
        ]);
        self.await_expiry(&cut, MOMENT, "`Expire` must shorten a key's life");
        self.await_expiry(&short, MOMENT, "an engine with leases must honour `ttl`");
        self.expect(
            self.get(&long),
            Some(b"first"),
            "`SetIfAbsent` and `Prolong` must leave a live key",
        );

        for key in [&absent, &short] {
            batch(vec![Step::Prolong { key: key.clone(), ttl: HOUR }]);
            batch(vec![Step::Expire { key: key.clone(), ttl: HOUR }]);
            self.expect(
                self.get(key),
                None,
                "`Prolong` and `Expire` must not create or revive a key",
            );
        }
        batch(vec![set_if_absent(&short, b"again")]);
        self.expect(self.get(&short), Some(b"again"), "`SetIfAbsent` must replace an expired key");

        // A slow machine may let the key expire before it is prolonged; then a longer TTL is tried.
        let prolonged = [50, 500, 5000].map(Duration::from_millis).into_iter().any(|ttl| {
            let prolong = Step::Prolong { key: long.clone(), ttl: HOUR };
            batch(vec![set(&long, b"value", ttl), prolong, set(&short, b"value", ttl)]);
            self.await_expiry(&short, ttl, "an engine with leases must honour `ttl`");
            self.get(&long).is_some()
        });
        assert!(prolonged, "`Prolong` must lengthen a key's life");
    }

    fn await_expiry(&self, key: &Key, ttl: Duration, promise: &str) {
        let deadline = Instant::now() + ttl + Duration::from_secs(2);
        loop {
            // Read first, so that a stall after the `get` cannot fail the check.
            let is_late = Instant::now() > deadline;
            if self.get(key).is_none() {
                return;
            }
            assert!(!is_late, "{promise}");
            thread::sleep(Duration::from_millis(5));
        }
    }

    fn one_of_many_racers_wins(&self) {
        for round in 0..20 {
            let (key, start) = (&self.key(&format!("race-{round}")), &Barrier::new(4));
            let seen = thread::scope(|scope| {
                let race = |racer: u8| {
                    scope.spawn(move || {
                        start.wait();
                        let steps = vec![set_if_absent(key, &[racer]), Step::Get(key.clone())];
                        self.engine.batch(steps).expect("a batch must succeed")
                    })
                };
                [0, 1, 2, 3].map(race).map(|racer| racer.join().expect("a racer must finish"))
            });
            let winner = [self.get(key)];
            assert!(seen.iter().all(|one| *one == winner), "`SetIfAbsent` must be atomic");
        }
    }
}

fn set(key: &Key, value: &[u8], ttl: Duration) -> Step {
    Step::Set { key: key.clone(), value: value.into(), ttl }
}

fn set_if_absent(key: &Key, value: &[u8]) -> Step {
    Step::SetIfAbsent { key: key.clone(), value: value.into(), ttl: HOUR }
}
