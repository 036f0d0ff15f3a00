//! `--include` and `--exclude`.

use anyhow::{Result, bail};

use super::{Plan, Verdict};
use crate::args::{Args, MethodName};
use crate::suggest;

/// What the flags say about one method.
#[derive(Clone, Copy, PartialEq)]
pub enum Choice {
    Open,
    Included,
    /// With the reason.
    Refused(&'static str),
}

pub fn choice(args: &Args, owner: &[String], method: &str) -> Choice {
    let lists = |names: &[MethodName]| names.iter().any(|name| matches(name, owner, method));
    if lists(&args.exclude) {
        Choice::Refused("named in `--exclude`")
    } else if lists(&args.include) {
        Choice::Included
    } else if args.include.is_empty() {
        Choice::Open
    } else {
        Choice::Refused("not named in `--include`")
    }
}

fn matches(name: &MethodName, owner: &[String], method: &str) -> bool {
    name.method == method && owner.ends_with(&name.owner)
}

/// A method of the plan, with the reason if it is not cached.
struct Known<'a> {
    owner: Vec<String>,
    method: &'a str,
    obstacle: Option<&'a str>,
}

/// Every name has to match, since a typo in `--exclude` would cache what must not be.
pub fn validate(args: &Args, plan: &Plan) -> Result<()> {
    let known = known_methods(plan);
    let mut problems = Vec::new();
    for (flag, names) in [("--include", &args.include), ("--exclude", &args.exclude)] {
        for name in names {
            let found: Vec<_> =
                known.iter().filter(|k| matches(name, &k.owner, k.method)).collect();
            let obstacles: Option<Vec<_>> = found.iter().map(|known| known.obstacle).collect();
            if found.is_empty() {
                problems.push(format!("`{flag} {name}` {}", unknown(name, &known, args.derived)));
            } else if let Some(obstacles) = obstacles.filter(|_| flag == "--include") {
                problems.push(format!("`{flag} {name}` cannot be cached: {}", obstacles[0]));
            }
        }
    }
    if !problems.is_empty() {
        bail!(problems.join("\n       "));
    }
    Ok(())
}

fn known_methods(plan: &Plan) -> Vec<Known<'_>> {
    let mut known = Vec::new();
    let mut left_out = Vec::new();
    for proxy in &plan.proxies {
        for method in proxy.methods() {
            let obstacle = match &method.verdict {
                Verdict::Cached { .. } => None,
                Verdict::Constructor => Some("it is a constructor"),
                Verdict::Write => Some("it is named like a write"),
                Verdict::Forwarded { reason, .. } => Some(reason.as_str()),
            };
            known.push(Known { owner: proxy.subject.clone(), method: &method.name, obstacle });
        }
        left_out.extend(proxy.left_out.iter().map(|found| (proxy.subject.clone(), found)));
    }
    let path = |name: &str| name.split("::").map(str::to_owned).collect();
    left_out.extend(plan.left_out.iter().map(|found| (path(&found.name), found)));
    for (owner, found) in left_out {
        for method in &found.methods {
            known.push(Known { owner: owner.clone(), method, obstacle: Some(&found.reason) });
        }
    }
    known
}

fn unknown(name: &MethodName, known: &[Known<'_>], derived: bool) -> String {
    let of_owner: Vec<_> = known.iter().filter(|k| k.owner.ends_with(&name.owner)).collect();
    if let (Some(owner), []) = (name.owner.last(), &of_owner[..]) {
        let hint = suggest::hint(owner, known.iter().map(|k| k.owner.join("::")), "types");
        return format!("names no type that gets a proxy; {hint}");
    }
    let methods = of_owner.iter().map(|known| known.method.to_owned());
    let hint = suggest::hint(&name.method, methods, "methods");
    let more = if derived { "" } else { " (`--derived` adds methods from traits and `Deref`)" };
    format!("names no method; {hint}{more}")
}
