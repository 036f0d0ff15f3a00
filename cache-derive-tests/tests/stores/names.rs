//! What keys show, and what they keep apart.

use cache_api::{Proxy, Scope};
use cache_derive_tests::shop::{Client, Local};
use cache_derive_tests::table::Table;

pub fn awkward_names() -> Vec<String> {
    let short =
        ["a", "A", "a:b", "a%3Ab", "{a}", "a b", "a\n", "~entry", "é", "e\u{301}", "店", "*"];
    let long = ["1", "2"].map(|end| "x".repeat(300) + end);
    short.into_iter().map(String::from).chain(long).collect()
}

#[test]
fn a_key_shows_its_method_and_no_argument_or_tag() {
    let table = Table::default();
    Local::on(table.clone()).price("swordfish");
    let [key] = &table.entry_keys()[..] else { panic!("one call makes one entry") };
    let digest = key.strip_prefix("cache:main:Shop.price:").unwrap();
    assert!(digest.len() == 64 && digest.bytes().all(|byte| byte.is_ascii_hexdigit()));
    assert!(table.keys().iter().all(|key| !key.contains("swordfish")));
}

#[test]
fn awkward_names_stay_distinct_and_make_plain_keys() {
    let table = Table::default();
    let client = |name: &str| Local::with(|builder| builder.engine(table.clone()).name(name));
    for (price, name) in (0..).zip(awkward_names()) {
        client(&name).shop.entries().price("tea").set(price).unwrap();
    }
    for (price, name) in (0..).zip(awkward_names()) {
        assert_eq!(client(&name).shop.entries().price("tea").peek(), Some(price), "{name}");
        client(&name).shop.cache().invalidate_all().unwrap();
    }
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b":.%~_-".contains(&byte);
    assert!(table.keys().iter().all(|key| key.len() <= 250 && key.bytes().all(is_plain)));
}

#[test]
fn awkward_tags_stay_distinct() {
    let (local, items) = (Local::on(Table::default()), awkward_names());
    items.iter().for_each(|item| assert!(!local.hits(item)));
    for doomed in &items {
        local.shop.cache().invalidate_tag(&format!("item:{doomed}")).unwrap();
        items.iter().for_each(|item| assert_eq!(local.hits(item), item != doomed, "{item}"));
    }
}

#[test]
fn scope_paths_with_the_same_letters_stay_distinct() {
    let table = Table::default();
    let (a, ab) = (Scope::new("a"), Scope::new("a:b"));
    let scopes = [a.child("b:c"), ab.child("c"), a.child("b").child("c"), a.child("bc")];
    let clients = [0, 1, 2, 3].map(|index| {
        Local::with(|builder| {
            builder.engine(table.clone()).name(index.to_string()).scope(&scopes[index])
        })
    });
    clients.iter().for_each(|client| assert!(!client.hits("tea")));
    for (doomed, scope) in scopes.iter().enumerate() {
        scope.invalidate().unwrap();
        for (index, client) in clients.iter().enumerate() {
            assert_eq!(client.hits("tea"), index != doomed);
        }
    }
}
