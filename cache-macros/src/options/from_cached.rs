//! What to write here for each option of the `cached` crate, in its current and older spellings.

use proc_macro2::TokenStream;
use syn::LitStr;

/// The error for `name = value`, if `cached` has such an option. `known` is what this place takes.
pub fn advice(name: &str, value: Option<&TokenStream>, known: &[&str]) -> Option<String> {
    let value = value.map(unquoted);
    let given = |example: &str| value.clone().unwrap_or_else(|| example.to_owned());
    let is_off = value.as_deref() == Some("false");
    let write = |ours: &str| {
        let option = ours.split([' ', '(']).next().unwrap_or(ours);
        let place = match (known.contains(&option), known.contains(&"skip")) {
            (true, _) => "",
            (false, true) => " in `#[cached_proxy(..)]`",
            (false, false) => " in a method's `#[cached(..)]`",
        };
        format!("write `{ours}`{place}")
    };
    let remove = |why: &str| format!("remove it, since {why}");
    let store = |url: &str| match known.contains(&"engine_url") {
        true => format!(r#"write `serde, engine_url = "{url}"`"#),
        false => format!(
            r#"write `serde` in `#[cached_proxy(..)]`, and build the proxy with `.name(..).engine_url("{url}")`"#
        ),
    };
    let way_out = match name {
        "ttl_secs" | "time" => match given("60") {
            seconds if seconds.parse::<u64>().is_ok() => write(&format!(r#"ttl = "{seconds}s""#)),
            seconds => write(&format!("ttl = Duration::from_secs({seconds})")),
        },
        "ttl_millis" => write(&format!("ttl_ms = {}", given("250"))),
        "max_size" | "size" => write(&format!("engine = MemoryEngine::new({})", given("1_000"))),
        "convert" => {
            format!(
                "{} in place of both `key` and `convert`",
                write(&format!("key = {}", given("id")))
            )
        }
        "force_refresh" => {
            write(&format!("reload = {}", given("force")))
                + ", and put an argument that is only this switch in `ignore(..)`"
        }
        "ty" | "type" | "create" => {
            write("engine = MemoryEngine::new(1_000)") + ", or name another engine there"
        }
        "cache_none" if is_off => write("when = |v| v.is_some()"),
        "cache_none" => remove("`None` is cached like any other value"),
        "sync_writes" if is_off || value.as_deref() == Some("disabled") => {
            write(r#"max_wait = "0s""#) + ", so that callers never wait for each other"
        }
        "result" if is_off => write(r#"error_ttl = "60s""#),
        "unbound" | "option" | "cache_err" | "result_fallback" | "expires" | "refresh"
        | "time_refresh" | "with_cached_flag" | "in_impl" | "redis" | "disk"
            if is_off =>
        {
            remove("it is off")
        }
        "unbound" => write("engine = MemoryEngine::unbounded()"),
        "option" => write("when = |v| v.is_some()"),
        "result" => remove("only `Ok` is cached"),
        "cache_err" => write(r#"error_ttl = "60s""#) + ", with the time to keep an `Err`",
        "result_fallback" => {
            write(r#"stale_if_error = "1h""#) + ", with how long past its TTL a value may answer"
        }
        "expires" => {
            write("ttl_from = |v| v.lifetime") + ", with the `Duration` that a value has left"
        }
        "refresh" | "time_refresh" => {
            write(r#"idle = "60s""#) + " in place of the TTL, with its duration"
        }
        "sync_writes" | "sync_writes_by_key" | "sync_writes_buckets" => {
            remove("callers of one key always share one load")
        }
        "sync_lock" | "unsync_reads" | "shards" => remove("the cache chooses its own locks"),
        "with_cached_flag" => {
            "remove it and return the plain value; `stats()` on the cache counts hits".to_owned()
        }
        "in_impl" => "remove it, put `#[cached_proxy]` on the impl block, and call the method on \
                      the `Cached..` type that it generates"
            .to_owned(),
        "name" => remove("the cache of `f` is `f_cache()`, and that of a proxy is `.cache()`"),
        "companions" | "companions_vis" => {
            remove("`f_cache()` and `f_entry(..)` always come with `f`, and are as visible")
        }
        "redis" => store("redis://host"),
        "disk" | "disk_dir" => store("sqlite://cache.db"),
        "cache_prefix_block" => match known.contains(&"engine_url") {
            true => write(r#"name = "prefix""#),
            false => remove("a proxy's `.name(..)` sets its entries apart in a store"),
        },
        "map_error" => remove("a store's error is a miss, and never reaches the caller"),
        "durable" | "sync_to_disk_on_cache_change" | "connection_config" => {
            remove("`SqliteEngine` sets up its own file")
        }
        _ => return None,
    };
    Some(format!("`{name}` is an option of the `cached` crate; {way_out}"))
}

/// The error for `ttl = "Duration::from_secs(60)"`, which is how `cached` takes an expression.
pub fn quoted_duration(name: &str, text: &LitStr) -> Option<String> {
    let is_code = matches!(text.parse(), Ok(syn::Expr::Call(_) | syn::Expr::MethodCall(_)));
    is_code.then(|| format!("an expression takes no quotes; write `{name} = {}`", text.value()))
}

/// `cached` takes code in a string, in braces, or in both.
fn unquoted(value: &TokenStream) -> String {
    let text =
        syn::parse2::<LitStr>(value.clone()).map_or_else(|_| value.to_string(), |it| it.value());
    let text = text.trim();
    let content = text.strip_prefix('{').and_then(|it| it.strip_suffix('}'));
    content.filter(|it| syn::parse_str::<syn::Expr>(it).is_ok()).unwrap_or(text).trim().to_owned()
}
