#![deny(deprecated)]

use cache_api::{cached, cached_proxy};

#[derive(Clone, Hash, PartialEq, Eq)]
struct Team(u32);

struct Site;

#[cached_proxy]
impl Site {
    #[cached(key = "String")]
    fn quoted_type(&self, id: String) -> String { id }

    #[cached(key = "(Team, u32)")]
    fn quoted_tuple(&self, team: Team, page: u32) -> u32 { team.0 + page }

    #[cached(key = "{ id.clone() }")]
    fn quoted_block(&self, id: String) -> String { id }

    #[cached(key = "user")]
    fn constant(&self, id: u32) -> u32 { id }

    #[cached(key = "user:{uid}")]
    fn misspelt(&self, id: u32) -> u32 { id }

    // These are sound.
    #[cached(key = "Settings")]
    fn without_arguments(&self) -> u32 { 1 }

    #[cached(key = ("user", id))]
    fn labelled(&self, id: u32) -> u32 { id }

    #[cached(key = "all", ignore(trace))]
    fn ignoring(&self, trace: u32) -> u32 { trace }
}

#[cached(key = "Team")]
fn quoted_argument_type(team: Team) -> u32 { team.0 }

#[cached(key = "latest")]
fn constant(id: u32) -> u32 { id }

fn main() {}
