use std::path::Path;

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{ToTokens, quote};

use super::function::cached_function;
use super::item::cached_proxy;
use crate::syntax::tokens::{compact, has_word, regroup};
use crate::write_names::is_named_like_a_write;

/// Expands an item as the compiler would by its first attribute.
fn expand_source(source: &str) -> String {
    let mut item: syn::Item = syn::parse_str(source).unwrap();
    let (attribute, expand): (_, fn(_, _) -> _) = match &mut item {
        syn::Item::Impl(block) => (block.attrs.remove(0), cached_proxy),
        syn::Item::Trait(definition) => (definition.attrs.remove(0), cached_proxy),
        syn::Item::Fn(function) => (function.attrs.remove(0), cached_function),
        _ => panic!("expected an impl block, a trait or a function"),
    };
    let options = attribute.meta.require_list().unwrap().tokens.clone();
    prettyplease::unparse(&syn::parse2(expand(options, item.into_token_stream())).unwrap())
}

#[test]
fn expansions_match_their_snapshots() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("expansions");
    for name in
        ["inherent", "extend", "function", "trait", "serde", "batch", "updates", "called_writes"]
    {
        let source = std::fs::read_to_string(folder.join(format!("{name}.rs"))).unwrap();
        let expansion = expand_source(&source);
        let path = folder.join(format!("{name}.expanded.rs"));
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

/// Gives the text of the write with this number.
type Source = fn(usize) -> String;

/// The length of the expansion of `count` reads, a `commit` that invalidates them all, and `count`
/// writes.
fn size_with_writes(count: usize, write: Source) -> usize {
    let reads: Vec<_> = (0..count).map(|n| format!("get_{n}")).collect();
    let mut methods = format!("#[invalidates({})] fn commit(&self) {{}}", reads.join(", "));
    for (n, read) in reads.iter().enumerate() {
        methods += &format!("fn {read}(&self, id: u64) -> u64 {{ id }} {}", write(n));
    }
    let expansion = cached_proxy(quote!(), format!("impl Rows {{ {methods} }}").parse().unwrap());
    assert!(has_word(&expansion, "CalledWrite") && !has_word(&expansion, "compile_error"));
    compact(&expansion).len()
}

#[test]
fn writes_that_call_writes_expand_to_a_linear_size() {
    let ways: [(&str, Source); 3] = [
        ("directly", |n| format!("fn put_{n}(&self) {{ self.commit() }}")),
        ("with a target of their own", |n| {
            format!("#[invalidates(get_{n})] fn put_{n}(&self) {{ self.commit() }}")
        }),
        ("in a chain", |n| {
            let next = n + 1;
            format!("#[invalidates(tag = \"{n}\")] fn put_{n}(&self) {{ self.put_{next}() }}")
        }),
    ];
    for (way, write) in ways {
        let [small, medium, large] = [20, 40, 60].map(|count| size_with_writes(count, write));
        let (first, second) = (medium - small, large - medium);
        assert!(second <= first + first / 50, "{way}: twenty more add {first}, and then {second}");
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
    let mut expansions = 0;
    let mut errors = 0;
    for seed in 0..SEEDS {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let outer = random_options(rng, &fragments);
        let inner = random_options(rng, &fragments);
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
