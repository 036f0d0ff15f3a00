//! What a method invalidates because its body calls a write of the same object.
//!
//! Such a call never meets the proxy. So the macro records each method's direct calls in a static,
//! and the first time that a method runs, this file follows them to every write that it reaches.

use std::sync::OnceLock;

use super::write::Write;
use crate::method::{Family, Method};

/// The static of a method that calls a write, or of a write that is called.
pub struct WriteEffects {
    /// What its own `#[invalidates]` means for a caller.
    effects: &'static [Effect],
    calls: &'static [CalledWrite],
    /// What `calls` come to, without repeats.
    resolved: OnceLock<Vec<Resolved>>,
}

/// A target of `#[invalidates]`, widened until it needs no argument.
///
/// Methods go by name, because a static cannot mention the parameters of a generic proxy. The
/// compiler has checked each name in the body of the write that declares it.
pub enum Effect {
    All,
    Tag(&'static str),
    /// The name of the trait, which is empty for an inherent method, and that of the method.
    Method(&'static str, &'static str),
    /// A method of another block, whose trait the macro cannot see.
    AnyMethod(&'static str),
}

pub struct CalledWrite {
    pub callee: &'static WriteEffects,
    /// The places of those of the callee's effects that the caller names itself, more narrowly.
    pub except: &'static [usize],
    /// Whether `recursive` sends the call through the proxy, which then invalidates by itself.
    pub is_redirected: bool,
}

#[derive(Clone, Copy)]
enum Resolved {
    All,
    Tag(&'static str),
    Method(&'static Method),
}

impl WriteEffects {
    pub const fn new(effects: &'static [Effect], calls: &'static [CalledWrite]) -> Self {
        Self { effects, calls, resolved: OnceLock::new() }
    }

    /// Tells the guard of a write what the writes that it calls invalidate.
    pub fn tell(&self, family: &'static Family, guard: &mut Write) {
        for resolved in self.resolved(family) {
            match *resolved {
                Resolved::All => guard.all(),
                Resolved::Tag(tag) => guard.tag(tag.to_owned()),
                Resolved::Method(method) => guard.method(method),
            }
        }
    }

    /// The same for a load of the cached method `own`. That method is spared, since otherwise no
    /// result of it would ever be stored. A target may not say its trait, so it is spared by name.
    pub fn tell_sparing(&self, own: &'static Method, family: &'static Family, guard: &mut Write) {
        for resolved in self.resolved(family) {
            match *resolved {
                Resolved::All => {
                    for method in family.cached_methods().filter(|it| !std::ptr::eq(*it, own)) {
                        guard.method(method);
                    }
                }
                Resolved::Tag(tag) => guard.tag(tag.to_owned()),
                Resolved::Method(method) if method.spec.name == own.spec.name => {}
                Resolved::Method(method) => guard.method(method),
            }
        }
    }

    fn resolved(&self, family: &'static Family) -> &[Resolved] {
        self.resolved.get_or_init(|| {
            let mut walk = Walk { family, visited: Vec::new(), found: Vec::new() };
            for call in self.calls.iter().filter(|call| !call.is_redirected) {
                walk.follow(call);
            }
            walk.found
        })
    }
}

struct Walk {
    family: &'static Family,
    /// The methods whose calls have been followed. Methods may call each other in a circle.
    visited: Vec<&'static WriteEffects>,
    found: Vec<Resolved>,
}

impl Walk {
    fn follow(&mut self, call: &CalledWrite) {
        if !self.visited.iter().any(|visited| std::ptr::eq(*visited, call.callee)) {
            self.visited.push(call.callee);
            // The callee runs on the plain object, so even `recursive` redirects none of its calls.
            for further in call.callee.calls {
                self.follow(further);
            }
        }
        for (place, effect) in call.callee.effects.iter().enumerate() {
            if !call.except.contains(&place) {
                self.resolve(effect);
            }
        }
    }

    fn resolve(&mut self, effect: &Effect) {
        let (owner, name) = match *effect {
            Effect::All => return self.add(Resolved::All),
            Effect::Tag(tag) => return self.add(Resolved::Tag(tag)),
            Effect::Method(owner, name) => (Some(owner), name),
            Effect::AnyMethod(name) => (None, name),
        };
        for method in self.family.cached_methods() {
            if method.spec.name == name && owner.is_none_or(|it| it == method.spec.trait_name) {
                self.add(Resolved::Method(method));
            }
        }
    }

    fn add(&mut self, new: Resolved) {
        let is_known = self.found.iter().any(|known| match (*known, new) {
            (Resolved::All, Resolved::All) => true,
            (Resolved::Tag(known), Resolved::Tag(new)) => known == new,
            (Resolved::Method(known), Resolved::Method(new)) => std::ptr::eq(known, new),
            _ => false,
        });
        if !is_known {
            self.found.push(new);
        }
    }
}
