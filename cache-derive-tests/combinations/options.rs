//! The table of options. The build script makes cached methods of each row's `attribute`, and the
//! model judges those methods by the row's `rule`. A new option is one more row.

/// What a method's options promise. Durations are in hours of the manual clock.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rules {
    pub ttl: f64,
    /// The largest part of a TTL that may be cut off.
    pub jitter: f64,
    pub idle: Option<f64>,
    pub error_ttl: f64,
    pub stale_if_error: f64,
    pub stale_if_slow: Option<f64>,
    pub stale_while_revalidate: f64,
    pub has_when: bool,
    pub has_ttl_from: bool,
    pub has_error_when: bool,
    pub has_stale_when: bool,
    pub has_tags: bool,
    pub has_tags_from: bool,
    pub has_depends_on: bool,
    pub has_reload: bool,
    pub has_bypass: bool,
    pub shares_errors: bool,
    pub never_waits: bool,
    pub is_tracked: bool,
    pub is_recursive: bool,
    pub is_batched: bool,
    /// Only an async method can have `detach`.
    pub is_detached: bool,
}

/// The TTL of a method that has none of its own. The subject's template has it as `ttl = "4h"`.
const BLOCK_TTL: f64 = 4.0;

pub struct Row {
    pub name: &'static str,
    /// What stands in `#[cached(..)]`.
    pub attribute: &'static str,
    /// The rows that must stand beside this one.
    needs: &'static [&'static str],
    /// The rows with which this one does not compile.
    rivals: &'static [&'static str],
    triples: Triples,
    rule: fn(&mut Rules),
}

/// The part that a row has in combinations of three.
#[derive(Clone, Copy, PartialEq)]
enum Triples {
    /// The option changes which way a value takes, so every triple has a row of this kind.
    Leads,
    Joins,
    /// The option only changes a number or a key, so it is in the triples of `TRIPLES=all` alone.
    Rests,
}

const fn row(name: &'static str, attribute: &'static str, rule: fn(&mut Rules)) -> Row {
    Row { name, attribute, needs: &[], rivals: &[], triples: Triples::Joins, rule }
}

impl Row {
    const fn needs(self, needs: &'static [&'static str]) -> Self {
        Self { needs, ..self }
    }

    const fn rivals(self, rivals: &'static [&'static str]) -> Self {
        Self { rivals, ..self }
    }

    const fn leads(self) -> Self {
        Self { triples: Triples::Leads, ..self }
    }

    const fn rests(self) -> Self {
        Self { triples: Triples::Rests, ..self }
    }
}

#[rustfmt::skip]
pub const TABLE: &[Row] = &[
    row("ttl", r#"ttl = "2h""#, |it| it.ttl = 2.0).rests(),
    row("jitter", r#"jitter = "25%""#, |it| it.jitter = 0.25).rests(),
    row("weight", "weight = |_| 2", |_| ()).rests(),
    row("key", "key = id.number", |_| ()).rests(),
    row("local", "local", |_| ()).rests(),
    row("when", "when = |value| !value.traits.is_refused", |it| it.has_when = true),
    row("ttl_from", "ttl_from = |value| value.ttl()", |it| it.has_ttl_from = true).rests(),
    row("idle", r#"idle = "3h""#, |it| it.idle = Some(3.0))
        .needs(&["local"])
        .rivals(&["stale_if_error", "stale_while_revalidate"])
        .rests(),
    row("depends_on", "depends_on = self.0.revision()", |it| it.has_depends_on = true),
    row("tags", r#"tags("id:{id}")"#, |it| it.has_tags = true).rests(),
    row("tags_from", "tags_from = |value| [value.tag()]", |it| it.has_tags_from = true)
        .needs(&["local"]),
    row("track", "track", |it| it.is_tracked = true).needs(&["local"]).leads(),
    row("recursive", "recursive", |it| it.is_recursive = true).rests(),
    row("bypass", "bypass = caller.bypasses", |it| it.has_bypass = true).rests(),
    row("reload", "reload = caller.reloads", |it| it.has_reload = true).leads(),
    row("max_wait", r#"max_wait = "0s""#, |it| it.never_waits = true),
    row("detach", "detach", |it| it.is_detached = true),
    row("error_ttl", r#"error_ttl = "2h""#, |it| it.error_ttl = 2.0).leads(),
    row("error_when", "error_when = |error| error.traits.is_lasting", |it| it.has_error_when = true)
        .needs(&["error_ttl"])
        .rests(),
    row("share_errors", "share_errors", |it| it.shares_errors = true),
    row("stale_if_error", r#"stale_if_error = "8h""#, |it| it.stale_if_error = 8.0).leads(),
    row("stale_when", "stale_when = |error| error.traits.allows_stale", |it| it.has_stale_when = true)
        .needs(&["stale_if_error"])
        .leads(),
    row("stale_if_slow", r#"stale_if_slow = "1h""#, |it| it.stale_if_slow = Some(1.0))
        .needs(&["stale_if_error"])
        .leads(),
    row("stale_while_revalidate", r#"stale_while_revalidate = "3h""#, |it| it.stale_while_revalidate = 3.0)
        .leads(),
    row("batch", "batch = id", |it| it.is_batched = true).rivals(&[
        "key", "reload", "recursive", "detach", "error_ttl", "share_errors", "stale_if_error",
        "stale_while_revalidate",
    ]),
];

/// Some rows, as the bits of their places in the table.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Combination(pub u64);

impl Combination {
    pub fn rows(self) -> impl Iterator<Item = &'static Row> {
        let places = (0..TABLE.len()).filter(move |place| self.0 >> place & 1 == 1);
        places.map(|place| &TABLE[place])
    }

    pub fn rules(self) -> Rules {
        let mut rules = Rules { ttl: BLOCK_TTL, ..Rules::default() };
        self.rows().for_each(|row| (row.rule)(&mut rules));
        rules
    }

    /// The rows at `places` with those that they need. `None` if they do not compile together.
    fn of(places: [usize; 3]) -> Option<Self> {
        let place_of = |name: &&str| TABLE.iter().position(|row| row.name == *name);
        let needed = places.iter().flat_map(|&place| TABLE[place].needs);
        let needed = needed.map(|name| place_of(name).expect("`needs` names a row"));
        let all = Self(needed.chain(places).fold(0, |bits, place| bits | 1 << place));
        let is_present = |name: &&str| all.rows().any(|row| row.name == *name);
        let has_rivals = all.rows().any(|row| row.rivals.iter().any(is_present));
        (!has_rivals).then_some(all)
    }

    /// Every option alone, every pair, and the triples with two leading rows or else, if
    /// `with_all_triples`, every triple with one.
    pub fn all(with_all_triples: bool) -> std::collections::BTreeSet<Self> {
        let is_wanted = |places: &[usize; 3]| {
            let count = |part| places.iter().filter(|&&it| TABLE[it].triples == part).count();
            match with_all_triples {
                _ if places[1] == places[2] => true,
                true => count(Triples::Leads) >= 1,
                false => count(Triples::Leads) >= 2 && count(Triples::Rests) == 0,
            }
        };
        let rows = TABLE.len();
        let pairs = (0..rows).flat_map(|first| (first..rows).map(move |second| (first, second)));
        let triples = pairs
            .flat_map(|(first, second)| (second..rows).map(move |third| [first, second, third]));
        triples.filter(is_wanted).filter_map(Self::of).collect()
    }
}
