//! A method that can write to an argument runs each time.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Mutex, RwLock};

use cache_api::{Proxy, cached, cached_proxy};
use cache_derive_tests::{Reasons, Runs, on_each_engine};
use pollster::block_on;
use serde::Serialize;

type Out<'a> = &'a mut Vec<u32>;
type Shared = Arc<Mutex<Connection>>;

/// Neither a key nor a result that could be cached.
struct Connection(u32);

#[derive(Default, Serialize)]
struct Context {
    warnings: Mutex<u32>,
}

#[derive(Default)]
struct Scanner(Runs);

#[cached_proxy(serde, ttl = "never")]
impl Scanner {
    fn atomic(&self, counter: &AtomicU32) -> u32 {
        counter.fetch_add(1, SeqCst) + 1
    }

    async fn shared(&self, counter: Arc<AtomicU32>) -> Connection {
        Connection(self.atomic(&counter))
    }

    fn optional(&self, lock: Option<&Mutex<u32>>) -> u32 {
        lock.map_or(0, |lock| bump(&mut lock.lock().unwrap()))
    }

    fn listed(&self, locks: &[(u8, RwLock<u32>)]) -> u32 {
        bump(&mut locks[0].1.write().unwrap())
    }

    fn cell(&self, cell: &Cell<u32>) -> u32 {
        cell.replace(1) + 1
    }

    fn borrowed(&self, cell: &RefCell<u32>) -> u32 {
        bump(&mut cell.borrow_mut())
    }

    fn aliased(&self, out: Out<'_>) -> usize {
        out.push(1);
        out.len()
    }

    fn aliased_lock(&self, connection: &Shared) -> Connection {
        Connection(bump(&mut connection.lock().unwrap().0))
    }

    fn in_struct(&self, context: &Context) -> u32 {
        bump(&mut context.warnings.lock().unwrap())
    }

    fn generic<T: Serialize>(&self, _value: &T) -> u32 {
        self.0.next()
    }

    #[cached(ignore(counter))]
    fn ignoring(&self, counter: &AtomicU32) -> u32 {
        self.atomic(counter)
    }

    #[cached(key = revision)]
    fn at(&self, revision: &Cell<u32>) -> (u32, u32) {
        (revision.get(), self.0.next())
    }
}

fn bump(number: &mut u32) -> u32 {
    *number += 1;
    *number
}

#[test]
fn each_call_has_its_effect() {
    on_each_engine!(scanner = CachedScanner(Scanner::default()) => {
        for _ in 0..2 {
            let results = [
                scanner.atomic(&AtomicU32::new(0)),
                block_on(scanner.shared(Arc::default())).0,
                scanner.optional(Some(&Mutex::new(0))),
                scanner.listed(&[Default::default()]),
                scanner.borrowed(&RefCell::new(0)),
                scanner.aliased_lock(&Arc::new(Mutex::new(Connection(0)))).0,
            ];
            let (cell, mut out) = (Cell::new(0), Vec::new());
            assert_eq!((scanner.cell(&cell), scanner.aliased(&mut out)), (1, 1));
            assert_eq!((results, cell.get(), out), ([1; 6], 1, vec![1]));
        }
        let total = scanner.cache().stats().total();
        assert_eq!((total.forwarded, total.engine_errors), (16, 0));
    });
}

#[test]
fn one_that_only_its_encoding_shows_is_reported() {
    let reasons = Reasons::default();
    let scanner =
        CachedScanner::wrap(Scanner::default()).observer(reasons.clone()).build().unwrap();
    for _ in 0..2 {
        let context = Context::default();
        scanner.in_struct(&context);
        assert_eq!(context.warnings.into_inner().unwrap(), 1);
        scanner.generic(&AtomicU32::new(0));
        scanner.generic(&Some(RefCell::new(0)));
        scanner.generic(&&mut 0);
        scanner.generic(&1.5);
    }
    assert_eq!(scanner.inner().0.count(), 7);
    reasons.assert(8, "mark the method `#[cached(skip)]`");
}

#[test]
fn ignore_and_key_still_cache() {
    let (scanner, counter, revision) = (CachedScanner::default(), AtomicU32::new(0), Cell::new(0));
    assert_eq!([scanner.ignoring(&counter), scanner.ignoring(&counter)], [1, 1]);
    assert_eq!([scanner.at(&revision), scanner.at(&revision)], [(0, 1); 2]);
    revision.set(1);
    assert_eq!(scanner.at(&revision), (1, 2));
}

#[test]
fn a_free_function_is_forwarded_and_keeps_its_companions() {
    #[cached(when = |id| *id > 0)]
    #[allow(deprecated, reason = "the warning that it is not cached")]
    fn next_id(counter: &AtomicU32) -> Result<u32, String> {
        Ok(counter.fetch_add(1, SeqCst) + 1)
    }
    for _ in 0..2 {
        let counter = AtomicU32::new(0);
        assert_eq!((next_id(&counter), counter.into_inner()), (Ok(1), 1));
    }
    assert_eq!(next_id_cache().stats().total().forwarded, 2);
    assert_eq!(next_id_entry(&AtomicU32::new(0)).peek(), None);
}
