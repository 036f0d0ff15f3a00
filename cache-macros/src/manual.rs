//! A page of the manual for rustdoc. The pages link to each other by file name, as a forge needs.

use std::path::Path;

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::LitStr;

/// The text of the file at `path`, which is relative to the manifest of the crate being built.
pub fn page(path: TokenStream) -> syn::Result<TokenStream> {
    let path: LitStr = syn::parse2(path)?;
    let root = std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default();
    let text = std::fs::read_to_string(Path::new(&root).join(path.value()))
        .map_err(|error| syn::Error::new_spanned(&path, error))?;
    Ok(relinked(&text).to_token_stream())
}

/// A link to a page leads to its module. One to another file of the repository keeps only its text.
fn relinked(mut text: &str) -> String {
    let mut done = String::new();
    while let Some((before, rest)) = text.split_once("](")
        && let Some((target, after)) = rest.split_once(')')
    {
        let (file, fragment) = target.split_at(target.find('#').unwrap_or(target.len()));
        let page = file.strip_suffix(".md").filter(|page| !page.contains('/'));
        let is_file = file.contains('.') && !file.contains([':', ' ']);
        done += &match (page, before.rsplit_once('[')) {
            (Some(page), _) => {
                format!("{before}](crate::manual::{}{fragment})", page.replace('-', "_"))
            }
            (None, Some((start, label))) if is_file => {
                format!("{}{label}", start.trim_end_matches('!'))
            }
            _ => format!("{before}]({target})"),
        };
        text = after;
    }
    done + text
}

#[cfg(test)]
mod tests {
    use super::relinked;

    #[test]
    fn links_lead_to_modules_or_lose_their_target() {
        for (markdown, rustdoc) in [
            ("[a](stored-format.md#keys).", "[a](crate::manual::stored_format#keys)."),
            ("[a](../xtask/README.md), ![b](hits.svg)", "a, b"),
            ("[a](#here) [b](https://docs.rs/b)", "[a](#here) [b](https://docs.rs/b)"),
        ] {
            assert_eq!(relinked(markdown), rustdoc);
        }
    }
}
