//! An invalidation that can tell whether it was the only one, so that its author may then store.
//!
//! Deleting a token would hide another process's deletion of it. So each token is exchanged for a
//! new one, in one step, and the old value is compared with the one from before the write.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use crate::error::EngineError;
use crate::invalidation::Target;
use crate::key::Key;
use crate::store::connection::guarded::Step;
use crate::store::format::address::helper_key;
use crate::store::format::change::Change;
use crate::store::format::token::Token;
use crate::store::{Address, Store, Ticket};
use crate::sys::mode::Mode;

/// Says in the store that a write-through of an entry is running. Of two that overlap, the second
/// sees the first's mark, and the first misses its own.
pub(crate) struct Mark(Key, Token);

/// For each token that was exchanged: what it was, and what it is now.
pub(crate) struct Rotation {
    tokens: HashMap<Key, (Option<Token>, Token)>,
    /// By mark: whether it was still its owner's.
    pub(crate) marks_stood: Vec<bool>,
}

impl Store {
    /// With each mark, whether no other process had one there.
    pub(crate) async fn mark(
        &self,
        mode: Mode,
        addresses: &[&Address],
    ) -> Result<Vec<(Mark, bool)>, EngineError> {
        // The process knows of its own writes, and one that panicked has left its mark behind.
        let sender = self.link.common.audience.sender();
        let (holder, mut marks, mut steps) = (sender.random_kin(), Vec::new(), Vec::new());
        for address in addresses {
            let key = helper_key("write", &blake3::hash(address.own_token().text().as_bytes()));
            let ttl = self.lifetimes(address.method, Duration::ZERO).own_token;
            steps.extend(exchange(&key, holder, ttl));
            marks.push(Mark(key, holder));
        }
        let is_free =
            |it: Option<Vec<u8>>| Token::parse(it.as_deref()).is_none_or(|it| it.is_kin_of(sender));
        Ok(marks
            .into_iter()
            .zip(self.link.run(mode, steps).await?.into_iter().map(is_free))
            .collect())
    }

    /// Invalidates `targets` and removes `marks`. After an error, the caller must invalidate.
    pub(crate) async fn rotate(
        &self,
        mode: Mode,
        targets: &[Target],
        marks: &[&Mark],
    ) -> Result<Rotation, EngineError> {
        let (mut changes, mut steps) = (Vec::<(Change, Token)>::new(), Vec::new());
        for target in targets {
            let Some(change) = self.change(target) else { continue };
            let token = Token::random();
            if changes.iter().all(|(known, _)| known.token != change.token) {
                let lifetimes = match target {
                    Target::Call { call, .. } => {
                        self.lifetimes(call.site.method, Duration::ZERO).own_token
                    }
                    _ => self.longest_lifetime(),
                };
                steps.extend(exchange(&change.token, token, lifetimes));
                changes.push((change, token));
            }
        }
        steps.extend(marks.iter().map(|mark| Step::Get(mark.0.clone())));
        steps.extend(marks.iter().map(|mark| Step::Remove(mark.0.clone())));
        let is_exchanged = |token: &Key| changes.iter().any(|(change, _)| change.token == *token);
        self.link.flush(mode, is_exchanged).await?;
        let replies = self.link.run(mode, steps).await?;
        let mut found = replies.iter().map(|reply| Token::parse(reply.as_deref()));
        let exchanged = changes.iter().zip(found.by_ref());
        let tokens =
            exchanged.map(|((change, new), old)| (change.token.clone(), (old, *new))).collect();
        let marks_stood = marks.iter().zip(found).map(|(mark, it)| it == Some(mark.1)).collect();
        for (change, _) in &changes {
            let audience = &self.link.common.audience;
            audience.tell(std::slice::from_ref(change), &Arc::downgrade(&self.names));
            self.link.queue_notice(change, &self.names.proxy);
        }
        self.link.announce(mode, is_exchanged).await?;
        Ok(Rotation { tokens, marks_stood })
    }
}

/// Redis runs this pair as one command, and SQLite in one transaction.
fn exchange(key: &Key, token: Token, ttl: Duration) -> [Step; 2] {
    [Step::Get(key.clone()), Step::Set { key: key.clone(), value: token.to_bytes(), ttl }]
}

impl Rotation {
    /// [`renew`](Self::renew), for the ticket's own address.
    pub(crate) fn carry_over(&self, earlier: &Ticket) -> Option<Ticket> {
        self.renew(earlier, &earlier.address)
    }

    /// A ticket for `address`, unless somebody else has invalidated it since `earlier` was issued.
    pub(crate) fn renew(&self, earlier: &Ticket, address: &Address) -> Option<Ticket> {
        let renewed = |(key, &before): (&Key, &Token)| match self.tokens.get(key) {
            Some(&(old, new)) => (old == Some(before)).then_some(new),
            None => Some(before),
        };
        let tokens =
            address.tokens.iter().zip(&earlier.tokens).map(renewed).collect::<Option<_>>()?;
        (address.tokens == earlier.address.tokens)
            .then(|| Ticket::unleased(&earlier.link, address, tokens))
    }
}
