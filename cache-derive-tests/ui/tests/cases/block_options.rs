use cache_api::cached_proxy;

struct Typos;

#[cached_proxy(tll = "5s", exclude(pasword, nothing_alike), frobnicate, serde, serde, arc = true)]
impl Typos {
    fn password(&self) -> u8 { 0 }
    fn quote(&self) -> u8 { 0 }
}

struct Rivals;

#[cached_proxy(include(a), exclude(b), name = Both, prefix = "Memo", ttl = "1s", ttl_ms = 5)]
impl Rivals {
    fn a(&self) -> u8 { 0 }
    fn b(&self) -> u8 { 0 }
}

struct Forms;

#[cached_proxy("15m", include = a, version = 2, vis = "public", engine, no_dyn, name = a::Short)]
impl Forms {}

#[cached_proxy(extend, name = Short, engine = cache_api::NullEngine, vis = "pub", deref)]
impl Forms {}

struct Comma;

#[cached_proxy(serde arc)]
impl Comma {}

#[cached_proxy(foreign = std::path::PathBuf)]
impl std::path::PathBuf {}

fn main() {
    CachedTypos::from(Typos).quote();
    Both::from(Rivals).a();
    Short::from(Forms);
}
