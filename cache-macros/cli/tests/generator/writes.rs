//! Methods that take `&self` and are named like writes.

use crate::support::{Project, assert_has, assert_lacks};

const SESSIONS: &str = "
    use std::sync::Mutex;
    use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

    #[derive(Default)]
    pub struct Store(Mutex<Vec<u32>>);
    impl Store {
        pub fn contains(&self, id: u32) -> bool { self.0.lock().unwrap().contains(&id) }
        pub fn insert(&self, id: u32) -> bool { self.0.lock().unwrap().push(id); true }
        pub async fn clear(&self) { self.0.lock().unwrap().clear() }
        pub fn save(&self) -> std::pin::Pin<Box<dyn Future<Output = u8> + Send>> { todo!() }
        pub fn flush(&self) -> std::future::Ready<()> { std::future::ready(()) }
        pub fn post(&self, id: u32) -> String { id.to_string() }
        pub fn tick(&self, clock: &AtomicU32) -> u32 { clock.fetch_add(1, SeqCst) }
    }";

fn project(name: &str) -> Project {
    let manifest = "sessions = { path = 'sessions' }\ncache-api = { path = '$CACHE_API' }";
    let project = Project::new(name, manifest);
    project.add_crate("sessions", "sessions", SESSIONS);
    project
}

#[test]
fn they_run_each_time_and_invalidate_all() {
    let project = project("writes");
    let summary = project.generate("sessions --exclude clear --output src/cached.rs").stderr;
    assert_has(&summary, "caches:\n    contains\n");
    assert_has(&summary, "writes, which invalidate all:\n    insert, clear, save, post\n");
    assert_has(&summary, "call `cache().invalidate_all()` after them:\n    flush\n");
    assert_has(&summary, "list it in `--include`");
    assert_has(&project.read("src/cached.rs"), "it may change `clock`");

    let test = "
        mod cached;

        #[test]
        fn sees_the_write() {
            use cache_api::Proxy;
            let store = cached::CachedStore::default();
            assert!(!store.contains(7) && store.insert(7) && store.insert(7) && store.contains(7));
            assert_eq!(store.cache().stats().total().forwarded, 2);
        }";
    project.write("src/lib.rs", test);
    assert_has(&project.cargo("test --lib").stdout, "1 passed");
}

#[test]
fn include_says_that_one_is_a_read() {
    let printed = project("read").generate("sessions --include contains,post");
    assert_has(&printed.stderr, "caches:\n    contains, post\n");
    assert_has(&printed.stdout, "#[cached]\n    pub fn post");
    assert_has(&printed.stdout, "#[invalidates(all)]\n    pub fn insert");
    assert_lacks(&printed.stderr, "save, post");
}

#[test]
fn the_generator_and_the_macro_know_the_same_words() {
    assert_eq!(
        include_str!("../../src/plan/write_names.rs"),
        include_str!("../../../src/write_names.rs"),
        "copy one over the other"
    );
}
