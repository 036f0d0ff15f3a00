//! Each mistake gets its cause and a way out.

use crate::support::{Project, assert_has};

#[test]
fn unknown_names_get_a_suggestion() {
    let project = Project::with_shop("unknown");
    for (arguments, wanted) in [
        ("shpo::Till", "`shpo` is not a dependency of `unknown`; did you mean `shop`?"),
        ("tokio", "the dependencies are `shop`"),
        ("shop::Til", "did you mean `shop::Till`?"),
        ("shop::inner::Till", "did you mean `shop::Till`?"),
        ("shop::Till::price", "write `shop::Till --include price`"),
        ("shop --exclude prise", "did you mean `price`?"),
        ("shop --include Shelf::price", "the methods are `stock`"),
        ("shop --exclude Shefl::stock", "did you mean `shop::Shelf`?"),
        ("shop --package unknwon", "did you mean `unknown`?"),
    ] {
        assert_has(&project.refusal(arguments), wanted);
    }
}

#[test]
fn impossible_requests_say_why() {
    let project = Project::with_shop("impossible");
    for (arguments, wanted) in [
        ("shop --include name", "`--include name` cannot be cached: its result borrows"),
        ("shop --name One", "`--name` names one proxy, but there are 2"),
        ("std::fs::File", "block by hand"),
        ("impossible::Mine", "put `#[cached_proxy]` on its impl block"),
        ("shop --ttl 60", "write `60s` or `60ms`"),
        ("shop --ttl soon", "write a duration"),
        ("shop --ttl 1y", "units up to weeks"),
        ("shop --ttl 1h30", "write a duration"),
        ("shop --prefix 9x", "must be a Rust identifier"),
        ("shop --engine new(", "write a Rust expression"),
        ("shop::Till<u8>", "without generics"),
        ("shop --check", "--output"),
        ("shop --include a --exclude b", "cannot be used with"),
        ("shop --manifest-path nowhere/Cargo.toml", "found no project"),
    ] {
        assert_has(&project.refusal(arguments), wanted);
    }
}

#[test]
fn what_no_proxy_can_stand_in_for_is_refused() {
    let project = Project::new("refused", "bazaar = { path = '$FIXTURES/bazaar' }");
    for (arguments, wanted) in [
        ("bazaar::Name", "it is not `Sized`"),
        ("bazaar::Stall", "`--derived` adds"),
        ("bazaar::traits::Sealed", "`Seal` is not public"),
        ("bazaar::traits::Stream", "would also have to implement `Iterator`"),
        ("bazaar::traits", "`bazaar::traits::Feed`"),
    ] {
        assert_has(&project.refusal(arguments), wanted);
    }
}

#[cfg(unix)]
#[test]
fn an_unsupported_format_names_the_toolchains_that_work() {
    use crate::support::{fails, succeeds};

    let project = Project::with_shop("format");
    let script = r#"#!/bin/sh
        rustdoc "$@" || exit
        echo '{"format_version": 900}' > "$CARGO_TARGET_DIR/doc/shop.json""#;
    project.write("rustdoc.txt", script);
    // A file that this process had open for writing may be "busy" while other tests fork.
    succeeds(project.command("install").args(["-m", "755", "rustdoc.txt", "rustdoc.sh"]));

    let error = fails(project.generator("shop").env("RUSTDOC", project.root.join("rustdoc.sh")));
    assert_has(&error, "writes JSON format 900");
    assert_has(&error, "cargo +1.95 cached-proxy");
}
