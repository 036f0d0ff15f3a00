//! Events for the `tracing` ecosystem.

use tracing::level_filters::{LevelFilter, STATIC_MAX_LEVEL};
use tracing::{Level, field};

use super::event::{Event, Outcome};

#[inline(always)]
fn is_enabled(level: Level) -> bool {
    level <= STATIC_MAX_LEVEL && level <= LevelFilter::current()
}

#[inline(always)]
pub(super) fn wants_hits() -> bool {
    is_enabled(Level::TRACE)
}

pub(super) fn wants_calls() -> bool {
    is_enabled(Level::DEBUG)
}

pub(super) fn emit(event: &Event<'_>) {
    // A level must be a constant, so each has its own call site.
    macro_rules! emit {
        ($level:expr, $message:literal) => {
            tracing::event!(
                target: "cache_api",
                $level,
                {
                    // As `r#type`, older versions of tracing would keep the `r#` in the name.
                    "cache.type" = event.type_name,
                    cache.name = event.name,
                    cache.method = event.method,
                    cache.outcome = event.outcome.as_str(),
                    cache.invalidated = match event.outcome {
                        Outcome::Invalidated(what) => Some(what.as_str()),
                        _ => None,
                    },
                    cache.args = event.args,
                    cache.duration_seconds = event.duration.as_secs_f64(),
                    code.file.path = event.location.map(|location| location.file()),
                    code.line.number = event.location.map(|location| location.line()),
                    error = event.error.map(field::display),
                },
                $message
            )
        };
    }
    match event.outcome {
        Outcome::Hit(_) | Outcome::Forwarded => emit!(Level::TRACE, "call"),
        Outcome::Invalidated(_) => emit!(Level::DEBUG, "invalidation"),
        Outcome::EngineError => emit!(Level::WARN, "engine error"),
        Outcome::Refreshed => emit!(Level::DEBUG, "refresh"),
        Outcome::RefreshFailed => emit!(Level::WARN, "refresh"),
        _ => emit!(Level::DEBUG, "call"),
    }
}
