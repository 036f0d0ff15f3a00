//! A service that answers only what the test tells it to.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex};
use std::thread::{self, ThreadId};

use futures_channel::oneshot;

use crate::callers::block_on;
use crate::polling::PATIENCE;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Down;

pub type Reply = Result<u32, Down>;

/// A load takes the reply that was prepared for it, or else pauses until the test gives one.
#[derive(Clone, Default)]
pub struct Backend(Arc<(Mutex<State>, Condvar)>);

#[derive(Default)]
struct State {
    prepared: VecDeque<Reply>,
    paused: VecDeque<Load>,
    loads: usize,
}

/// A paused load.
pub struct Load {
    reply: oneshot::Sender<Reply>,
    pub thread: ThreadId,
}

impl Backend {
    pub fn load(&self) -> Reply {
        block_on(self.load_async())
    }

    pub async fn load_async(&self) -> Reply {
        let (reply, replied) = oneshot::channel();
        {
            let mut state = self.0.0.lock().unwrap();
            state.loads += 1;
            if let Some(prepared) = state.prepared.pop_front() {
                return prepared;
            }
            state.paused.push_back(Load { reply, thread: thread::current().id() });
        }
        self.0.1.notify_all();
        replied.await.expect("the load was told to panic")
    }

    pub fn prepare(&self, reply: Reply) {
        self.0.0.lock().unwrap().prepared.push_back(reply);
    }

    /// Waits for the next load to pause.
    #[track_caller]
    pub fn paused(&self) -> Load {
        let state = self.0.0.lock().unwrap();
        let waited = self.0.1.wait_timeout_while(state, PATIENCE, |state| state.paused.is_empty());
        let load = waited.unwrap().0.paused.pop_front();
        load.expect("no load began")
    }

    /// How many loads have begun.
    pub fn loads(&self) -> usize {
        self.0.0.lock().unwrap().loads
    }
}

impl Load {
    pub fn reply(self, reply: Reply) {
        self.reply.send(reply).expect("the load was cancelled");
    }

    pub fn panic(self) {
        drop(self.reply);
    }
}
