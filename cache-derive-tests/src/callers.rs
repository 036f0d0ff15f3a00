//! Calls under way, as tasks or as threads. Waiting for one fails rather than hangs.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::task::{Context, Poll, Wake, Waker};
use std::thread;
use std::time::Instant;

use crate::polling::PATIENCE;

/// A future that moves only when the test lets it, and only if it was woken.
pub struct Task<'a, T> {
    future: Pin<Box<dyn Future<Output = T> + 'a>>,
    output: Option<T>,
    waker: Waker,
    wakes: Receiver<()>,
}

struct Signal(Sender<()>);

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        let _task_is_gone = self.0.send(());
    }
}

impl<'a, T> Task<'a, T> {
    /// Polls `future` once.
    pub fn start(future: impl Future<Output = T> + 'a) -> Self {
        let (signal, wakes) = mpsc::channel();
        let waker = Arc::new(Signal(signal)).into();
        let mut task = Self { future: Box::pin(future), output: None, waker, wakes };
        task.poll();
        task
    }

    fn poll(&mut self) {
        let mut context = Context::from_waker(&self.waker);
        if let Poll::Ready(output) = self.future.as_mut().poll(&mut context) {
            self.output = Some(output);
        }
    }

    /// Runs as far as it can without waiting.
    pub fn advance(&mut self) {
        while !self.is_done() && self.wakes.try_recv().is_ok() {
            self.poll();
        }
    }

    /// Waits to be woken, and polls once.
    #[track_caller]
    pub fn step(&mut self) {
        self.wakes.recv_timeout(PATIENCE).expect("the task hangs");
        self.poll();
    }

    pub fn is_done(&self) -> bool {
        self.output.is_some()
    }

    #[track_caller]
    pub fn finish(mut self) -> T {
        let started = Instant::now();
        while !self.is_done() {
            assert!(started.elapsed() < PATIENCE, "the task is woken but never ends");
            self.step();
        }
        self.output.unwrap()
    }
}

#[track_caller]
pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    Task::start(future).finish()
}

/// [`block_on`] for a future that must be `Send`.
#[track_caller]
pub fn block_on_send<F: Future + Send>(future: F) -> F::Output {
    block_on(future)
}

/// A call on a thread of its own.
pub struct Caller<T>(Receiver<T>);

impl<T: Send + 'static> Caller<T> {
    /// Runs `call` on a clone of `proxy`.
    pub fn start<P>(proxy: &P, call: impl FnOnce(&P) -> T + Send + 'static) -> Self
    where
        P: Clone + Send + 'static,
    {
        let (proxy, (sender, output)) = (proxy.clone(), mpsc::channel());
        thread::spawn(move || {
            let output = call(&proxy);
            drop(proxy);
            sender.send(output)
        });
        Self(output)
    }

    #[track_caller]
    pub fn finish(self) -> T {
        self.outcome().expect("the call panicked")
    }

    /// `None` if the call panicked.
    #[track_caller]
    pub fn outcome(self) -> Option<T> {
        match self.0.recv_timeout(PATIENCE) {
            Err(RecvTimeoutError::Timeout) => panic!("the call hangs"),
            output => output.ok(),
        }
    }
}
