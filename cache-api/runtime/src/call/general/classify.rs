//! Decides what a call does about what the table lists for its key. Nothing here changes any state.

use crate::entry::{EntryRef, Lifetime, state};
use crate::sys::clock::Moment;
use crate::table::Listed;

/// What a general call does next.
pub(super) enum Action {
    Hit(EntryRef),
    /// The last load failed, and for `error_ttl` this stale value answers without another.
    AnswerHeld(EntryRef),
    /// The stale value answers, because `refresh` is already loading a new one.
    AnswerStale {
        stale: EntryRef,
        refresh: EntryRef,
    },
    /// The stale value answers, and the call loads a new one in the background.
    Refresh {
        stale: EntryRef,
    },
    /// The call waits for another's load. The stale value may answer if that fails or is slow.
    Wait {
        loading: EntryRef,
        stale: Option<EntryRef>,
    },
    Load {
        stale: Option<EntryRef>,
    },
}

/// Where a call learns of its stale value.
pub(super) enum StaleSource<'a> {
    Table,
    /// The value lives in another engine, where the call has seen this one.
    Seen(Option<&'a EntryRef>),
}

/// How an expired value may still be used.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Staleness {
    Held,
    /// It answers while a refresh runs, under `stale_while_revalidate`.
    Revalidating,
    /// It answers only in place of a load that fails or is slow.
    Fallback,
}

impl Staleness {
    fn of(lifetime: Lifetime, stale_while_revalidate: u64, now: Moment) -> Self {
        if now < lifetime.held_until() {
            Self::Held
        } else if now < lifetime.expires.plus(stale_while_revalidate) {
            Self::Revalidating
        } else {
            Self::Fallback
        }
    }
}

/// `blank` is the call's own entry, with its key and conditions.
pub(super) fn classify(
    blank: &EntryRef,
    listed: &Listed,
    source: StaleSource<'_>,
    now: Moment,
) -> Action {
    let kept = listed.kept.as_ref().filter(|kept| kept.is_valid_for(blank));
    if let Some(fresh) = kept.filter(|kept| now < kept.lifetime().fresh_until()) {
        return Action::Hit(fresh.clone());
    }
    let loading = listed.loads().find(|loading| may_join(loading, blank, now)).cloned();
    if let Some(storing) = loading.as_ref().filter(|loading| loading.is(state::READY)) {
        // A newer value is being stored, and some callers have it already, so the stale one is
        // over.
        return Action::Wait { loading: storing.clone(), stale: None };
    }
    let stale = match source {
        StaleSource::Table => {
            kept.filter(|kept| !kept.is(state::ERROR) && now < kept.usable_until())
        }
        StaleSource::Seen(seen) => seen.filter(|seen| seen.is_valid()),
    };
    let window = blank.site.policy.stale_while_revalidate;
    let stale = stale.map(|stale| (Staleness::of(stale.lifetime(), window, now), stale.clone()));
    match (stale, loading) {
        (Some((Staleness::Held, stale)), _) => Action::AnswerHeld(stale),
        (Some((Staleness::Revalidating, stale)), Some(refresh)) => {
            Action::AnswerStale { stale, refresh }
        }
        (Some((Staleness::Revalidating, stale)), None) => Action::Refresh { stale },
        (Some((Staleness::Fallback, stale)), Some(loading)) => {
            Action::Wait { loading, stale: Some(stale) }
        }
        (Some((Staleness::Fallback, stale)), None) => Action::Load { stale: Some(stale) },
        (None, Some(loading)) => Action::Wait { loading, stale: None },
        (None, None) => Action::Load { stale: None },
    }
}

/// Whether the call of `blank` may take the result of `loading`. If that result is ready and still
/// being stored, it answers only for as long as it would once stored.
fn may_join(loading: &EntryRef, blank: &EntryRef, now: Moment) -> bool {
    if !loading.is_valid_for(blank) {
        return false;
    }
    if !loading.is(state::READY) {
        return true;
    }
    now < loading.lifetime().expires || (loading.is_held() && now < loading.lifetime().held_until())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_expired_value_is_held_then_revalidated_then_only_a_fallback() {
        let lifetime = Lifetime::new(Moment(100), Moment::NEVER).held(Moment(110));
        let at = |now| Staleness::of(lifetime, 50, Moment(now));
        assert_eq!([at(100), at(109)], [Staleness::Held; 2]);
        assert_eq!([at(110), at(149)], [Staleness::Revalidating; 2]);
        assert_eq!(at(150), Staleness::Fallback);
    }

    #[test]
    fn without_a_hold_or_a_window_an_expired_value_is_a_fallback_at_once() {
        let lifetime = Lifetime::new(Moment(100), Moment::NEVER);
        assert_eq!(Staleness::of(lifetime, 0, Moment(100)), Staleness::Fallback);
    }
}
