//! Finds names that differ only by a plural.

use std::collections::BTreeMap;

/// Takes each name with its place, and gives the pairs.
pub fn plural_pairs(places: &BTreeMap<String, String>) -> Vec<String> {
    let mut pairs = Vec::new();
    for (name, place) in places {
        for plural in plurals(name) {
            if let Some(other) = places.get(&plural) {
                pairs.push(format!("`{name}` ({place}) and `{plural}` ({other})"));
            }
        }
    }
    pairs
}

fn plurals(name: &str) -> Vec<String> {
    let mut plurals = vec![format!("{name}s"), format!("{name}es")];
    if let Some(stem) = name.strip_suffix('y') {
        plurals.push(format!("{stem}ies"));
    }
    plurals
}
