//! Help for a name that matched nothing.

use std::collections::BTreeSet;

const LISTED: usize = 20;

/// The nearest of `known` as a question, or else a list of them under the heading `plural`.
///
/// A candidate may be a path; its last segment is what is compared.
pub fn hint(wrong: &str, known: impl IntoIterator<Item = String>, plural: &str) -> String {
    let known: BTreeSet<String> = known.into_iter().collect();
    let wrong = wrong.to_lowercase();
    let distance = |path: &str| {
        let name = path.rsplit("::").next().unwrap_or(path);
        strsim::damerau_levenshtein(&wrong, &name.to_lowercase())
    };
    let nearest = known.iter().min_by_key(|path| (distance(path), path.len()));
    match nearest {
        None => format!("there are no {plural}"),
        Some(path) if distance(path) <= wrong.len().div_ceil(3) => {
            format!("did you mean `{path}`?")
        }
        Some(_) => {
            let mut names: Vec<_> = known.iter().take(LISTED).map(|n| format!("`{n}`")).collect();
            if known.len() > LISTED {
                names.push(format!("and {} more", known.len() - LISTED));
            }
            format!("the {plural} are {}", names.join(", "))
        }
    }
}
