use std::str::FromStr;
use std::sync::LazyLock;

use cache_api::{NullEngine, cached};
use cache_derive_tests::{Runs, block_on_send};

#[cached]
fn fib(n: u64) -> u64 {
    if n < 2 { n } else { fib(n - 1) + fib(n - 2) }
}

#[cached(recursive)]
async fn fib_async(n: u64) -> u64 {
    if n < 2 { n } else { Box::pin(fib_async(n - 1)).await + Box::pin(fib_async(n - 2)).await }
}

#[test]
fn recursive_calls_are_cached() {
    assert_eq!([fib(90), block_on_send(fib_async(90))], [2_880_067_194_370_816_120; 2]);
    assert_eq!(fib_cache().stats().total().misses, 91);
    assert_eq!(fib_async_cache().stats().total().misses, 91);
}

#[test]
fn options_invalidation_and_statistics() {
    #[cached(ttl = "1h", ignore(runs), tags("user:{id}"), when = |run| *run != 1)]
    fn load(runs: &Runs, id: u8) -> Result<u32, std::io::Error> {
        let _ = id;
        Ok(runs.next())
    }
    let runs = Runs::default();
    let read = || load(&runs, 7).unwrap();
    assert_eq!([read(), read(), read()], [1, 2, 2]);
    load_entry(7).invalidate().unwrap();
    assert_eq!(read(), 3);
    load_cache().invalidate_tag("user:7").unwrap();
    assert_eq!(load_entry(7).peek(), None);
    load_entry(7).set(9).unwrap();
    assert_eq!(read(), 9);
    assert_eq!(load_cache().stats().method("load").unwrap().hits, 2);
}

#[test]
fn generic_arguments_are_part_of_the_key() {
    #[cached]
    fn parse<T: FromStr>(text: impl AsRef<str>) -> Option<T> {
        text.as_ref().parse().ok()
    }
    assert_eq!(
        (parse::<u8>("300"), parse::<i64>("300"), parse::<u8>("300")),
        (None, Some(300), None)
    );
    assert_eq!(parse_cache().stats().total().hits, 1);
}

#[test]
fn one_cache_serves_every_thread() {
    static RUNS: LazyLock<Runs> = LazyLock::new(Runs::default);
    #[cached]
    fn r#loop((a, mut b): (u32, u32)) -> u32 {
        b += a;
        RUNS.with(b)
    }
    assert_eq!(std::thread::spawn(|| r#loop((1, 2))).join().unwrap(), r#loop((1, 2)));
    assert_eq!((RUNS.count(), loop_entry((1, 2)).peek()), (1, Some(3)));
}

#[test]
fn the_engine_can_be_chosen() {
    #[cached(engine = NullEngine, ignore(runs))]
    fn load(runs: &Runs) -> u32 {
        runs.next()
    }
    let runs = Runs::default();
    assert_eq!([load(&runs), load(&runs)], [1, 2]);
}
