//! Any text is a duration or an error, and durations written side by side add up.
#![no_main]

#[path = "../../../cache-macros/src/duration.rs"]
mod duration;

use duration::parse;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(parsed) = parse(text) else { return };
    assert_eq!(parse(&format!("{}ns", parsed.as_nanos())), Ok(parsed));
    // These two are whole words, which cannot be part of a sum.
    if !matches!(text.trim(), "never" | "0") {
        assert_eq!(parse(&format!("{text} {text}")).ok(), parsed.checked_mul(2));
    }
});
