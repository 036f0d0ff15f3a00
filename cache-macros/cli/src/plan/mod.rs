//! Decides which proxies to write, and what becomes of each method.

mod async_trait;
mod deref;
mod filter;
mod inherent;
mod method;
mod model;
mod probe;
mod select;
mod supertraits;
mod trait_impls;
mod traits;
mod verdict;
mod write_names;

use anyhow::{Result, bail};

pub use self::model::{Block, LeftOut, Method, Plan, Proxy, Role, Verdict};
use self::probe::Prober;
use self::select::Subject;
pub use self::verdict::UNAWAITED_WRITE;
use crate::args::Args;
use crate::cargo::Sandbox;
use crate::docs::Library;
use crate::syntax::Printer;

/// What every step of planning needs. The steps are methods in this module's files.
struct Planner<'a> {
    args: &'a Args,
    library: &'a Library<'a>,
    sandbox: &'a Sandbox,
    print: Printer<'a>,
    prober: Prober<'a>,
}

pub fn build(args: &Args, library: &Library<'_>, sandbox: &Sandbox) -> Result<Plan> {
    let subjects = select::subjects(args, library)?;
    let print = Printer(library);
    let planner = Planner { args, library, sandbox, print, prober: Prober::new(sandbox, print) };

    // A draft takes every unanswered probe to hold, so only one that raises none is final.
    let mut plan = planner.draft(&subjects);
    sandbox.announce_check();
    while planner.prober.answer_pending()? {
        plan = planner.draft(&subjects);
    }
    for subject in subjects.iter().filter(|subject| subject.is_named) {
        if let Some(refused) = plan.left_out.iter().find(|found| found.name == subject.title()) {
            bail!("`{}` cannot have a proxy: {}", refused.name, refused.reason);
        }
    }
    filter::validate(args, &plan)?;
    Ok(plan)
}

impl Planner<'_> {
    fn draft(&self, subjects: &[Subject]) -> Plan {
        let mut proxies = Vec::new();
        let mut left_out = Vec::new();
        for subject in subjects {
            let proxy =
                if subject.is_trait { self.trait_proxy(subject) } else { self.type_proxy(subject) };
            match proxy {
                Ok(proxy) => proxies.push(proxy),
                Err(reason) => left_out.push(LeftOut {
                    name: subject.title(),
                    reason: reason.0,
                    methods: subject.method_names(),
                }),
            }
        }
        let sources = self.library.requested().iter().map(|dependency| {
            let package = self.sandbox.package(&dependency.package);
            format!("{} {}", package.name, package.version)
        });
        let cache_api = self.sandbox.cache_api().unwrap_or("cache_api").to_owned();
        Plan { sources: sources.collect(), cache_api, proxies, left_out }
    }
}
