//! The encoding, as a user of a store meets it.

use std::collections::HashSet;
use std::path::Path;

use cache_api::{Proxy, cached_proxy};
use serde::{Deserialize, Serialize};

use crate::stall::{engine, place};

#[derive(Serialize, Deserialize, Clone, PartialEq, Debug)]
#[serde(untagged)]
enum Amount {
    Real(f64),
    Whole(u8),
}

struct Office;

#[cached_proxy(serde, ttl = "1h")]
impl Office {
    fn amounts(&self) -> Vec<Amount> {
        vec![Amount::Real(0.5), Amount::Whole(1)]
    }

    fn count(&self, names: &HashSet<String>) -> usize {
        names.len()
    }
}

fn office(path: &Path) -> CachedOffice {
    CachedOffice::wrap(Office).engine(engine(path)).name("office").build().unwrap()
}

#[test]
fn a_value_that_would_come_back_changed_is_returned_and_reported() {
    let (_folder, path) = place();
    let office = office(&path);
    for _ in 0..2 {
        assert_eq!(office.amounts(), Office.amounts());
    }
    let total = office.cache().stats().total();
    assert_eq!((total.hits, total.engine_errors), (0, 2));
    let error = office.entries().amounts().set(Office.amounts()).unwrap_err().to_string();
    assert!(error.contains("untagged enum"), "{error}");
}

#[test]
fn an_equal_set_finds_and_invalidates_the_entry() {
    let (_folder, path) = place();
    let office = office(&path);
    let names = || (0..50).map(|n| n.to_string()).collect::<HashSet<_>>();
    office.count(&names());
    assert_eq!(office.entries().count(&names()).peek(), Some(50));
    office.entries().count(&names()).invalidate().unwrap();
    assert_eq!(office.entries().count(&names()).peek(), None);
}
