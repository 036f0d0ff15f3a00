//! Whether a method is named like a write.
//!
//! The generator cannot import from a macro crate, so it has a copy, which a test keeps equal.

/// Verbs that say so at the start of a name.
const VERBS: &str = "abort ack acquire add alter amend append approve archive assign attach ban \
    begin cancel charge checkout cleanup clear close commit connect consume copy create \
    deactivate dec decr decrement del delete deposit dequeue deregister destroy detach disable \
    disconnect dispatch drain drop edit emit enable enqueue erase evict exec execute expire flush \
    forget grant import inc incr increment insert install interrupt invalidate kill login logout \
    mark migrate mkdir modify move notify patch pay persist pop post prune publish purge push put \
    record recv refresh refund register reject release reload remove rename replace reserve reset \
    restart restore retain revert revoke rollback save send set shrink shutdown signin signout \
    signup spawn stop store submit subscribe swap sync take toggle touch transfer truncate \
    uninstall unlink unlock unregister unset unsubscribe update upload upsert withdraw write";

/// Those that say so at the end too, as in `user_delete`.
const LAST_VERBS: &str = "clear create delete disable flush insert purge remove rename save \
    update upsert";

/// Words that may stand before the verb.
const MANNERS: &str = "async atomic batch blocking bulk do force soft try";

/// The starts of `is_delete` and `last_update`.
const QUESTIONS: &str = "allow allows as can find get has is last list needs next should supports";

/// Endings that make a noun of the verb, as in `write_count` and `send_buffer_size`.
const MEASURES: &str = "behavior behaviour capacity count counts date enabled exists fee hits len \
    misses mode policy price rate size stats strategy time";

/// Writes in which no word is a verb of the list.
const PHRASES: &str = "apply_batch compare_exchange fetch_add fetch_and fetch_or fetch_sub \
    fetch_update fetch_xor generate_id log_in log_out next_id sign_in sign_out sign_up";

pub fn is_named_like_a_write(name: &str) -> bool {
    let is_in = |list: &str, word: &str| list.split(' ').any(|listed| listed == word);
    let words = name.split('_').filter(|word| !word.is_empty());
    let words: Vec<_> = words.skip_while(|word| is_in(MANNERS, word)).collect();
    let (Some(&first), Some(&last)) = (words.first(), words.last()) else { return false };
    let is_measure =
        is_in(MEASURES, last) && !is_in("add clear incr increment reset set update", first);
    // As in `get_or_insert` and `compare_and_swap`.
    let mut joined = words.iter().skip_while(|word| !is_in("and or", word)).skip(1);
    is_in(VERBS, first) && !is_measure
        || joined.find(|word| !is_in(MANNERS, word)).is_some_and(|word| is_in(VERBS, word))
        || is_in(LAST_VERBS, last) && !is_in(QUESTIONS, first)
        || is_in(PHRASES, &words[..words.len().min(2)].join("_"))
}
