use std::borrow::Cow;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::Runs;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Point {
    x: u8,
    y: u8,
}

struct Context;

#[derive(Default)]
struct Service(Runs);

#[cached_proxy]
impl Service {
    #[expect(clippy::toplevel_ref_arg)]
    fn bindings(&self, mut a: u8, ref b: String, _: u8, _unused: u8) -> (usize, u32) {
        a += 1;
        (usize::from(a) + b.len(), self.0.next())
    }

    #[cached(tags("x:{x}"), when = |_| a > 0)]
    fn patterns(&self, (a, b): (u8, u8), Point { x, y }: Point, &n: &u8, [m, ..]: [u8; 2]) -> u8 {
        self.0.with(a + b + x + y + n + m)
    }

    #[cached(ignore(r#in))]
    fn r#match(&self, r#type: &str, r#in: u8) -> String {
        self.0.with(format!("{type}{in}"))
    }

    fn usual_names(&self, key: u8, cache: u8, value: u8, inner: u8, call: u8, this: u8) -> [u8; 6] {
        self.0.with([key, cache, value, inner, call, this])
    }

    fn invented_name(&self, _: u8, argument_1: u8) -> u8 {
        self.0.with(argument_1)
    }

    fn conditional(&self, #[cfg(test)] a: u8, #[cfg(not(test))] b: Missing, c: u8) -> u8 {
        self.0.with(a * 10 + c)
    }

    fn borrowed(
        &self,
        a: &[&str],
        b: Option<&str>,
        c: Cow<'_, str>,
        d: &&str,
        e: (&str, u8),
    ) -> u32 {
        let _ = (a, b, c, d, e);
        self.0.next()
    }

    fn path(&self, path: impl AsRef<Path>) -> (PathBuf, u32) {
        (path.as_ref().to_owned(), self.0.next())
    }

    #[allow(deprecated, reason = "this tests the default for a method named like a write")]
    fn write_to(&self, out: &mut String) -> bool {
        write!(out, "{}", self.0.next()).is_ok()
    }

    fn apply(&self, change: impl Fn(u32) -> u32) -> u32 {
        change(self.0.next())
    }

    #[cached(ignore(_context, log))]
    fn ignoring(&self, _context: &Context, id: u8, log: &mut Vec<u8>) -> u8 {
        log.push(id);
        id
    }
}

#[test]
fn binding_modes_and_unnamed_arguments_are_keyed() {
    let proxy = CachedService::default();
    assert_eq!(proxy.bindings(1, "ab".into(), 0, 0), (4, 1));
    assert_eq!(proxy.bindings(1, "ab".into(), 0, 0), (4, 1));
    assert_eq!(proxy.bindings(1, "ab".into(), 9, 0), (4, 2));
    assert_eq!(proxy.bindings(1, "ab".into(), 0, 9), (4, 3));
}

#[test]
fn options_see_the_names_that_patterns_bind() {
    let proxy = CachedService::default();
    let call = |a, last| proxy.patterns((a, 1), Point { x: 2, y: 3 }, &4, [5, last]);
    assert_eq!([call(1, 0), call(1, 0), call(1, 1)], [16; 3]);
    assert_eq!(proxy.inner().0.count(), 2);
    proxy.cache().invalidate_tag("x:2").unwrap();
    assert_eq!([call(1, 0), call(0, 0), call(0, 0)], [16, 15, 15]);
    assert_eq!(proxy.inner().0.count(), 5);
}

#[test]
fn raw_identifiers() {
    let proxy = CachedService::default();
    assert_eq!([proxy.r#match("a", 1), proxy.r#match("a", 2)], ["a1", "a1"]);
    proxy.entries().r#match("a").invalidate().unwrap();
    assert_eq!(proxy.r#match("a", 3), "a3");
    assert_eq!(proxy.cache().stats().method("match").unwrap().hits, 1);
}

#[test]
fn names_that_generated_code_might_use() {
    let proxy = CachedService::default();
    for _ in 0..2 {
        assert_eq!(proxy.usual_names(1, 2, 3, 4, 5, 6), [1, 2, 3, 4, 5, 6]);
        assert_eq!(proxy.invented_name(1, 2), 2);
    }
    assert_eq!(proxy.inner().0.count(), 2);
}

#[test]
fn cfg_on_a_parameter() {
    let proxy = CachedService::default();
    assert_eq!(
        [proxy.conditional(1, 2), proxy.conditional(1, 2), proxy.conditional(2, 2)],
        [12, 12, 22]
    );
    assert_eq!(proxy.inner().0.count(), 2);
}

#[test]
fn arguments_may_borrow_from_short_lived_values() {
    let proxy = CachedService::default();
    let call = |texts: [&str; 5]| {
        let [a, b, c, d, e] = texts.map(str::to_owned);
        proxy.borrowed(&[&a], Some(&b), Cow::Borrowed(&c), &d.as_str(), (&e, 0))
    };
    assert_eq!([call([""; 5]), call([""; 5])], [1, 1]);
    for (changed, run) in (0..5).zip(2..) {
        assert_eq!(call(std::array::from_fn(|i| if i == changed { "x" } else { "" })), run);
    }
}

#[test]
fn as_ref_is_keyed_by_its_target() {
    let proxy = CachedService::default();
    assert_eq!(proxy.path("a"), proxy.path(PathBuf::from("a")));
    assert_eq!(proxy.path("b"), ("b".into(), 2));
}

#[test]
fn mutable_and_closure_arguments_are_forwarded_unless_ignored() {
    let (proxy, mut out, mut log) = (CachedService::default(), String::new(), Vec::new());
    assert!(proxy.write_to(&mut out) && proxy.write_to(&mut out));
    assert_eq!((&*out, proxy.apply(|n| n), proxy.apply(|n| n)), ("12", 3, 4));
    for id in [1, 1, 2] {
        assert_eq!(proxy.ignoring(&Context, id, &mut log), id);
    }
    assert_eq!(log, [1, 2]);
}

/// Adds its name to a list when it is dropped.
struct Guard<'a>(&'static str, &'a std::cell::RefCell<Vec<&'static str>>);

impl Drop for Guard<'_> {
    fn drop(&mut self) {
        self.1.borrow_mut().push(self.0);
    }
}

#[cache_api::cached(ignore(_permit, _span))]
fn guarded(_permit: Guard<'_>, _span: Guard<'_>, id: u32) -> u32 {
    id
}

#[test]
fn a_hit_drops_its_arguments_in_the_order_of_a_miss() {
    for _miss_and_then_hit in 0..2 {
        let dropped = std::cell::RefCell::default();
        assert_eq!(guarded(Guard("permit", &dropped), Guard("span", &dropped), 7), 7);
        assert_eq!(dropped.into_inner(), ["span", "permit"]);
    }
    assert_eq!(guarded_cache().stats().total().hits, 1);
}
