//! The stores that the proxies of one tree of scopes have used.
//!
//! Their entries outlive the proxies, so a scope's invalidation must still reach them. A store of
//! the user's is known only by its handle's address, and a program may make a handle per request.

use std::sync::Arc;
use std::time::Duration;

use super::address::{ScopePath, helper_key};
use super::guarded::Step;
use super::link::Link;
use super::token::Token;
use crate::error::EngineError;
use crate::mode::{Mode, complete};
use crate::sync::Mutex;

/// How many handles that no proxy uses any more are held before they are sorted out.
const MOST_UNUSED: usize = 16;

#[derive(Default)]
pub(crate) struct Links(Mutex<Vec<Arc<Link>>>);

impl Links {
    pub(crate) fn all(&self) -> Vec<Arc<Link>> {
        self.0.lock().clone()
    }

    /// `root` gives the path of the tree's root.
    pub(crate) fn add(&self, link: &Arc<Link>, root: impl FnOnce() -> ScopePath) {
        let mut links = self.0.lock();
        if links.iter().any(|known| known.identity() == link.identity()) {
            return;
        }
        let is_unused = |known: &&Arc<Link>| {
            Arc::strong_count(known) == 1
                && known.identity().is_address()
                && known.common.owes_nothing()
        };
        let unused: Vec<_> = links.iter().filter(is_unused).cloned().collect();
        links.push(Arc::clone(link));
        drop(links);
        if unused.len() >= MOST_UNUSED {
            let spare = spare(&unused, &root());
            self.0.lock().retain(|known| !spare.iter().any(|spare| Arc::ptr_eq(spare, known)));
        }
    }
}

/// Those that can be let go: all but one for each store, and the oldest if that leaves too many.
fn spare<'a>(unused: &'a [Arc<Link>], root: &ScopePath) -> Vec<&'a Arc<Link>> {
    let (mut spare, mut rest): (Vec<_>, Vec<_>) = (Vec::new(), unused.iter().collect());
    for _ in 0..MOST_UNUSED / 2 {
        let Some(newest) = rest.pop() else { break };
        spare.extend(take_twins(newest, &mut rest).unwrap_or_default());
    }
    // No later invalidation will reach these stores, so their entries end now.
    let is_emptied =
        |link: &&Arc<Link>| complete(link.invalidate_scope(root, None).send(Mode::Sync)).is_ok();
    spare.extend(rest.into_iter().filter(is_emptied));
    spare
}

/// Takes out the links that see what `link` writes.
fn take_twins<'a>(
    link: &Link,
    others: &mut Vec<&'a Arc<Link>>,
) -> Result<Vec<&'a Arc<Link>>, EngineError> {
    let run = |link: &Link, step| complete(link.run(Mode::Sync, vec![step]));
    let value = Token::random().to_bytes();
    let key = helper_key("probe", &blake3::hash(&value));
    run(link, Step::Set { key: key.clone(), value: value.clone(), ttl: Duration::from_secs(60) })?;
    let sees_it = |other: &mut &Arc<Link>| {
        run(other, Step::Get(key.clone())).is_ok_and(|replies| replies[0].as_ref() == Some(&value))
    };
    let twins = others.extract_if(.., sees_it).collect();
    let _expires_anyway = run(link, Step::Remove(key));
    Ok(twins)
}
