//! A load's permission to write its result to a store. It is kept in the load, since any loader may
//! finish.

use std::sync::Arc;

use crate::call::participant::Participant;
use crate::load::Load;
use crate::store::{Reading, Ticket};
use crate::sys::clock::Instant;

#[derive(Clone)]
pub(in crate::call) enum Permit {
    Ticket(Arc<Ticket>),
    /// The store could not be asked, at this moment. The method runs, and its result is not stored.
    Unclaimed(Instant),
}

impl Permit {
    /// The permit for a `ticket`, or for having got none.
    pub(in crate::call) fn new(ticket: Option<Ticket>) -> Self {
        match ticket {
            Some(ticket) => Self::Ticket(Arc::new(ticket)),
            None => Self::Unclaimed(Instant::now()),
        }
    }

    pub(in crate::call) fn of(load: &Load) -> Option<Self> {
        load.permit()?.downcast_ref().cloned()
    }

    pub(in crate::call) fn give_to(self, load: &Load) {
        load.set_permit(Arc::new(self));
    }

    /// Whether a caller who saw `reading` may take the result of this permit's load.
    pub(super) fn covers(&self, reading: &Reading) -> bool {
        match self {
            Self::Ticket(ticket) => ticket.covers(reading),
            Self::Unclaimed(given) => reading.began_before(*given),
        }
    }
}

/// The ticket of the load that `participant` takes part in, if that has one.
pub(in crate::call) fn ticket_of(participant: &Participant) -> Option<Arc<Ticket>> {
    match Permit::of(participant.known_load()?)? {
        Permit::Ticket(ticket) => Some(ticket),
        Permit::Unclaimed(_) => None,
    }
}
