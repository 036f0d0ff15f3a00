//! The stores that the proxies of one tree of scopes have used.
//!
//! Their entries outlive the proxies, so a scope's invalidation must still reach them. A store of
//! the user's is known only by its handle's address, and a program may make a handle per request.

use std::sync::Arc;
use std::time::Duration;

use crate::error::EngineError;
use crate::store::connection::guarded::Step;
use crate::store::connection::link::Connection;
use crate::store::format::address::{ScopePath, helper_key};
use crate::store::format::token::Token;
use crate::sys::mode::{Mode, complete};
use crate::sys::sync::Mutex;

/// How many handles that the program has dropped are held before they are sorted out.
const MOST_UNUSED: usize = 16;

#[derive(Default)]
pub(crate) struct ScopeStores(Mutex<State>);

#[derive(Default)]
struct State {
    links: Vec<Arc<Connection>>,
    is_sorting: bool,
}

impl ScopeStores {
    pub(crate) fn all(&self) -> Vec<Arc<Connection>> {
        self.0.lock().links.clone()
    }

    /// `root` gives the path of the tree's root. Building a proxy must not wait for a store, so
    /// any sorting out is left to the background.
    pub(crate) fn add(self: &Arc<Self>, link: &Arc<Connection>, root: impl FnOnce() -> ScopePath) {
        let mut state = self.0.lock();
        if state.links.iter().any(|known| known.identity() == link.identity()) {
            return;
        }
        let is_unused = |known: &&Arc<Connection>| {
            Arc::strong_count(known) == 1
                && known.identity().is_last_handle()
                && known.common.owes_nothing()
        };
        let unused: Vec<_> = state.links.iter().filter(is_unused).cloned().collect();
        state.links.push(Arc::clone(link));
        if unused.len() < MOST_UNUSED || std::mem::replace(&mut state.is_sorting, true) {
            return;
        }
        drop(state);
        let links = Arc::clone(self);
        let root = root();
        link.run_errand(move |_| links.sort_out(&unused, &root));
    }

    fn sort_out(&self, unused: &[Arc<Connection>], root: &ScopePath) {
        let spare = spare(unused, root);
        let mut state = self.0.lock();
        state.links.retain(|known| !spare.iter().any(|spare| Arc::ptr_eq(spare, known)));
        state.is_sorting = false;
    }
}

/// Those that can be let go: all but one for each store, and the oldest if that leaves too many.
fn spare<'a>(unused: &'a [Arc<Connection>], root: &ScopePath) -> Vec<&'a Arc<Connection>> {
    let (mut spare, mut rest): (Vec<_>, Vec<_>) = (Vec::new(), unused.iter().collect());
    for _ in 0..MOST_UNUSED / 2 {
        let Some(newest) = rest.pop() else { break };
        spare.extend(take_twins(newest, &mut rest).unwrap_or_default());
    }
    // No later invalidation will reach these stores, so their entries end now.
    let is_emptied = |link: &&Arc<Connection>| {
        complete(link.invalidate_scope(root, None).send(Mode::Sync)).is_ok()
    };
    spare.extend(rest.into_iter().filter(is_emptied));
    spare
}

/// Takes out the links that see what `link` writes.
fn take_twins<'a>(
    link: &Connection,
    others: &mut Vec<&'a Arc<Connection>>,
) -> Result<Vec<&'a Arc<Connection>>, EngineError> {
    let run = |link: &Connection, step| complete(link.run(Mode::Sync, vec![step]));
    let value = Token::random().to_bytes();
    let key = helper_key("probe", &blake3::hash(&value));
    run(link, Step::Set { key: key.clone(), value: value.clone(), ttl: Duration::from_secs(60) })?;
    let sees_it = |other: &mut &Arc<Connection>| {
        run(other, Step::Get(key.clone())).is_ok_and(|replies| replies[0].as_ref() == Some(&value))
    };
    let twins = others.extract_if(.., sees_it).collect();
    let _expires_anyway = run(link, Step::Remove(key));
    Ok(twins)
}
