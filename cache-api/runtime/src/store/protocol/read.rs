//! Reads entries together with their tokens.

use super::key_set::KeySet;
use crate::error::EngineError;
use crate::store::connection::Connection;
use crate::store::format::address::Address;
use crate::store::format::reading::Reading;
use crate::sys::clock::Instant;
use crate::sys::mode::Mode;

/// Returns one reading for each address, from the memo or else from the store.
pub(in crate::store) async fn read(
    connection: &Connection,
    mode: Mode,
    addresses: &[&Address],
) -> Result<Vec<Reading>, EngineError> {
    let began = Instant::now();
    connection.flush(mode, &|token| addresses.iter().any(|it| it.tokens.contains(token))).await?;
    let Some(stamp) = connection.stamp() else {
        return fetch(connection, mode, addresses, began).await;
    };

    let memo = connection.memo();
    let mut readings = Vec::with_capacity(addresses.len());
    let mut unknown = Vec::new();
    let mut unknown_indexes = Vec::new();
    for (index, &address) in addresses.iter().enumerate() {
        match memo.recall(&stamp, address, began) {
            Some(reading) => readings.push(reading),
            None => {
                unknown.push(address);
                unknown_indexes.push(index);
            }
        }
    }
    if unknown.is_empty() {
        return Ok(readings);
    }

    let fetched = fetch(connection, mode, &unknown, began).await?;
    let mut recalled = readings.into_iter();
    let mut readings = Vec::with_capacity(addresses.len());
    for (index, reading) in unknown_indexes.into_iter().zip(fetched) {
        memo.keep(&stamp, addresses[index], &reading);
        // The recalled readings fill the gaps between the fetched ones.
        readings.extend(recalled.by_ref().take(index - readings.len()));
        readings.push(reading);
    }
    readings.extend(recalled);
    Ok(readings)
}

async fn fetch(
    connection: &Connection,
    mode: Mode,
    addresses: &[&Address],
    began: Instant,
) -> Result<Vec<Reading>, EngineError> {
    let keys = KeySet::of(addresses);
    let mut operations = Vec::new();
    keys.get_entries_and_tokens(&mut operations);
    let mut replies = connection.run(mode, operations).await?;
    Ok(keys.readings(began, &mut replies))
}
