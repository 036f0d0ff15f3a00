//! Choosing a store by URL.

use std::sync::Arc;

use cache_api::Proxy;
use cache_derive_tests::shop::{CachedShop, Shop};

fn refusal(url: &str) -> String {
    let built = CachedShop::wrap(Shop(Arc::default())).name("main").engine_url(url).build();
    let error = built.err().expect("the URL should be refused");
    format!("{error} {error:?}")
}

#[test]
fn a_redis_url_needs_its_feature_and_a_sound_form() {
    for url in ["redis://:hunter2@127.0.0.1/first", "REDISS://:hunter2@127.0.0.1/first"] {
        let advice = if cfg!(feature = "redis") { "database" } else { "`redis` feature" };
        let shown = refusal(url);
        assert!(shown.contains(advice) && !shown.contains("hunter2"), "{shown}");
    }
}

#[test]
fn a_sqlite_url_needs_its_feature_and_a_sound_form() {
    let folder = tempfile::tempdir().unwrap();
    let file = format!("sqlite://{}", folder.path().join("cache.db").display());
    let cases = [
        ("sqlite://".to_owned(), "a file's path"),
        ("sqlite://:memory:".to_owned(), "memory://"),
        (format!("{file}?mode=rwc"), "max_size"),
        (format!("{file}?max_size=1MB"), "whole number"),
    ];
    for (url, advice) in cases {
        let shown = refusal(&url);
        let advice = if cfg!(feature = "sqlite") { advice } else { "`sqlite` feature" };
        assert!(shown.contains(advice), "{url}: {shown}");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0, "a refused URL creates nothing");
}
