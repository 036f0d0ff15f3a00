use crate::outline::Outline;
use crate::rules::violations;

fn outline(files: &[(&str, &str)]) -> Outline {
    let sources = files.iter().map(|&(file, text)| (file.to_owned(), text.to_owned())).collect();
    Outline::of(&sources).unwrap()
}

/// The violations of a crate in which `b.rs` imports from `a.rs`, and `a.rs` also holds `code`.
fn with_in_a(code: &str) -> Vec<String> {
    violations(&outline(&[
        ("lib.rs", "mod a; mod b; pub use b::B as Public; pub mod all { pub use crate::b::*; }"),
        ("a.rs", &format!("pub struct A; {code}")),
        ("b.rs", "use crate::a::A; pub struct B(A); pub fn make() {}"),
    ]))
}

#[test]
fn a_circle_is_shown_once_with_its_imports() {
    let circle = "\n    a.rs -> b.rs (crate::b::B)\n    b.rs -> a.rs (crate::a::A)";
    let expected = format!("files import each other in a circle:{circle}");
    assert_eq!(with_in_a("use crate::b::B;"), [expected]);
}

#[test]
fn every_way_to_name_an_item_is_an_import() {
    for code in [
        "use super::b::{B as Other, make};",
        "pub use crate::b::B;",
        "use crate::Public;",
        "use crate::all::B;",
        "use crate::b::*; fn f(_: B) {}",
        "use crate::b::{self}; fn f() { b::make() }",
        "fn f() { use crate::b::make; }",
        "fn f(_: Vec<crate::b::B>) {}",
        "fn f() { super::Public::new() }",
        "fn f() { assert!(crate::b::make()) }",
        "mod inner { use super::super::b::B; }",
    ] {
        assert_eq!(with_in_a(code).len(), 1, "{code}");
    }
}

#[test]
fn tests_docs_and_generated_code_import_nothing() {
    for code in [
        "#[cfg(test)] mod tests { use crate::b::B; }",
        "#[cfg(all(test, unix))] use crate::b::B;",
        "impl A { #[cfg(test)] fn f(_: crate::b::B) {} }",
        "/// See [`crate::b::B`].\nfn f() {}",
        "fn f() { quote!(crate::b::B); }",
        "#[macro_export] macro_rules! m { () => { $crate::Public } }",
        "use other::b::B; fn f(b: B) {}",
    ] {
        assert_eq!(with_in_a(code), [""; 0], "{code}");
    }
}

#[test]
fn a_folders_file_imports_only_what_its_own_code_uses() {
    let with_in_mod = |code: &str| {
        violations(&outline(&[
            ("lib.rs", "mod folder;"),
            ("folder/mod.rs", &format!("mod child; pub use self::child::Child; {code}")),
            ("folder/child.rs", "pub struct Child(super::Parent);"),
        ]))
    };
    assert_eq!(with_in_mod("struct Parent;"), [""; 0]);
    assert_eq!(with_in_mod("struct Parent(Box<Child>);").len(), 1);
}

#[test]
fn a_long_circle_is_found_also_through_a_file_that_cfg_chooses() {
    let found = violations(&outline(&[
        ("lib.rs", r#"mod a; mod b; #[cfg_attr(unix, path = "unix.rs")] mod c;"#),
        ("a.rs", "pub struct A(crate::b::B);"),
        ("b.rs", "pub struct B(crate::c::C);"),
        ("c.rs", "pub struct C; impl C {}"),
        ("unix.rs", "pub struct C(crate::a::A); impl C {}"),
    ]));
    assert!(matches!(&found[..], [only] if only.contains("unix.rs -> a.rs")), "{found:?}");
}

#[test]
fn folders_can_form_a_circle_where_files_do_not() {
    let found = violations(&outline(&[
        ("lib.rs", "mod a; mod b;"),
        ("a/mod.rs", "mod high; mod low;"),
        ("a/high.rs", "use crate::b::B;"),
        ("a/low.rs", "pub struct Low;"),
        ("b/mod.rs", "pub struct B(crate::a::low::Low);"),
    ]));
    assert!(matches!(&found[..], [only] if only.starts_with("folders")), "{found:?}");
}

#[test]
fn plurals_are_found_among_files_and_folders_and_among_types() {
    let found = violations(&outline(&[
        ("lib.rs", "mod entries; mod entry; mod tags;"),
        ("entries.rs", "struct Batch; trait Call {}"),
        ("entry/mod.rs", "enum Batches {} type Calls = ();"),
        ("tags.rs", "struct Tag;"),
    ]));
    let pairs = [
        "`entry` (entry/mod.rs) and `entries` (entries.rs)",
        "`Batch` (entries.rs) and `Batches` (entry/mod.rs)",
        "`Call` (entries.rs) and `Calls` (entry/mod.rs)",
    ];
    assert_eq!(found, pairs.map(|pair| format!("names differ only by a plural: {pair}")));
}

#[test]
fn methods_are_counted_across_files() {
    let outline = outline(&[
        ("lib.rs", "mod a; struct A<T>(T); impl<T> A<T> { fn one() {} }"),
        ("a.rs", "impl super::A<u8> { fn two() {} } impl Drop for A { fn drop(&mut self) {} }"),
    ]);
    assert_eq!(outline.methods["A"], 2);
}
