//! The proxies of one history, and the checked calls and changes that a history makes on them.

use std::future::poll_fn;
use std::sync::Arc;

use cache_api::{ManualClock, Proxy};

use crate::allowed::Given;
use crate::backend::{Answer, Backend, Caller, HOUR};
use crate::ledger::{Kind, Space};
use crate::step::{Change, Route, Switch, Target};
use crate::subject::{Flavour, Open, Settings, Subject, Touch};

pub struct World {
    pub backend: Backend,
    flavour: Flavour,
    clock: ManualClock,
    main: Arc<dyn Subject>,
    derived: Arc<dyn Subject>,
}

impl World {
    pub fn new(open: Open, backend: Backend, settings: Settings, flavour: Flavour) -> Self {
        let clock = settings.clock.clone();
        let main = open(backend.clone(), settings);
        Self { backend, flavour, clock, derived: main.derive(), main }
    }

    pub fn subject(&self, space: Space) -> &dyn Subject {
        match space {
            Space::Main => &*self.main,
            Space::Derived => &*self.derived,
        }
    }

    fn touch(&self, space: Space, id: u32, touch: Touch) -> Option<crate::backend::Value> {
        self.subject(space).touch(self.flavour, self.backend.id(id), touch)
    }

    pub fn change(&self, change: Change) {
        self.backend.ledger().note_change(change);
        match change {
            Change::Hours(hours) => self.clock.advance(HOUR * hours),
            Change::Revise => {}
            Change::Invalidate(space, target) => self.invalidate(space, target),
            Change::Set(space, id, traits) => {
                let serial = self.backend.ledger().note_set(space, id, traits);
                self.touch(space, id, Touch::Set(self.backend.value(serial, traits)));
            }
            Change::Enable(is_on) => self.main.cache().set_enabled(is_on),
            Change::Purge => self.main.cache().purge().unwrap(),
        }
    }

    fn invalidate(&self, space: Space, target: Target) {
        let cache = self.subject(space).cache();
        let method = if self.flavour == Flavour::Sync { "read" } else { "read_async" };
        let invalidated = match target {
            Target::All => cache.invalidate_all(),
            Target::Method => cache.invalidate_method(method),
            Target::Entry(id) => return drop(self.touch(space, id, Touch::Invalidate)),
            Target::IdTag(id) => cache.invalidate_tag(&format!("id:{id}")),
            Target::Label(label) => cache.invalidate_tag(&format!("label:{label}")),
            Target::Price(id) => self.backend.prices.entries().price(id).invalidate(),
            Target::Part => cache.invalidate_method("part"),
        };
        invalidated.unwrap();
    }

    pub fn peek(&self, space: Space, id: u32) {
        let seen = self.touch(space, id, Touch::Peek);
        let mut ledger = self.backend.ledger();
        let call = ledger.begin_call(Route::Direct(space), Switch::Neither);
        let at = ledger.now();
        let is_fresh = |held: crate::required::Held| held.is_value && at.hour < held.fresh_until;
        let outcome = match seen {
            Some(value) if at.hour >= ledger.rules.expiry(&ledger.runs[value.serial]).1 => {
                Err("`peek` gave a value past its TTL".to_owned())
            }
            Some(value) => {
                ledger.check_answer(Given { call, space, id: Some(id), serial: value.serial, at })
            }
            None if !ledger.is_off && ledger.held(space, id).is_some_and(is_fresh) => {
                Err("`peek` found nothing, though a fresh value was stored".to_owned())
            }
            None => Ok(()),
        };
        ledger.report(outcome);
    }

    pub async fn write(&self, space: Space, id: u32, mut caller: Caller) {
        caller.call = self.backend.ledger().begin_call(Route::Write(space), Switch::Neither);
        let _its_own_result =
            self.subject(space).write(self.flavour, self.backend.id(id), caller).await;
    }

    /// Calls the subject, and checks what it answers and how soon.
    pub async fn call(
        &self,
        space: Space,
        numbers: &[u32],
        switch: Switch,
        mut caller: Caller,
    ) -> Answer {
        let (call, held, must_hit) = {
            let mut ledger = self.backend.ledger();
            let call = ledger.begin_call(Route::Direct(space), switch);
            let held: Vec<_> = numbers.iter().map(|&id| ledger.held(space, id)).collect();
            let must_hit = held.iter().all(|&held| ledger.must_hit(&ledger.calls[call], held));
            ledger.note_possible_hits(call, space, numbers);
            (call, held, must_hit)
        };
        caller.call = call;
        let ids = numbers.iter().map(|&number| self.backend.id(number)).collect();
        let mut future = self.subject(space).call(self.flavour, ids, caller);
        let mut polls = 0;
        let answer = poll_fn(|context| {
            polls += 1;
            future.as_mut().poll(context)
        });
        let answer = answer.await;

        let mut ledger = self.backend.ledger();
        let at = ledger.now();
        let began = ledger.calls[call].began;
        let given: Vec<_> = match &answer {
            Ok(values) => {
                assert_eq!(values.len(), numbers.len(), "a value for each id");
                values.iter().zip(numbers).map(|(value, &id)| (Some(id), value.serial)).collect()
            }
            Err(failure) => {
                let outcome = ledger.check_fallback(call, held[0], failure.serial, at.hour);
                ledger.report(outcome);
                vec![((numbers.len() == 1).then_some(numbers[0]), failure.serial)]
            }
        };
        for (place, (id, serial)) in given.into_iter().enumerate() {
            let outcome = ledger.check_answer(Given { call, space, id, serial, at });
            ledger.report(outcome.map_err(|why| format!("call {call} got run {serial}: {why}")));
            let must_hit = answer.is_ok() && ledger.must_hit(&ledger.calls[call], held[place]);
            if must_hit && ledger.runs[serial].call == call {
                ledger.report(Err(format!("call {call} ran the method, but had to hit")));
            }
            let is_uncached = ledger.calls[call].kind == Kind::Uncached;
            let run = &mut ledger.runs[serial];
            run.first_given.get_or_insert(at.tick);
            run.uses.extend((!is_uncached).then_some(at.hour));
        }
        if must_hit {
            ledger.required_hits += 1;
            let is_stored = |serial: usize| ledger.runs[serial].ended_before(began.tick);
            let is_hit = polls == 1 && answer.as_ref().err().is_none_or(|it| is_stored(it.serial));
            ledger.report(if is_hit { Ok(()) } else { Err(format!("call {call} had to hit")) });
        }
        answer
    }
}
