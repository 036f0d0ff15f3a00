//! Finds the top-level impl blocks and traits in formatted source.

use std::ops::RangeInclusive;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Inherent,
    Trait,
    TraitImpl,
}

pub struct Block {
    pub kind: Kind,
    /// From its first attribute to its closing brace, counted from 0.
    pub lines: RangeInclusive<usize>,
    pub header: String,
}

/// A proxy has these by itself, and refuses the attribute on them.
const AUTOMATIC: [&str; 4] = ["Clone for ", "Debug for ", "Default for ", "Drop for "];

/// Those that have a `&self` method, and so something to cache.
pub fn find(source: &str) -> Vec<Block> {
    let lines: Vec<_> = source.lines().collect();
    let block = |start: usize| {
        let words = lines[start].split([' ', '<']);
        let keyword = words.into_iter().find(|it| !it.starts_with("pub") && *it != "unsafe")?;
        let is_block = matches!(keyword, "impl" | "trait") && !lines[start].ends_with('}');
        let end = (start..lines.len()).take_while(|_| is_block).find(|&it| {
            lines[it].ends_with('}') && !lines[it].starts_with(' ') && !lines[it].starts_with('/')
        })?;
        let text = lines[start..=end].join(" ");
        let (header, body) = text.split_once('{')?;
        let kind = match keyword {
            "trait" => Kind::Trait,
            _ if header.contains(" for ") => Kind::TraitImpl,
            _ => Kind::Inherent,
        };
        let is_wanted = body.contains("&self") && !AUTOMATIC.iter().any(|it| header.contains(it));
        let attributes = lines[..start].iter().rev().take_while(|it| it.starts_with("#[")).count();
        let header = header.split_whitespace().collect::<Vec<_>>().join(" ");
        is_wanted.then_some(Block { kind, lines: start - attributes..=end, header })
    };
    (0..lines.len()).filter_map(block).collect()
}
