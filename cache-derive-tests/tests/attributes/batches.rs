//! `batch`: an entry for each element.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex};

use cache_api::{Outcome, Proxy, cached_proxy};
use cache_derive_tests::engines::each;
use cache_derive_tests::{Backend, Caller, Down, Events, Task, block_on};

const ABSENT: u64 = 0;

#[derive(Clone, Default)]
struct Users {
    /// Its reply is added to each id.
    backend: Backend,
    asked: Arc<Mutex<Vec<Vec<u64>>>>,
}

impl Users {
    fn ask(&self, ids: &[u64]) {
        self.asked.lock().unwrap().push(ids.to_vec());
    }

    fn take(&self) -> Vec<Vec<u64>> {
        std::mem::take(&mut self.asked.lock().unwrap())
    }
}

#[cached_proxy(serde, ttl = "1h")]
impl Users {
    #[cached(batch = ids, tags("user:{ids}"), when = |name| !name.ends_with("13"))]
    fn names(&self, lang: String, ids: &[u64]) -> HashMap<u64, String> {
        self.ask(ids);
        ids.iter().filter(|id| **id != ABSENT).map(|id| (*id, format!("{lang}{id}"))).collect()
    }

    #[cached(batch = ids)]
    async fn scores(&self, ids: Vec<u64>) -> Result<BTreeMap<u64, u64>, Down> {
        self.ask(&ids);
        let bonus = u64::from(self.backend.load_async().await?);
        Ok(ids.into_iter().map(|id| (id, id + bonus)).collect())
    }

    #[cached(batch = ids, max_wait = "0s")]
    async fn hasty(&self, ids: &[u64]) -> Result<Vec<u32>, Down> {
        Ok(vec![self.backend.load_async().await?; ids.len()])
    }

    /// It forgets `ABSENT`, which a `Vec` must not.
    #[cached(batch = ids, bypass = skip, ignore(skip))]
    fn doubled(&self, ids: &[u64], skip: bool) -> Vec<u64> {
        let _ = skip;
        self.ask(ids);
        ids.iter().filter(|id| **id != ABSENT).map(|id| id * 2).collect()
    }

    #[updates(names("en".into(), id) = name.to_owned())]
    #[invalidates(doubled(id))]
    fn rename(&self, id: u64, name: &str) {
        let _ = (id, name);
    }
}

fn on_each_engine(check: impl Fn(&CachedUsers, &Users)) {
    each(|| CachedUsers::wrap(Users::default()), |users| check(&users, users.inner()));
}

fn scores(users: &CachedUsers, ids: &[u64]) -> Caller<Result<Vec<u64>, Down>> {
    let ids = ids.to_vec();
    Caller::start(users, |users| Ok(block_on(users.scores(ids))?.into_values().collect()))
}

#[test]
fn only_the_missing_elements_are_loaded_in_their_order_and_once() {
    on_each_engine(|users, inner| {
        assert_eq!(users.doubled(&[1, 2], false), [2, 4]);
        assert_eq!(users.doubled(&[5, 1, 3, 5, 2, 1], false), [10, 2, 6, 10, 4, 2]);
        assert_eq!(users.doubled(&[3, 2], false), [6, 4]);
        assert!(users.doubled(&[], false).is_empty());
        assert_eq!(inner.take(), [vec![1, 2], vec![5, 3]]);
        let stats = users.cache().stats().total();
        assert_eq!((stats.calls, stats.misses), (10, 4));
    });
}

#[test]
fn an_absent_element_is_cached_as_absent_and_other_arguments_are_part_of_the_key() {
    on_each_engine(|users, inner| {
        let expected = HashMap::from([(1, "en1".to_owned()), (13, "en13".to_owned())]);
        for _ in 0..2 {
            assert_eq!(users.names("en".into(), &[1, ABSENT, 13]), expected);
        }
        assert_eq!(users.names("de".into(), &[1])[&1], "de1");
        assert_eq!(inner.take(), [vec![1, ABSENT, 13], vec![13], vec![1]]);
        assert_eq!(users.entries().names("en".into(), ABSENT).peek(), None);
    });
}

#[test]
fn entries_tags_and_writes_name_one_element() {
    on_each_engine(|users, inner| {
        users.names("en".into(), &[1, 2, 3]);
        users.doubled(&[1, 2], false);
        users.cache().invalidate_tag("user:2").unwrap();
        users.entries().names("en".into(), 4).set("Dee".to_owned()).unwrap();
        users.rename(1, "Ann");
        inner.take();
        let names = users.names("en".into(), &[1, 2, 3, 4]);
        assert_eq!([1, 2, 3, 4].map(|id| names[&id].as_str()), ["Ann", "en2", "en3", "Dee"]);
        users.doubled(&[1, 2], false);
        assert_eq!(inner.take(), [[2], [1]]);
    });
}

#[test]
fn a_vec_of_the_wrong_length_is_reported_and_the_whole_batch_is_run() {
    let (inner, events) = (Users::default(), Events::default());
    let users = CachedUsers::wrap(inner.clone()).observer(events.clone()).build().unwrap();
    users.doubled(&[1], false);
    assert_eq!(users.doubled(&[1, ABSENT, 2], false), [2, 4]);
    assert_eq!(users.doubled(&[ABSENT, 2], false), [4]);
    assert_eq!(inner.take(), [vec![1], vec![ABSENT, 2], vec![1, ABSENT, 2], vec![ABSENT, 2]]);
    let error = events.wait_for(Outcome::EngineError).error.unwrap();
    assert!(error.contains("1 values for 2 elements"), "{error}");
}

#[test]
fn a_batch_that_skips_the_cache_reaches_the_method_as_it_was_given() {
    let users = CachedUsers::default();
    users.doubled(&[1], false);
    assert_eq!(users.doubled(&[1, 1, 2], true), [2, 2, 4]);
    assert_eq!(users.inner().take(), [vec![1], vec![1, 1, 2]]);
}

#[test]
fn an_error_goes_to_the_caller_and_stores_nothing() {
    on_each_engine(|users, inner| {
        [Ok(10), Err(Down), Ok(20)].into_iter().for_each(|reply| inner.backend.prepare(reply));
        let answers = [&[1][..], &[1, 2], &[1, 2]].map(|ids| scores(users, ids).finish());
        assert_eq!(answers, [Ok(vec![11]), Err(Down), Ok(vec![11, 22])]);
    });
}

#[test]
fn an_element_that_is_invalidated_during_the_load_is_not_stored() {
    on_each_engine(|users, inner| {
        let (caller, load) = (scores(users, &[1, 2]), inner.backend.paused());
        users.entries().scores(1).invalidate().unwrap();
        load.reply(Ok(10));
        assert_eq!(caller.finish(), Ok(vec![11, 12]));
        assert_eq!([1, 2].map(|id| users.entries().scores(id).peek()), [None, Some(12)]);
    });
}

#[test]
fn batches_that_overlap_in_opposite_orders_share_their_loads() {
    on_each_engine(|users, inner| {
        let (first, first_load) = (scores(users, &[1, 2, 3]), inner.backend.paused());
        let (second, second_load) = (scores(users, &[4, 3, 2]), inner.backend.paused());
        second_load.reply(Ok(20));
        first_load.reply(Ok(10));
        assert_eq!((first.finish(), second.finish()), (Ok(vec![11, 12, 13]), Ok(vec![12, 13, 24])));
        assert_eq!(inner.take(), [vec![1, 2, 3], vec![4]]);
    });
}

#[test]
fn the_elements_of_a_cancelled_or_failed_batch_pass_to_one_that_waits() {
    for is_cancelled in [true, false] {
        let users = CachedUsers::default();
        let backend = &users.inner().backend;
        let (first, load) = (Task::start(users.scores(vec![1, 2, 3])), backend.paused());
        let second = Task::start(users.scores(vec![3, 2]));
        if is_cancelled {
            drop(first);
        } else {
            load.reply(Err(Down));
            first.finish().unwrap_err();
        }
        backend.prepare(Ok(20));
        assert_eq!(second.finish(), Ok(BTreeMap::from([(2, 22), (3, 23)])));
        assert_eq!(users.inner().take(), [vec![1, 2, 3], vec![3, 2]]);
    }
}

#[test]
fn an_error_among_the_values_is_not_stored_and_a_function_may_call_itself() {
    #[cache_api::cached(batch = ids)]
    fn halves(ids: &[u64]) -> Vec<Result<u64, u64>> {
        if ids.len() > 1 {
            return ids.iter().flat_map(|id| halves(&[*id])).collect();
        }
        ids.iter().map(|&id| if id % 2 == 0 { Ok(id / 2) } else { Err(id) }).collect()
    }
    assert_eq!(halves(&[2, 3]), [Ok(1), Err(3)]);
    assert_eq!([2, 3].map(|id| halves_entry(id).peek()), [Some(1), None]);
    assert_eq!(halves_cache().stats().total().errors, 2);
}

#[cfg(feature = "redis")]
#[test]
fn round_trips_to_redis_do_not_grow_with_the_batch() {
    let server = cache_derive_tests::RedisServer::start();
    let users = CachedUsers::wrap(Users::default()).name("users");
    let users = users.engine_url(&format!("{}?timeout_ms=30000", server.url())).build().unwrap();
    // Each round trip but the last of a miss has one `MGET`.
    let reads = |ids: std::ops::Range<u64>| {
        server.run::<()>(&["CONFIG", "RESETSTAT"]);
        users.doubled(&Vec::from_iter(ids), false);
        let stats: String = server.run(&["INFO", "commandstats"]);
        stats.split_once("cmdstat_mget:calls=").unwrap().1.split(',').next().unwrap().to_owned()
    };
    reads(1..2);
    assert_eq!([2..4, 10..2000, 10..2000].map(reads), ["3", "3", "1"]);
}

#[test]
fn of_overlapping_batches_that_do_not_wait_the_first_to_finish_is_stored() {
    on_each_engine(|users, inner| {
        let start = |ids: [u64; 2]| {
            (Caller::start(users, move |users| block_on(users.hasty(&ids))), inner.backend.paused())
        };
        let (first, first_load) = start([1, 2]);
        let (second, second_load) = start([2, 3]);
        first_load.reply(Ok(10));
        assert_eq!(first.finish(), Ok(vec![10, 10]));
        assert_eq!(users.entries().hasty(2).peek(), Some(10));
        second_load.reply(Ok(20));
        assert_eq!(second.finish(), Ok(vec![20, 20]));
        assert_eq!(block_on(users.hasty(&[1, 2, 3])), Ok(vec![10, 10, 20]));
    });
}
