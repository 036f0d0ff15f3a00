//! Everything that generated code decides by reading the text of [`std::any::type_name`].
//!
//! Behind a type parameter a probe sees no more than the declared bounds, and a `TypeId` cannot
//! tell that a type is *some* `Result`. The type's name can. The standard library does not promise
//! that text, so the tests below pin it for the toolchain that runs them. If it changed, an `Err`
//! behind a type parameter could be cached; the other uses would only cost hits.

const RESULT: &str = "core::result::Result<";
const OPTION: &str = "core::option::Option<";

/// For a `Result`, the text of its two type arguments.
#[inline]
pub(crate) fn inside_result(name: &str) -> Option<&str> {
    name.strip_prefix(RESULT)
}

#[inline]
pub(crate) fn is_option(name: &str) -> bool {
    name.starts_with(OPTION)
}

#[inline]
pub(crate) fn is_cow(name: &str) -> bool {
    name.starts_with("alloc::borrow::")
}

/// Whether a `Result` stands anywhere in the type.
#[inline]
pub(crate) fn mentions_result(name: &str) -> bool {
    name.contains(RESULT)
}

/// Whether the type is a standard container with a `Result` in it.
///
/// A type of the user's does not count, since only the user knows what its `Result` means. Nor does
/// a `Result` within a `dyn` or `fn` type, which is one that a call would return.
pub(crate) fn holds_results(name: &str) -> bool {
    const CONTAINERS: [&str; 6] = [RESULT, OPTION, "alloc::", "std::collections::", "(", "["];
    if !CONTAINERS.iter().any(|container| name.starts_with(container)) {
        return false;
    }
    name.match_indices(RESULT).any(|(start, _)| !stops_within_a_signature(&name[..start]))
}

/// Whether `prefix`, the first part of a name, stops before the end of a `dyn` or `fn` type.
fn stops_within_a_signature(prefix: &str) -> bool {
    let mut signatures = prefix.match_indices("dyn ").chain(prefix.match_indices("fn("));
    signatures.any(|(start, _)| !reaches_the_end_of_its_first_type(&prefix[start..]))
}

fn reaches_the_end_of_its_first_type(text: &str) -> bool {
    let mut depth = 0;
    // The `>` of an arrow closes nothing, so arrows are left out.
    for symbol in text.split("->").flat_map(str::chars) {
        match symbol {
            '<' | '(' | '[' => depth += 1,
            '>' | ')' | ']' | ',' | ';' if depth == 0 => return true,
            '>' | ')' | ']' => depth -= 1,
            _ => {}
        }
    }
    false
}

/// Whether the type is `()` inside any number of `Result`s and `Option`s.
#[inline]
pub(crate) fn is_wrapped_unit(mut name: &str) -> bool {
    while let Some(content) = name.strip_prefix(RESULT).or_else(|| name.strip_prefix(OPTION)) {
        name = content;
    }
    name.starts_with("()")
}

/// Whether the type is built only of integers, text, tuples, arrays and a few standard containers.
pub(crate) fn is_made_of_scalars(name: &str) -> bool {
    const PRIMITIVES: &str = "bool char str u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize";
    const CONTAINERS: [&str; 6] = [
        "alloc::boxed::Box",
        "alloc::rc::Rc",
        "alloc::string::String",
        "alloc::sync::Arc",
        "alloc::vec::Vec",
        "core::option::Option",
    ];
    name.split(['&', '(', ')', '[', ']', '<', '>', ',', ';', ' ']).all(|word| {
        word.bytes().all(|byte| byte.is_ascii_digit())
            || CONTAINERS.contains(&word)
            || PRIMITIVES.split(' ').any(|it| it == word)
    })
}

#[cfg(test)]
mod tests {
    use std::any::type_name;
    use std::borrow::Cow;
    use std::collections::{BTreeMap, HashMap};
    use std::rc::Rc;
    use std::sync::Arc;

    use super::*;

    type Outcome = Result<u8, ()>;

    struct Own<T>(T);

    #[test]
    fn the_outermost_type_is_known_by_its_name() {
        assert_eq!(inside_result(type_name::<Outcome>()), Some("u8, ()>"));
        assert_eq!(inside_result(type_name::<Option<Outcome>>()), None);
        assert!(is_option(type_name::<Option<u8>>()));
        assert!(is_cow(type_name::<Cow<'_, str>>()));
    }

    #[test]
    fn only_standard_containers_hold_results() {
        assert!(holds_results(type_name::<Vec<Outcome>>()));
        assert!(holds_results(type_name::<HashMap<u8, Outcome>>()));
        assert!(holds_results(type_name::<BTreeMap<u8, (u8, [Outcome; 2])>>()));
        assert!(!holds_results(type_name::<Vec<u8>>()));
        assert!(!holds_results(type_name::<Box<dyn Fn() -> Outcome>>()));
        assert!(!holds_results(type_name::<Option<fn() -> Outcome>>()));
        assert!(!holds_results(type_name::<Own<Outcome>>()));
        assert!(mentions_result(type_name::<Own<Outcome>>()));
    }

    #[test]
    fn a_signature_hides_only_the_results_within_it() {
        type Callback = Box<dyn Fn(u8, [u8; 2]) -> Outcome>;
        assert!(holds_results(type_name::<(Callback, Outcome)>()));
        assert!(holds_results(type_name::<([fn() -> Outcome; 2], Vec<Outcome>)>()));
        assert!(holds_results(type_name::<HashMap<fn(u8, u8), Outcome>>()));
        assert!(!holds_results(type_name::<(Callback, Callback)>()));
        assert!(!holds_results(type_name::<Vec<fn(Callback, Outcome) -> (u8, Outcome)>>()));
        assert!(!holds_results(type_name::<Box<dyn Iterator<Item = (u8, Outcome)>>>()));
    }

    #[test]
    fn a_unit_is_found_inside_results_and_options() {
        assert!(is_wrapped_unit(type_name::<Result<Option<()>, u8>>()));
        assert!(!is_wrapped_unit(type_name::<Outcome>()));
        assert!(!is_wrapped_unit(type_name::<Vec<()>>()));
    }

    #[test]
    fn scalars_are_known_inside_standard_containers() {
        assert!(is_made_of_scalars(type_name::<(&str, [u8; 4], Option<Vec<String>>)>()));
        assert!(is_made_of_scalars(type_name::<(Box<str>, Rc<i64>, Arc<[char]>)>()));
        assert!(!is_made_of_scalars(type_name::<Vec<Own<u8>>>()));
    }
}
