//! Reads and writes of many entries, in as many round trips as one would take.

use std::collections::HashMap;
use std::time::Duration;

use crate::error::EngineError;
use crate::key::Key;
use crate::store::connection::guarded::Step;
use crate::store::format::token::Token;
use crate::store::{Address, Reading, Store, StoreWrite, Ticket};
use crate::sys::clock::Instant;
use crate::sys::mode::Mode;

/// The tokens of some entries, each once.
struct Tokens<'a> {
    /// With whether it is an entry's own.
    keys: Vec<(&'a Key, bool)>,
    /// Where in `keys` each entry's tokens are, one entry after another.
    places: Vec<usize>,
}

impl<'a> Tokens<'a> {
    fn of(addresses: &[&'a Address]) -> Self {
        let (mut keys, mut places) = (Vec::with_capacity(addresses.len() + 2), Vec::new());
        let mut shared = HashMap::with_hasher(foldhash::fast::RandomState::default());
        let mut previous: (&[Key], usize) = (&[], 0);
        for address in addresses {
            places.push(keys.len());
            keys.push((address.own_token(), true));
            let (others, start) = (&address.tokens[1..], places.len());
            // Most entries have the same as the one before.
            if others == previous.0 {
                places.extend_from_within(previous.1..previous.1 + others.len());
                continue;
            }
            previous = (others, start);
            for key in others {
                places.push(*shared.entry(key).or_insert_with(|| {
                    keys.push((key, false));
                    keys.len() - 1
                }));
            }
        }
        Self { keys, places }
    }

    fn reads(&self) -> impl Iterator<Item = Step> {
        self.keys.iter().map(|&(key, _)| Step::Get(key.clone()))
    }

    fn has(&self, token: &Key) -> bool {
        self.keys.iter().any(|&(key, _)| key == token)
    }

    /// Each entry's tokens, given those that were found for `keys`.
    fn spread(&self, addresses: &[&Address], found: &[Option<Token>]) -> Vec<Vec<Option<Token>>> {
        let mut tokens = self.places.iter().map(|&place| found[place]);
        addresses.iter().map(|it| tokens.by_ref().take(it.tokens.len()).collect()).collect()
    }
}

impl Store {
    /// Runs `steps`, whose last replies are those to [`Tokens::reads`].
    async fn run_for(
        &self,
        mode: Mode,
        tokens: &Tokens<'_>,
        mut steps: Vec<Step>,
    ) -> Result<(Vec<Option<Vec<u8>>>, Vec<Option<Token>>), EngineError> {
        self.link.flush(mode, |token| tokens.has(token)).await?;
        steps.extend(tokens.reads());
        let mut replies = self.link.run(mode, steps).await?;
        let found = replies.drain(replies.len() - tokens.keys.len()..);
        let found = found.map(|reply| Token::parse(reply.as_deref())).collect();
        Ok((replies, found))
    }

    pub(in crate::store) async fn read_all(
        &self,
        mode: Mode,
        addresses: &[&Address],
    ) -> Result<Vec<Reading>, EngineError> {
        let began = Instant::now();
        let tokens = Tokens::of(addresses);
        self.link.flush(mode, |token| tokens.has(token)).await?;
        let Some(stamp) = self.link.engine.0.__stamp() else {
            return self.fetch_all(mode, addresses, &tokens, began).await;
        };
        let memo = &self.link.common.activity().memo;
        let recalled: Vec<_> = addresses.iter().map(|it| memo.recall(&stamp, it, began)).collect();
        let unknown = addresses.iter().zip(&recalled).filter(|(_, recalled)| recalled.is_none());
        let unknown: Vec<_> = unknown.map(|(address, _)| *address).collect();
        let fetched = match unknown.is_empty() {
            true => Vec::new(),
            false => self.fetch_all(mode, &unknown, &Tokens::of(&unknown), began).await?,
        };
        for (address, reading) in unknown.iter().zip(&fetched) {
            memo.keep(&stamp, address, reading);
        }
        let mut fetched = fetched.into_iter();
        Ok(recalled.into_iter().filter_map(|it| it.or_else(|| fetched.next())).collect())
    }

    async fn fetch_all(
        &self,
        mode: Mode,
        addresses: &[&Address],
        tokens: &Tokens<'_>,
        began: Instant,
    ) -> Result<Vec<Reading>, EngineError> {
        let entries = addresses.iter().map(|address| Step::Get(address.key.clone())).collect();
        let (entries, found) = self.run_for(mode, tokens, entries).await?;
        let all = addresses.iter().zip(entries).zip(tokens.spread(addresses, &found));
        Ok(all
            .map(|((address, entry), tokens)| Reading::of(address, began, entry, tokens))
            .collect())
    }

    /// Tickets with no lease, since a caller that holds some must not wait for others. One is
    /// `None` if it was invalidated at once.
    pub(crate) async fn tickets(
        &self,
        mode: Mode,
        addresses: &[&Address],
    ) -> Result<Vec<Option<Ticket>>, EngineError> {
        let Some(first) = addresses.first() else { return Ok(Vec::new()) };
        let (tokens, can_prolong) = (Tokens::of(addresses), self.link.engine.0.supports_leases());
        let lifetimes = self.lifetimes(first.method, Duration::ZERO);
        let ttl = |is_own| if is_own { lifetimes.own_token } else { lifetimes.shared_tokens };
        let fresh =
            |&(key, is_own): &(&Key, bool)| (key.clone(), Token::random().to_bytes(), ttl(is_own));
        let created = tokens.keys.iter().map(fresh);
        let mut steps: Vec<_> =
            created.map(|(key, value, ttl)| Step::SetIfAbsent { key, value, ttl }).collect();
        let kept = tokens.keys.iter().filter(|_| can_prolong);
        steps.extend(
            kept.map(|&(key, is_own)| Step::Prolong { key: key.clone(), ttl: ttl(is_own) }),
        );
        let raced = tokens.keys.iter().filter(|_| !can_prolong).map(|it| it.0.clone()).collect();
        let _turn = self.link.common.activity().agreements.turn(mode, raced).await;
        let (_, mut found) = self.run_for(mode, &tokens, steps).await?;
        if found.contains(&None) {
            // Something that is no token may be in the way.
            let blocked = tokens.keys.iter().zip(&found).filter(|(_, found)| found.is_none());
            let steps = blocked.map(|(key, _)| fresh(key));
            let steps = steps.map(|(key, value, ttl)| Step::Set { key, value, ttl }).collect();
            (_, found) = self.run_for(mode, &tokens, steps).await?;
        }
        let ticket = |(address, tokens): (&&Address, Vec<Option<Token>>)| {
            Some(Ticket::unleased(&self.link, address, tokens.into_iter().collect::<Option<_>>()?))
        };
        Ok(addresses.iter().zip(tokens.spread(addresses, &found)).map(ticket).collect())
    }

    /// As [`write`](Self::write), for [`tickets`](Self::tickets).
    pub(in crate::store) async fn write_all(
        &self,
        mode: Mode,
        records: &[StoreWrite<'_>],
    ) -> Result<Vec<bool>, EngineError> {
        let addresses: Vec<_> = records.iter().map(|it| &it.ticket.address).collect();
        let tokens = Tokens::of(&addresses);
        let (_, found) = self.run_for(mode, &tokens, Vec::new()).await?;
        let stands = records.iter().zip(tokens.spread(&addresses, &found));
        let stands: Vec<_> = stands.map(|(it, found)| it.ticket.stands(found)).collect();
        let (mut steps, mut own, mut shared) = (Vec::new(), Vec::new(), HashMap::new());
        for (StoreWrite { ticket, record, keep }, _) in
            records.iter().zip(&stands).filter(|it| *it.1)
        {
            self.note_kept(&ticket.address, *keep);
            let (key, value, ttl) = ticket.sealed(record, *keep);
            steps.push(Step::Set { key, value, ttl });
            for step in ticket.fitting(ttl) {
                match step {
                    Step::Prolong { key, ttl } => {
                        let longest: &mut Duration = shared.entry(key).or_default();
                        *longest = ttl.max(*longest);
                    }
                    step => own.push(step),
                }
            }
        }
        steps.append(&mut own);
        steps.extend(shared.into_iter().map(|(key, ttl)| Step::Prolong { key, ttl }));
        if !steps.is_empty() {
            self.link.run(mode, steps).await?;
        }
        Ok(stands)
    }
}
