//! Where a proxy's entries live, and which proxies share what.
//!
//! | type | is common to | so they share |
//! |---|---|---|
//! | [`Handle`] | a proxy and its clones | entries |
//! | [`Config`] | those, and the proxies derived from them | settings, [`Backing`] and statistics |
//! | `Group` | those, and all of the same type, name and engine | invalidations |

mod backing;
mod config;
mod group;
mod handle;
mod invalidate;
mod object_engine;
mod own_entries;
mod scope_tree;
mod settings;

pub(crate) use self::backing::Backing;
pub(crate) use self::config::Config;
pub(crate) use self::handle::Handle;
pub(crate) use self::invalidate::{Invalidation, invalidate_scope};
pub(crate) use self::object_engine::ObjectEngine;
pub(crate) use self::scope_tree::ScopeNode;
pub(crate) use self::settings::{Settings, Spawner};
