use std::path::Path;

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{ToTokens, quote};

use super::{cached_function, cached_proxy};
use crate::syntax::tokens::{compact, has_word, identifiers, regroup};
use crate::write_names::is_named_like_a_write;

/// Expands an item as the compiler would by its first attribute.
fn expand_source(source: &str) -> String {
    let mut item: syn::Item = syn::parse_str(source).unwrap();
    let (attribute, expand): (_, fn(_, _) -> _) = match &mut item {
        syn::Item::Impl(block) => (block.attrs.remove(0), cached_proxy),
        syn::Item::Fn(function) => (function.attrs.remove(0), cached_function),
        _ => panic!("expected an impl block or a function"),
    };
    let options = attribute.meta.require_list().unwrap().tokens.clone();
    prettyplease::unparse(&syn::parse2(expand(options, item.into_token_stream())).unwrap())
}

#[test]
fn expansions_match_their_snapshots() {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    // A published package does not carry the snapshots.
    if package.join("Cargo.toml.orig").exists() {
        return;
    }
    let folder = package.join("expansions");
    for name in ["inherent", "extend", "function"] {
        let source = std::fs::read_to_string(folder.join(format!("{name}.rs"))).unwrap();
        let (expansion, path) =
            (expand_source(&source), folder.join(format!("{name}.expanded.rs")));
        if std::env::var_os("UPDATE_EXPANSIONS").is_some() {
            std::fs::write(&path, &expansion).unwrap();
        }
        let snapshot = std::fs::read_to_string(&path).unwrap();
        assert!(
            snapshot.lines().eq(expansion.lines()),
            "`{name}` changed; rerun with UPDATE_EXPANSIONS=1"
        );
    }
}

/// Whole options, and pieces that make up broken ones.
fn fragments() -> Vec<TokenStream> {
    let text = r##"ttl = "1h 30m" @ ttl = self.ttl(n) @ ttl_ms = 5 @ ttl = 1e400 @ ttl = 0x5s @ ttl_ms = -1
        @ include(get) @ exclude(r#type) @ attributed @ name = a::r#B<u8> @ name = r#fn @ name = Self
        @ name = "crate" @ prefix = "é" @ prefix = r#in @ prefix = "1" @ vis = "" @ vis = "pub(in a)"
        @ engine = Self::E @ serde @ version = "2" @ extend @ foreign @ foreign = ::a::B<u8> @ arc @ deref
        @ log_args @ no_dyn @ crate = self @ skip @ ignore(n) @ key = (n, &(), self.a) @ depends_on = n
        @ bypass = n > 1 @ when = |a, b| a @ ttl_from = f @ weight = |v| 1 @ error_ttl = "1s" @ local
        @ jitter = "NaN%" @ jitter = "5%" @ stale_if_error = n @ stale_while_revalidate = "1s"
        @ key = "{n}:{self.a}{{" @ key = "{ n }" @ key = "u8" @ key = "é{"
        @ tags("{n}", "{") @ recursive @ all @ tag = "{n}" @ get(n) @ T::get::<u8>() @ ttl @ key @ name
        @ , @ = @ :: @ < @ > @ & @ ; @ ! @ # @ ? @ . @ -> @ 'a @ '_ @ _ @ () @ [] @ {} @ "" @ b"5s" @ 'c' @ 5
        @ self @ Self @ impl @ dyn @ fn @ async @ const @ unsafe @ mut @ where @ for @ type @ r#type @ ..."##;
    text.split('@').map(|fragment| fragment.parse().unwrap()).collect()
}

fn random_options(rng: &mut fastrand::Rng, fragments: &[TokenStream]) -> TokenStream {
    let mut options = TokenStream::new();
    for _ in 0..rng.usize(..5) {
        let fragment = rng.choice(fragments).unwrap();
        options.extend(match rng.u8(..8) {
            0 => quote!(#fragment),
            1 => quote!((#fragment)),
            _ => quote!(#fragment,),
        });
    }
    options
}

fn items(options: &TokenStream) -> [TokenStream; 4] {
    [
        quote! {
            impl<'a, T: Clone, const N: usize> a::Store<'a, '_, T, N> where T: Send {
                const LIMIT: usize = N;
                pub async fn open(url: &str) -> Outcome<Self> { todo!() }
                #[cached(#options)]
                pub fn get<U: AsRef<str>>(&self, n: u8, (a, _): (U, &Self)) -> Result<T, E> { self.get(n) }
                #[invalidates(#options)]
                fn r#type(self: Pin<&mut Self>, #[cfg(a)] n: u8) -> impl Future<Output = ()> + use<> {}
            }
        },
        quote! {
            #[async_trait]
            impl Source<Self> for Db {
                type Row = Option<Self>;
                #[cfg_attr(a, cached(#options))]
                async fn get(&self, n: u8) -> Self::Row { Self::get(self, n).await }
            }
        },
        quote! {
            pub trait Source<K = u8>: Base<K> + Display {
                type Row: Clone;
                #[cached(#options)]
                fn get(self: Arc<Self>, n: K) -> Self::Id;
                fn cache(&self) -> Self::Row { todo!() }
            }
        },
        quote!(
            pub async fn r#get<T>(n: u8, text: impl AsRef<str>) -> Option<T> {
                None
            }
        ),
    ]
}

/// Now and then drops a token, doubles it, hides it in a group or puts a fragment before it.
fn mangled(tokens: TokenStream, rng: &mut fastrand::Rng, fragments: &[TokenStream]) -> TokenStream {
    let change = |tree: TokenTree| {
        let tree = match &tree {
            TokenTree::Group(group) => regroup(group, mangled(group.stream(), rng, fragments)),
            _ => tree.into_token_stream(),
        };
        match rng.u8(..) {
            0 => quote!(),
            1 => quote!(#tree #tree),
            2 => Group::new(Delimiter::None, tree).into_token_stream(),
            3 => [rng.choice(fragments).unwrap().clone(), tree].into_iter().collect(),
            _ => tree,
        }
    };
    tokens.into_iter().map(change).collect()
}

const SEEDS: u64 = 100;

#[test]
fn any_options_give_an_expansion_or_an_error() {
    let fragments = fragments();
    let (mut expansions, mut errors) = (0, 0);
    for seed in 0..SEEDS {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let (outer, inner) = (random_options(rng, &fragments), random_options(rng, &fragments));
        let [blocks @ .., function] = items(&inner);
        let of_blocks = blocks.map(|block| cached_proxy(outer.clone(), block));
        for output in of_blocks.into_iter().chain([cached_function(outer.clone(), function)]) {
            let text = compact(&output);
            let is_error = text.contains("compile_error!");
            assert!(
                is_error || text.contains("__rt") || has_word(&outer, "skip"),
                "seed {seed}: {output}"
            );
            *if is_error { &mut errors } else { &mut expansions } += 1;
            if let Err(error) = syn::parse2::<syn::File>(output) {
                panic!("seed {seed}: ({outer}) ({inner}) gave tokens that do not parse: {error}");
            }
        }
    }
    assert!(expansions > 20 && errors > 20, "{expansions} expansions, {errors} errors");
}

#[test]
fn a_mangled_item_never_panics_and_is_never_lost() {
    let fragments = fragments();
    for seed in 0..SEEDS {
        let rng = &mut fastrand::Rng::with_seed(seed);
        for item in items(&quote!(recursive)) {
            let item = mangled(item, rng, &fragments);
            let bodies = |tokens: &TokenStream| compact(tokens).matches("todo!()").count();
            for expand in [cached_proxy, cached_function] {
                let output = expand(quote!(), item.clone());
                assert!(bodies(&output) >= bodies(&item), "seed {seed}: {item}");
            }
        }
    }
}

#[test]
fn writes_are_told_from_reads_by_whole_words() {
    let writes = "insert remove_all set_name try_send bulk_delete get_or_create user_update \
        compare_and_swap get_or_try_insert_with fetch_add log_out set_size reset_stats";
    let reads = "get settings address sender created_at is_set last_update can_delete write_count \
        send_buffer_size close_price fetch fetch_user find_or_default log _ try";
    let told = |names: &str| {
        names.split(' ').filter(|it| is_named_like_a_write(it)).collect::<Vec<_>>().join(" ")
    };
    assert_eq!((told(writes), told(reads)), (writes.to_owned(), String::new()));
}

#[test]
fn the_files_of_expand_import_each_other_in_no_circle() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/expand");
    let mut imports = std::collections::BTreeMap::new();
    for path in std::fs::read_dir(folder).unwrap().map(|file| file.unwrap().path()) {
        let file = syn::parse_file(&std::fs::read_to_string(&path).unwrap()).unwrap();
        let of_siblings = file.items.iter().filter_map(|item| match item {
            syn::Item::Use(it) if has_word(it, "super") => Some(identifiers(it)),
            _ => None,
        });
        let names: Vec<_> = of_siblings.flatten().map(|name| name.to_string()).collect();
        imports.insert(path.file_stem().unwrap().to_string_lossy().into_owned(), names);
    }
    assert!(imports["cached"].contains(&"key".to_owned()));
    let is_leaf = |names: &[String], left: &[String]| names.iter().all(|it| !left.contains(it));
    while !imports.is_empty() {
        let left: Vec<_> = imports.keys().cloned().collect();
        imports.retain(|_, names| !is_leaf(names, &left));
        assert!(imports.len() < left.len(), "there is a circle among {left:?}");
    }
}
