//! Every kind of signature, from the `bazaar` fixture: the text, that it builds, and that it works.

use std::fs;

use crate::support::{Project, assert_has, assert_lacks};

const EVERYTHING: &str = "bazaar bazaar::Stall bazaar::traits::Convert bazaar::traits::Feed \
    bazaar::traits::Audited bazaar::traits::Factory bazaar::traits::Quotes --derived";
const SNAPSHOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/bazaar.snapshot");

/// Set `UPDATE_SNAPSHOTS=1` to accept a change.
#[test]
fn the_module_matches_its_snapshot_and_its_proxies_cache() {
    let project = Project::new(
        "everything",
        "async-trait = '0.1'
         bazaar = { path = '$FIXTURES/bazaar' }
         cache-api = { path = '$CACHE_API' }",
    );
    project.generate(&format!("{EVERYTHING} --ttl 1h --exclude calls --output src/cached.rs"));
    let module = project.read("src/cached.rs");
    if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
        fs::write(SNAPSHOT, &module).unwrap();
    }
    assert!(module == fs::read_to_string(SNAPSHOT).unwrap(), "the module is now:\n{module}");

    project.write("src/lib.rs", include_str!("../fixtures/uses_bazaar.rs"));
    let tested = project.cargo("test").stdout;
    assert_has(&tested, "5 passed");
    assert_has(&tested, "running 0 tests");
    project.cargo("doc --no-deps");
    project.cargo("clippy");

    project.cargo("fmt --package everything");
    assert_eq!(project.read("src/cached.rs"), module);
}

#[test]
fn an_older_project_with_renamed_crates_and_serde_builds() {
    let project = Project::in_edition(
        "older",
        "2021",
        "market = { package = 'bazaar', path = '$FIXTURES/bazaar' }
         ledger = { path = '$FIXTURES/ledger' }
         memo = { package = 'cache-api', path = '$CACHE_API' }",
    );
    let paths = EVERYTHING.replace("bazaar", "market");
    project.generate(&format!("{paths} --serde --engine MemoryEngine::new(9) -o src/cached.rs"));
    project.generate("market --include ping,any,power --prefix Picky -o src/picky.rs");
    project.write("src/lib.rs", "mod cached; mod picky;");
    project.cargo("check");

    let module = project.read("src/cached.rs");
    assert_has(
        &module,
        "is not `Serialize + Deserialize`.\n    #[cached(local)]\n    pub fn symbol",
    );
    assert_has(
        &module,
        "`symbol` is not `Serialize`.\n    #[cached(local)]\n    pub async fn history",
    );
    assert_has(&module, "with `async-trait` as a dependency");
    assert_has(&module, "pub fn entry(&self) -> ledger::Entry;");
    let picky = project.read("src/picky.rs");
    assert_has(&picky, "-> T\n    where\n        T: Clone + Send + Sync + 'static;");
    assert_has(&picky, "#[cached]\n    pub fn power");
    assert_lacks(&picky, "impl market::traits");
}
