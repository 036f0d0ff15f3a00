//! `idle` and `tags_from`.

use cache_api::{ManualClock, Proxy, Scope, cached_proxy};
use cache_derive_tests::engines::in_process;
use cache_derive_tests::{Backend, NANOSECOND, Reply, Runs, Task, Tracked, secs};

#[derive(Clone, Default)]
struct Sessions {
    runs: Runs,
    backend: Backend,
    value: Tracked,
}

#[cached_proxy]
impl Sessions {
    #[cached(idle = "160s")]
    fn session(&self) -> u32 {
        self.runs.next()
    }

    #[cached(idle = "160s", ttl = "400s")]
    fn limited(&self) -> u32 {
        self.runs.next()
    }

    #[cached(idle = "160s")]
    fn heavy(&self) -> Tracked {
        self.value.clone()
    }

    #[cached(ttl = "1h", tags_from = |team| [format!("team:{team}")])]
    async fn team(&self, _user: u32) -> Reply {
        self.backend.load_async().await
    }

    #[cached(ttl = "1h", tags_from = |words| words.iter())]
    fn words(&self) -> Vec<String> {
        self.runs.with(vec!["a".to_owned(), "b".to_owned()])
    }
}

fn on_each_engine(check: impl Fn(&CachedSessions, &ManualClock, &Scope)) {
    in_process(
        || CachedSessions::wrap(Sessions::default()),
        |builder| {
            let (clock, scope) = (ManualClock::new(), Scope::new("all"));
            check(&builder.clock(clock.clone()).scope(&scope).build().unwrap(), &clock, &scope);
        },
    );
}

#[test]
fn an_idle_entry_lasts_while_it_is_used_and_ends_early_by_a_sixteenth_at_most() {
    on_each_engine(|sessions, clock, _| {
        let first = sessions.session();
        for pause in [150, 1, 150, 4, 150, 150, 6, 150] {
            clock.advance(secs(pause));
            assert_eq!(sessions.session(), first);
        }
        clock.advance(secs(160) - NANOSECOND);
        assert_eq!(sessions.entries().session().peek(), Some(first), "which is no use of it");
        clock.advance(NANOSECOND);
        assert_ne!(sessions.session(), first);
    });
}

#[test]
fn a_ttl_ends_an_idle_entry_that_is_in_use() {
    on_each_engine(|sessions, clock, _| {
        let first = sessions.limited();
        let is_same = [(); 4].map(|()| {
            clock.advance(secs(100));
            sessions.limited() == first
        });
        assert_eq!(is_same, [true, true, true, false]);
    });
}

#[test]
fn an_idle_entry_that_has_slid_is_still_freed() {
    let clock = ManualClock::new();
    let sessions = CachedSessions::wrap(Sessions::default()).clock(clock.clone()).build().unwrap();
    for _ in 0..4 {
        sessions.heavy();
        sessions.words();
        clock.advance(secs(100));
    }
    assert_eq!(sessions.inner().value.copies(), 1);
    clock.advance(secs(100));
    sessions.words();
    assert_eq!(sessions.inner().value.copies(), 0);
}

#[test]
fn a_tag_from_the_value_ends_the_entry() {
    on_each_engine(|sessions, _, scope| {
        sessions.inner().backend.prepare(Ok(7));
        Task::start(sessions.team(1)).finish().unwrap();
        sessions.entries().team(2).set(7).unwrap();
        sessions.entries().team(3).set(8).unwrap();
        sessions.cache().invalidate_tag("team:7").unwrap();
        assert_eq!([1, 2, 3].map(|id| sessions.entries().team(id).peek()), [None, None, Some(8)]);

        sessions.words();
        scope.invalidate_tag("b").unwrap();
        assert_eq!(sessions.entries().words().peek(), None);
    });
}

#[test]
fn a_tag_that_is_invalidated_during_the_load_keeps_the_result_from_later_callers() {
    on_each_engine(|sessions, _, _| {
        let backend = &sessions.inner().backend;
        for (user, tag, later) in [(1, "team:7", 9), (2, "team:8", 7)] {
            let (first, load) = (Task::start(sessions.team(user)), backend.paused());
            sessions.cache().invalidate_tag(tag).unwrap();
            let second = Task::start(sessions.team(user));
            backend.prepare(Ok(9));
            load.reply(Ok(7));
            assert_eq!((first.finish(), second.finish()), (Ok(7), Ok(later)));
            assert_eq!(sessions.entries().team(user).peek(), Some(later));
        }
    });
}
