//! A dependency's doc text, made safe to put in the user's crate.
//!
//! It must not end its comment, become a doc test, or set off a lint.

use pulldown_cmark::{BrokenLink, Event, Options, Parser, Tag, TagEnd};

/// The first paragraph as one line of Markdown, holding only plain text and code spans.
pub fn first_paragraph(markdown: &str) -> String {
    // Rustdoc's links to items, such as [`Url`], have no definition.
    let as_link = |_: BrokenLink<'_>| Some(("".into(), "".into()));
    let mut events =
        Parser::new_with_broken_link_callback(markdown, Options::empty(), Some(as_link));
    if events.next() != Some(Event::Start(Tag::Paragraph)) {
        return String::new();
    }
    let mut text = String::new();
    for event in events.take_while(|event| *event != Event::End(TagEnd::Paragraph)) {
        match event {
            Event::Text(words) | Event::InlineHtml(words) => {
                for word in words.split_inclusive(' ') {
                    // Rustdoc warns about an address in plain text.
                    match word.trim_end_matches([' ', '.', ',', ')']) {
                        address if address.contains("://") => {
                            push_code(&mut text, address);
                            push_escaped(&mut text, &word[address.len()..]);
                        }
                        _ => push_escaped(&mut text, word),
                    }
                }
            }
            Event::Code(code) => push_code(&mut text, &code),
            Event::SoftBreak | Event::HardBreak => text.push(' '),
            _ => {}
        }
    }
    one_line(&text)
}

/// Drops line breaks, and the direction marks that rustc rejects in comments and literals.
pub fn one_line(text: &str) -> String {
    let is_direction_mark = |c| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let words = text.split(|c: char| c.is_whitespace() || c.is_control() || is_direction_mark(c));
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

/// Adds text so that no character of it has a meaning to Markdown.
fn push_escaped(text: &mut String, plain: &str) {
    for character in plain.chars() {
        if "\\`~[]<*#".contains(character) {
            text.push('\\');
        }
        text.push(character);
    }
}

fn push_code(text: &mut String, code: &str) {
    let code = one_line(&code.replace('`', "'"));
    // Spans side by side would run their backticks together.
    let gap = if text.ends_with('`') { " " } else { "" };
    if !code.is_empty() {
        text.extend([gap, "`", &code, "`"]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::render::layout;

    #[test]
    fn keeps_the_words_and_code_of_the_first_paragraph() {
        let docs = "Parses a [`Url`], see\n[the *spec*](x).\n\n```\nrun();\n```";
        assert_eq!(first_paragraph(docs), "Parses a `Url`, see the spec.");
        assert_eq!(first_paragraph("```\nrun();\n```"), "");
        assert_eq!(first_paragraph("    run();"), "");
    }

    #[test]
    fn no_text_becomes_a_code_block_a_link_or_a_second_line() {
        let pieces = [
            "`", "``", "```", "\\`", "~~~", "\\~", "&#96;", "&#10;", "&#13;", "\n", "\r", "\t",
            " ", "    ", "- ", "\\> ", "1\\. ", "[", "]", "(x)", "<b>", "*/", "\u{202e}", "word ",
            "\\",
        ];
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..3_000 {
            let docs: String = (0..60).map(|_| pieces[random.usize(..pieces.len())]).collect();
            let lines = layout::paragraph("", &first_paragraph(&docs));
            assert!(!lines.concat().contains(['\n', '\r', '\u{202e}']), "{docs:?}");
            let markdown = lines.join("\n");
            let is_active = |event: &Event<'_>| {
                matches!(event, Event::Start(Tag::CodeBlock(_) | Tag::Link { .. } | Tag::HtmlBlock))
            };
            assert_eq!(Parser::new(&markdown).find(is_active), None, "{docs:?}");
        }
    }
}
