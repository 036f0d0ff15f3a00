//! A value's `Debug` text, which often shows what its `Serialize` leaves out.

use std::fmt::Debug;
use std::io::Write;
use std::str::Chars;

use super::fault::Fault;
use super::limits::MAX_DEPTH;
use crate::sys::sort::sorted_order;

/// Appends the text, with the entries of maps and sets sorted so that equal values write the same.
pub(super) fn append<T: Debug + ?Sized>(value: &T, out: &mut Vec<u8>) -> Result<(), Fault> {
    let start = out.len();
    write!(out, "{value:?}").map_err(|_| Fault::SerializeFailed)?;
    // A struct's brace is followed by a space. Any other that is not closed at once opens a map or
    // set.
    if out[start..].windows(2).any(|two| two[0] == b'{' && !b" }".contains(&two[1])) {
        let sorted = read(&String::from_utf8_lossy(&out[start..]), &mut |_, _| ());
        out.truncate(start);
        out.extend(sorted.bytes());
    }
    Ok(())
}

/// Whether the text shows more fields of some struct than were serialized. `structs` has the name
/// of each serialized struct, and the number of its fields.
pub(super) fn shows_more<T: Debug + ?Sized>(value: &T, structs: &[(&str, usize)]) -> bool {
    let mut shows_more = false;
    read(&format!("{value:?}"), &mut |name, fields| {
        let shown = fields.iter().filter(|it| it.contains(": ") && !it.contains(": PhantomData"));
        let namesakes = structs.iter().filter(|&&(other, _)| other == name);
        let written = namesakes.map(|&(_, fields)| fields).max();
        shows_more |= written.is_some_and(|written| shown.count() > written);
    });
    shows_more
}

/// Sees the name and the fields of each struct.
type OnStruct<'a> = &'a mut dyn FnMut(&str, &[String]);

/// Returns the text with its maps and sets sorted.
fn read(text: &str, on_struct: OnStruct<'_>) -> String {
    items(&mut text.chars(), None, 0, on_struct).join(",")
}

/// Reads up to the bracket `end`, and returns the pieces between the commas.
fn items(
    text: &mut Chars<'_>,
    end: Option<char>,
    depth: usize,
    on_struct: OnStruct<'_>,
) -> Vec<String> {
    let mut done = Vec::new();
    let mut item = String::new();
    while let Some(next) = text.next().filter(|next| Some(*next) != end) {
        if next == ',' {
            done.push(std::mem::take(&mut item));
            continue;
        }
        item.push(next);
        let closer = match next {
            '(' => ')',
            '[' => ']',
            '{' => '}',
            _ => {
                copy_quoted(next, text, &mut item);
                continue;
            }
        };
        if depth == MAX_DEPTH {
            continue;
        }
        let is_struct = next == '{' && text.as_str().starts_with(' ');
        let mut inner = items(text, Some(closer), depth + 1, on_struct);
        if is_struct {
            on_struct(item.split_whitespace().nth_back(1).unwrap_or_default(), &inner);
        } else if next == '{' {
            // Every entry but the first starts with a space. The first gets one, to sort alike.
            inner[0].insert(0, ' ');
            let order = sorted_order(inner.len(), &|left, right| inner[left].cmp(&inner[right]));
            inner = order.into_iter().map(|index| std::mem::take(&mut inner[index])).collect();
        }
        item.push_str(&inner.join(","));
        item.push(closer);
    }
    done.push(item);
    done
}

/// If `first` opens a string or a `char`, copies the rest of it.
fn copy_quoted(first: char, text: &mut Chars<'_>, item: &mut String) {
    let is_char =
        first == '\'' && (text.as_str().starts_with('\\') || text.clone().nth(1) == Some(first));
    if first != '"' && !is_char {
        return;
    }
    while let Some(next) = text.next() {
        item.push(next);
        match next {
            '\\' => item.extend(text.next()),
            _ if next == first => return,
            _ => {}
        }
    }
}
