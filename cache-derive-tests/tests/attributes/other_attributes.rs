use std::panic::Location;

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::Runs;

#[derive(Default)]
struct Service(Runs);

#[cached_proxy]
#[deny(unfulfilled_lint_expectations)]
impl Service {
    #[cfg(test)]
    fn twin(&self) -> u32 {
        self.0.next()
    }

    #[cfg(not(test))]
    fn twin(&self, other: Missing) -> Missing {
        other
    }

    #[cfg_attr(test, cached(skip))]
    fn skipped_here(&self) -> u32 {
        self.0.next()
    }

    #[cfg_attr(not(test), cached(skip))]
    #[cfg_attr(test, cfg_attr(true, inline, cache_api::cached(ignore(_n))))]
    fn skipped_elsewhere(&self, _n: u8) -> u32 {
        self.0.next()
    }

    #[cfg_attr(test, invalidates(twin))]
    fn reset(&self) {}

    #[expect(unused_variables, non_snake_case)]
    fn Expecting(&self, unused: u8) -> u32 {
        self.0.next()
    }

    #[deprecated = "use `twin`"]
    fn old(&self) -> u32 {
        self.0.next()
    }

    #[must_use]
    fn needed(&self) -> u32 {
        self.0.next()
    }

    #[track_caller]
    fn caller(&self) -> &Location<'_> {
        Location::caller()
    }

    #[tracing::instrument(skip(self), fields(run = self.0.next()))]
    fn traced(&self, id: u8) -> u8 {
        id
    }
}

#[test]
fn exclusive_methods_share_a_name() {
    let proxy = CachedService::default();
    assert_eq!([proxy.twin(), proxy.twin()], [1, 1]);
    proxy.reset();
    assert_eq!(proxy.twin(), 2);
}

#[test]
fn a_helper_in_cfg_attr_applies_only_when_its_condition_holds() {
    let proxy = CachedService::default();
    assert_eq!([proxy.skipped_here(), proxy.skipped_here()], [1, 2]);
    assert_eq!([proxy.skipped_elsewhere(1), proxy.skipped_elsewhere(2)], [3, 3]);
}

#[test]
#[deny(unfulfilled_lint_expectations)]
fn lint_attributes_are_copied() {
    let proxy = CachedService::default();
    #[expect(deprecated)]
    let old = proxy.old();
    #[expect(unused_must_use)]
    proxy.needed();
    assert_eq!((old, proxy.Expecting(1), proxy.Expecting(1)), (1, 3, 3));
}

#[test]
fn track_caller_sees_through_a_forwarded_method() {
    let proxy = CachedService::default();
    assert_eq!(proxy.caller().line(), line!());
}

#[test]
fn instrument_stays_on_the_original() {
    let proxy = CachedService::default();
    tracing::subscriber::with_default(tracing_subscriber::registry(), || {
        assert_eq!([proxy.traced(7), proxy.traced(7)], [7, 7]);
    });
    assert_eq!(proxy.inner().0.count(), 1);
}
