//! Options whose expressions borrow from the arguments or the object.

use std::sync::RwLock;
use std::time::Duration;

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::{Runs, block_on_send};

/// Neither `Clone` nor a key.
struct User {
    id: u32,
    name: String,
}

#[derive(Default)]
struct Directory {
    runs: Runs,
    revision: Runs,
    locale: RwLock<(String, u8)>,
}

#[cached_proxy]
impl Directory {
    const LONG: Duration = Duration::from_secs(60);

    #[cached(key = (user.id, &user.name, user.name.get(..1), words, &prefix))]
    fn parts(&self, user: &User, words: &[&str], prefix: &str) -> u32 {
        let _ = (user, words, prefix);
        self.runs.next()
    }

    #[cached(key = user.name)]
    async fn moved(&self, user: User) -> String {
        self.runs.with(user.name)
    }

    #[cached(key = user.id, ignore(id))]
    fn field_named_like_an_argument(&self, user: &User, id: User) -> u32 {
        self.runs.with(user.id + id.id)
    }

    #[cached(key = text.to_lowercase(), ttl = Self::LONG, when = |found| found.len() < text.len())]
    fn computed(&self, text: String) -> String {
        self.runs.with(text.trim().to_owned())
    }

    #[cached(depends_on = (&self.locale.read().unwrap().0, self.revision()))]
    fn greeting(&self) -> u32 {
        self.runs.next()
    }

    #[cached(depends_on = self.locale.read().unwrap().1)]
    async fn writes_while_loading(&self) -> u32 {
        self.locale.try_write().unwrap().0.push('!');
        self.runs.next()
    }

    #[cached(skip)]
    fn revision(&self) -> u32 {
        self.revision.count()
    }

    #[invalidates(computed(user.name), moved(User { id: 0, name: user.name.clone() }))]
    fn rename(&self, user: User) -> String {
        user.name
    }
}

fn user(id: u32, name: &str) -> User {
    User { id, name: name.to_owned() }
}

#[test]
fn each_element_of_a_key_may_borrow() {
    let proxy = CachedDirectory::default();
    let call = |id, name, word: &str, prefix: &str| {
        let (word, prefix) = (word.to_owned(), prefix.to_owned());
        proxy.parts(&user(id, name), &[&word], &prefix)
    };
    assert_eq!([call(1, "a", "w", "p"), call(1, "a", "w", "p")], [1, 1]);
    assert_eq!([call(2, "a", "w", "p"), call(1, "b", "w", "p")], [2, 3]);
    assert_eq!([call(1, "a", "x", "p"), call(1, "a", "w", "q")], [4, 5]);
}

#[test]
fn an_expression_does_not_take_the_argument_from_the_method() {
    let proxy = CachedDirectory::default();
    assert_eq!([1, 2].map(|id| block_on_send(proxy.moved(user(id, "a")))), ["a", "a"]);
    assert_eq!([proxy.computed(" A".into()), proxy.computed(" a".into())], ["A", "A"]);
    assert_eq!(proxy.inner().runs.count(), 2);
    assert_eq!(proxy.rename(user(1, " a")), " a");
    assert_eq!(proxy.computed(" a".into()), "a");
}

#[test]
fn a_field_is_not_taken_for_an_argument() {
    let proxy = CachedDirectory::default();
    let call = |other| proxy.field_named_like_an_argument(&user(1, ""), user(other, ""));
    assert_eq!([call(1), call(2)], [2, 2]);
}

#[test]
fn each_element_of_a_dependency_counts() {
    let proxy = CachedDirectory::default();
    assert_eq!([proxy.greeting(), proxy.greeting()], [1, 1]);
    proxy.inner().locale.write().unwrap().0.push('x');
    assert_eq!([proxy.greeting(), proxy.greeting()], [2, 2]);
    proxy.inner().revision.next();
    assert_eq!((proxy.revision(), proxy.entries().greeting().peek()), (1, None));
    assert_eq!(proxy.greeting(), 3);
}

#[test]
fn a_guard_in_an_expression_is_released_before_the_method_runs() {
    let proxy = CachedDirectory::default();
    assert_eq!([(); 2].map(|()| block_on_send(proxy.writes_while_loading())), [1, 1]);
}
