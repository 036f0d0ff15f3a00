//! The steps of a history, and how often each is drawn.

use fastrand::Rng;

use crate::source::Method;

/// One method with one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Call(pub Method, pub u8);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tag {
    Common,
    Id(u8),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Node {
    Root,
    Left,
    Right,
}

/// What may happen between calls, or in the middle of a load.
#[derive(Clone, Copy, Debug)]
pub enum Change {
    Hours(u32),
    Revise,
    Entry(Call),
    Set(Call),
    Method(Method),
    Tag(Tag),
    All,
    Write(u8),
    Scope(Node, Option<Tag>),
    Purge,
}

#[derive(Clone, Copy, Debug)]
pub enum Action {
    /// `meanwhile` happens if the method runs, through the proxy of that index.
    Call {
        call: Call,
        fails: bool,
        meanwhile: Option<(usize, Change)>,
    },
    Peek(Call),
    Change(Change),
    /// `inner_mut`.
    Mutate,
    /// Drops the proxy for a clone of the one at this index.
    Clone(usize),
    /// Drops the proxy and builds this kind.
    Open(Kind),
    Enable(bool),
    /// The engine loses entries.
    Wipe,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Named(Side),
    Unnamed(Side),
}

/// Chooses the scope, and the name if there is one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Left,
    Right,
}

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub proxy: usize,
    pub action: Action,
    pub is_async: bool,
    /// Whether the engine misbehaves during this step, if it can.
    pub is_faulty: bool,
}

pub const PROXIES: usize = 4;
const IDS: u8 = 3;

/// Draws steps that stay with one call and one proxy for a while, so that they interact.
pub struct Dice {
    rng: Rng,
    methods: &'static [Method],
    call: Call,
    proxy: usize,
}

impl Dice {
    pub fn new(seed: u64, methods: &'static [Method]) -> Self {
        Self { rng: Rng::with_seed(seed), methods, call: Call(Method::Plain, 0), proxy: 0 }
    }

    fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(..100) < percent
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn call(&mut self) -> Call {
        if self.chance(10) {
            self.call.0 = self.pick(self.methods);
        }
        if self.chance(20) {
            self.call.1 = self.rng.u8(..IDS);
        }
        self.call
    }

    fn proxy(&mut self) -> usize {
        if self.chance(20) {
            self.proxy = self.rng.usize(..PROXIES);
        }
        self.proxy
    }

    fn change(&mut self) -> Change {
        let call = self.call();
        let tag = self.pick(&[Tag::Common, Tag::Id(call.1)]);
        let node = self.pick(&[Node::Root, Node::Left, Node::Right]);
        match self.rng.u8(..24) {
            0..10 => Change::Hours(self.pick(&[1, 1, 1, 2, 2, 3, 5])),
            10..13 => Change::Entry(call),
            13..15 => Change::Set(call),
            15..17 => Change::Tag(tag),
            17 => Change::Method(call.0),
            18 => Change::All,
            19 => Change::Write(call.1),
            20 => Change::Scope(node, None),
            21 => Change::Scope(node, Some(tag)),
            22 => Change::Revise,
            _ => Change::Purge,
        }
    }

    pub fn step(&mut self) -> Step {
        let (proxy, side) = (self.proxy(), self.pick(&[Side::Left, Side::Right]));
        let action = match self.rng.u8(..200) {
            0..130 => Action::Call {
                call: self.call(),
                fails: self.chance(30),
                meanwhile: self.chance(25).then(|| (self.proxy(), self.change())),
            },
            130..140 => Action::Peek(self.call()),
            140..186 => Action::Change(self.change()),
            186..188 => Action::Mutate,
            188..191 => Action::Clone(self.rng.usize(..PROXIES)),
            191..193 => Action::Open(Kind::Named(side)),
            193 => Action::Open(Kind::Unnamed(side)),
            194..199 => Action::Enable(self.chance(85)),
            _ => Action::Wipe,
        };
        Step { proxy, action, is_async: self.chance(50), is_faulty: self.chance(6) }
    }
}
