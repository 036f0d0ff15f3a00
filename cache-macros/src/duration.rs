//! Durations as people write them: `"250ms"`, `"1h 30m"`, `"1.5 days"`, `"never"`.

use std::time::Duration;

const SECOND: u128 = 1_000_000_000;

const UNITS: [(&[&str], u128); 8] = [
    (&["ns"], 1),
    (&["us", "µs", "μs"], 1_000),
    (&["ms"], 1_000_000),
    (&["s", "sec", "secs", "second", "seconds"], SECOND),
    (&["m", "min", "mins", "minute", "minutes"], 60 * SECOND),
    (&["h", "hr", "hrs", "hour", "hours"], 3600 * SECOND),
    (&["d", "day", "days"], 86_400 * SECOND),
    (&["w", "week", "weeks"], 604_800 * SECOND),
];

const EXAMPLES: &str = r#"write it like "250ms", "15m", "1h 30m" or "never""#;
const TOO_LONG: &str = r#"this duration is too long; write "never""#;

/// The error says what is wrong and how to mend it.
pub fn parse(text: &str) -> Result<Duration, String> {
    let mut rest = text.trim();
    match rest {
        "" => return Err(format!("this duration is empty; {EXAMPLES}")),
        "never" => return Ok(Duration::MAX),
        "0" => return Ok(Duration::ZERO),
        _ => {}
    }
    let mut nanos: u128 = 0;
    while !rest.is_empty() {
        let (number, tail) = split_while(rest, |c| c.is_ascii_digit() || c == '.' || c == '_');
        let (unit, tail) = split_while(tail.trim_start(), char::is_alphabetic);
        let digits = number.replace('_', "");
        if !digits.starts_with(|c: char| c.is_ascii_digit()) || digits.matches('.').count() > 1 {
            return Err(format!("{text:?} is not a duration; {EXAMPLES}"));
        }
        let scale = match UNITS.iter().find(|(names, _)| names.contains(&unit)) {
            Some((_, scale)) => *scale,
            None if unit.is_empty() => {
                return Err(format!(
                    r#"`{number}` has no unit; write "{number}s" or "{number}ms""#
                ));
            }
            None => return Err(format!("unknown unit `{unit}`; use ns, us, ms, s, m, h, d or w")),
        };
        nanos = scaled(&digits, scale).and_then(|part| nanos.checked_add(part)).ok_or(TOO_LONG)?;
        rest = tail.trim_start();
    }
    let seconds = u64::try_from(nanos / SECOND).map_err(|_| TOO_LONG)?;
    Ok(Duration::new(seconds, (nanos % SECOND) as u32))
}

fn split_while(text: &str, keep: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|c| !keep(c)).unwrap_or(text.len()))
}

/// `digits` times `scale`, rounded down; `None` if it overflows.
fn scaled(digits: &str, scale: u128) -> Option<u128> {
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let tenth = |sum: u128, digit: u8| (sum + u128::from(digit - b'0') * scale) / 10;
    whole.parse::<u128>().ok()?.checked_mul(scale)?.checked_add(fraction.bytes().rfold(0, tenth))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_people_write() {
        for (text, expected) in [
            ("250ms", Duration::from_millis(250)),
            ("500µs", Duration::from_micros(500)),
            ("500us", Duration::from_micros(500)),
            (" 1h 30m ", Duration::from_secs(5400)),
            ("1h30m", Duration::from_secs(5400)),
            ("1.5 days", Duration::from_secs(129_600)),
            ("0.001s", Duration::from_millis(1)),
            ("1_000s", Duration::from_secs(1000)),
            ("0s", Duration::ZERO),
            ("0", Duration::ZERO),
            ("never", Duration::MAX),
        ] {
            assert_eq!(parse(text), Ok(expected), "{text}");
        }
    }

    #[test]
    fn says_what_is_wrong() {
        for (text, expected) in [
            ("", "empty"),
            ("60", r#"write "60s" or "60ms""#),
            ("1h 30", "`30` has no unit"),
            ("5M", "unknown unit `M`"),
            ("-5s", "not a duration"),
            ("1.2.3s", "not a duration"),
            ("soon", "not a duration"),
            ("99999999999999999999999w", "too long"),
            ("999999999999999999999999999999999999999999999s", "too long"),
        ] {
            let problem = parse(text).unwrap_err();
            assert!(problem.contains(expected), "{text}: {problem}");
        }
    }
}
