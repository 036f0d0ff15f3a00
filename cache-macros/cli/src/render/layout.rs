//! Line breaking, after rustfmt's style.
//!
//! Rustfmt itself may be missing, and its version and settings would make the output vary.

use crate::syntax::SignatureText;

const WIDTH: usize = 100;
pub const INDENT: &str = "    ";

/// Fills lines with the words of `text`, starting each with `prefix`.
pub fn paragraph(prefix: &str, text: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            // At the start of a line, Markdown would read punctuation or a number as a list.
            Some(line) if fits(&format!("{line} {word}")) || !may_start_line(word) => {
                line.extend([" ", word]);
            }
            _ => lines.push(format!("{prefix}{word}")),
        }
    }
    lines
}

fn may_start_line(word: &str) -> bool {
    word.starts_with(|c: char| c.is_alphabetic() || "`(\"".contains(c))
}

/// `open(a, b)close` on one line, or else with an item on each.
pub fn list(indent: &str, open: &str, items: &[String], close: &str) -> Vec<String> {
    let line = format!("{indent}{open}({}){close}", items.join(", "));
    if fits(&line) || items.is_empty() {
        return vec![line];
    }
    let items = items.iter().map(|item| format!("{indent}{INDENT}{item},"));
    [format!("{indent}{open}(")]
        .into_iter()
        .chain(items)
        .chain([format!("{indent}){close}")])
        .collect()
}

/// A `where` clause, of which the last line ends in `end`.
pub fn clause(indent: &str, predicates: &[String], end: &str) -> Vec<String> {
    let lines = predicates.iter().enumerate().map(|(position, predicate)| {
        let end = if position + 1 == predicates.len() { end } else { "," };
        format!("{indent}{INDENT}{predicate}{end}")
    });
    [format!("{indent}where")].into_iter().chain(lines).collect()
}

pub fn signature(visibility: &str, text: &SignatureText) -> Vec<String> {
    let head = format!("{visibility}{}", text.head);
    if text.predicates.is_empty() {
        return list(INDENT, &head, &text.inputs, &format!("{};", text.output));
    }
    [list(INDENT, &head, &text.inputs, &text.output), clause(INDENT, &text.predicates, ";")]
        .concat()
}

fn fits(line: &str) -> bool {
    line.chars().count() <= WIDTH
}
