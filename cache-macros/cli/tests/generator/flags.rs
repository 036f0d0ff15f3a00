//! The flags that shape the module and the messages.

use crate::support::{Project, assert_has, assert_lacks, fails, succeeds};

#[test]
fn no_arguments_print_the_help() {
    let help = fails(&mut Project::empty("help").generator(""));
    assert_has(&help, "Usage: cargo cached-proxy");
    assert_has(&help, "--exclude");
}

#[test]
fn the_summary_lists_what_is_cached_unless_quiet() {
    let project = Project::with_shop("summary");
    let summary = project.generate("shop::Till").stderr;
    assert_has(&summary, "Documenting shop 0.1.0");
    assert_has(&summary, "CachedTill (shop::Till) caches:\n    price, stock\n");
    assert_has(&summary, "2 cached, 2 forwarded, 1 mirrored as constructors, 0 left out");
    assert_has(&summary, "side effects");
    assert_has(&summary, "needs the `cache-api` crate");
    assert_lacks(&summary, "its result borrows");

    assert_has(&project.generate("shop::Till -v").stderr, "forwards name: its result borrows");
    assert_eq!(project.generate("shop::Till --quiet").stderr, "");
}

#[test]
fn exclude_takes_a_method_of_every_type_or_of_one() {
    let project = Project::with_shop("exclude");
    let every = project.generate("shop --exclude stock");
    assert_has(&every.stderr, "(shop::Shelf) caches nothing");
    assert_has(&every.stderr, "(shop::Till) caches:\n    price\n");
    assert_has(&every.stdout, "named in `--exclude`.\n    #[cached(skip)]\n    pub fn stock");

    let one = project.generate("shop --exclude Till::stock,shop::Till::price").stderr;
    assert_has(&one, "(shop::Shelf) caches:\n    stock\n");
    assert_has(&one, "(shop::Till) caches nothing");
}

#[test]
fn include_caches_only_what_it_names() {
    let printed = Project::with_shop("include").generate("shop --include Till::stock,ping");
    assert_has(&printed.stderr, "(shop::Shelf) caches nothing");
    assert_has(&printed.stderr, "(shop::Till) caches:\n    stock, ping\n");
    assert_has(&printed.stdout, "#[cached]\n    pub fn ping");
    assert_has(&printed.stdout, "#[cached(skip)]\n    pub fn price");
}

#[test]
fn names_ttl_and_engine_reach_the_attribute() {
    let project = Project::with_shop("options");
    assert_has(&project.generate("shop --prefix Memo").stdout, "name = MemoShelf,");

    let mut command = project.generator("shop::Till --name Quick");
    command.args(["--ttl", "1h 30m", "--engine", "MemoryEngine::new( 5 ) // small"]);
    let module = succeeds(&mut command).stdout;
    assert_has(
        &module,
        r#"(foreign, name = Quick, ttl = "1h 30m", engine = MemoryEngine::new(5))]"#,
    );
    assert_has(&module, "use cache_api::MemoryEngine;");
    assert_has(&module, "shop::Till --ttl '1h 30m' --name Quick --engine 'MemoryEngine::new(5)'\n");
}
