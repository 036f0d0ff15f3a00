//! The name of every option. Text becomes a [`Keyword`] once, when the option is parsed.

use std::fmt;

macro_rules! keywords {
    ($($keyword:ident = $text:literal,)+) => {
        #[derive(Clone, Copy, PartialEq)]
        pub enum Keyword {
            $($keyword,)+
        }

        impl Keyword {
            pub fn text(self) -> &'static str {
                match self {
                    $(Self::$keyword => $text,)+
                }
            }
        }
    };
}

keywords! {
    Arc = "arc",
    Attributed = "attributed",
    Batch = "batch",
    Bypass = "bypass",
    Crate = "crate",
    DependsOn = "depends_on",
    Deref = "deref",
    Detach = "detach",
    Engine = "engine",
    EngineUrl = "engine_url",
    ErrorTtl = "error_ttl",
    ErrorWhen = "error_when",
    Exclude = "exclude",
    Extend = "extend",
    Foreign = "foreign",
    Idle = "idle",
    Ignore = "ignore",
    Include = "include",
    Jitter = "jitter",
    Key = "key",
    Lenient = "lenient",
    Local = "local",
    LogArgs = "log_args",
    MaxWait = "max_wait",
    Name = "name",
    NoDyn = "no_dyn",
    Prefix = "prefix",
    Recursive = "recursive",
    Reload = "reload",
    Serde = "serde",
    ShareErrors = "share_errors",
    Skip = "skip",
    StaleIfError = "stale_if_error",
    StaleIfSlow = "stale_if_slow",
    StaleWhen = "stale_when",
    StaleWhileRevalidate = "stale_while_revalidate",
    Tags = "tags",
    TagsFrom = "tags_from",
    Track = "track",
    Ttl = "ttl",
    TtlFrom = "ttl_from",
    TtlMs = "ttl_ms",
    Version = "version",
    Vis = "vis",
    Weight = "weight",
    When = "when",
}

impl fmt::Display for Keyword {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text())
    }
}
