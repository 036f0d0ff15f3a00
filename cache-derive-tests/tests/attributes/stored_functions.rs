//! Free functions whose results go to a store.

use std::sync::LazyLock;

use cache_api::cached;
use cache_derive_tests::table::Table;

static TABLE: LazyLock<Table> = LazyLock::new(Table::default);

/// The same function in a module of its own, as another program would have it.
macro_rules! program {
    ($module:ident, $($options:tt)*) => {
        mod $module {
            #[cache_api::cached(serde, key = id, ignore(connection), $($options)*)]
            pub fn user(connection: &mut u32, id: u32) -> u32 {
                *connection += 1;
                *connection + id
            }
        }
    };
}

program!(first, engine = super::TABLE.clone(), name = "users");
program!(second, engine = super::TABLE.clone(), name = "users");
program!(newer, engine = super::TABLE.clone(), name = "users", version = "2");
program!(unnamed, engine = super::TABLE.clone());

#[test]
fn functions_share_entries_by_name_and_version() {
    assert_eq!((first::user(&mut 10, 1), second::user(&mut 20, 1)), (12, 12));
    second::user_entry(1).invalidate().unwrap();
    assert_eq!((first::user(&mut 30, 1), unnamed::user(&mut 40, 1)), (32, 42));
    assert_eq!(newer::user(&mut 50, 1), 52);
    assert_eq!(unnamed::user(&mut 60, 1), 42);
    assert!(
        TABLE
            .entry_keys()
            .iter()
            .any(|key| key.starts_with("cache:attributes%3A%3Astored_functions"))
    );
}

#[test]
fn an_engine_that_cannot_be_opened_is_reported_and_calls_run_uncached() {
    program!(broken, engine_url = "nonsense://");
    #[cached(engine_url = String::from("nonsense://"), ignore(runs))]
    fn in_process(runs: &mut u32) -> u32 {
        *runs += 1;
        *runs
    }

    assert_eq!((broken::user(&mut 10, 1), broken::user(&mut 20, 1)), (12, 22));
    let error = broken::user_entry(1).invalidate().unwrap_err().to_string();
    assert!(broken::user_cache().stats().total().engine_errors > 0, "{error}");
    assert_eq!((in_process(&mut 1), in_process(&mut 2)), (2, 3));
    assert_eq!(in_process_cache().stats().total().engine_errors, 1);
}

#[cfg(feature = "sqlite")]
#[test]
fn on_sqlite() {
    static URL: std::sync::OnceLock<String> = std::sync::OnceLock::new();
    #[cached(serde, engine_url = URL.wait())]
    async fn length(text: &str) -> usize {
        text.len()
    }

    let folder = tempfile::tempdir().unwrap();
    URL.get_or_init(|| format!("sqlite://{}", folder.path().join("db").display()));
    assert_eq!([(); 2].map(|()| cache_derive_tests::block_on(length("abc"))), [3, 3]);
    assert_eq!(length_cache().stats().total().l2_hits, 1);
}

#[cfg(feature = "redis")]
#[test]
fn on_redis() {
    static URL: std::sync::OnceLock<String> = std::sync::OnceLock::new();
    #[cached(serde, engine_url = URL.wait(), name = "lengths")]
    fn length(text: &str) -> usize {
        text.len()
    }

    let server = cache_derive_tests::RedisServer::start();
    URL.get_or_init(|| format!("{}?timeout_ms=30000", server.url()));
    assert_eq!([length("abc"), length("abc")], [3, 3]);
    assert_eq!(length_cache().stats().total().l2_hits, 1);
    assert_eq!(server.run::<Vec<String>>(&["KEYS", "cache:lengths:*"]).len(), 1);
}

#[test]
fn functions_of_one_name_in_different_bodies_share_nothing() {
    static STORE: LazyLock<Table> = LazyLock::new(Table::default);

    macro_rules! fetch {
        ($kind:literal) => {{
            #[cached(serde, engine = STORE.clone())]
            fn fetch(id: u32) -> String {
                format!("{} {id}", $kind)
            }
            (fetch(1), fetch_entry(1).peek().is_some(), fetch_cache().stats().total().engine_errors)
        }};
    }
    macro_rules! twins {
        () => {
            [fetch!("left"), fetch!("right")]
        };
    }
    fn user() -> (String, bool, u64) {
        fetch!("user")
    }
    fn order() -> (String, bool, u64) {
        fetch!("order")
    }

    let answers = [user(), order(), fetch!("first"), fetch!("second")];
    assert_eq!(
        answers,
        ["user", "order", "first", "second"].map(|it| (format!("{it} 1"), true, 0))
    );
    for (kind, (answer, is_stored, errors)) in ["left", "right"].into_iter().zip(twins!()) {
        assert_eq!((answer, is_stored, errors > 0), (format!("{kind} 1"), false, true));
    }
}

#[test]
fn a_function_without_a_namesake_goes_by_its_module_wherever_it_stands() {
    static STORE: LazyLock<Table> = LazyLock::new(Table::default);

    #[cached(serde, engine = STORE.clone())]
    fn alone() -> u32 {
        1
    }

    alone();
    assert!(
        STORE.entry_keys()[0].starts_with("cache:attributes%3A%3Astored_functions%3A%3Aalone:")
    );
}
