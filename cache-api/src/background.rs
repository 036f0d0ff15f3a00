//! A few threads, shared by the process, for work that no caller should wait for.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use crate::fork::PerProcess;
use crate::sync::{Condvar, Mutex, spawn};

/// Refreshes of sync methods under `stale_while_revalidate`.
pub(crate) static REFRESHES: Pool = Pool::new("cache-refresh", 4);
/// Messages to a store. Apart from refreshes, so that slow methods cannot hold them up.
pub(crate) static ERRANDS: Pool = Pool::new("cache-errand", 2);

const IDLE_LIMIT: Duration = Duration::from_secs(10);

type Job = Box<dyn FnOnce() + Send>;

/// Threads start on demand, up to a limit, and end when idle.
pub(crate) struct Pool {
    name: &'static str,
    max_threads: usize,
    crew: PerProcess<Crew>,
}

struct Crew {
    queue: Mutex<Queue>,
    work: Condvar,
}

#[derive(Default)]
struct Queue {
    jobs: VecDeque<Job>,
    threads: usize,
    idle: usize,
}

impl Pool {
    pub(crate) const fn new(name: &'static str, max_threads: usize) -> Self {
        Self { name, max_threads, crew: PerProcess::new() }
    }

    /// Queues `job`. If the system gives no thread at all, the job is dropped.
    pub(crate) fn run(&'static self, job: impl FnOnce() + Send + 'static) {
        let new = || Crew { queue: Mutex::new(Queue::default()), work: Condvar::new() };
        let crew = self.crew.get_or_init(|_| new());
        let mut queue = crew.queue.lock();
        if queue.jobs.len() >= queue.idle && queue.threads < self.max_threads {
            queue.threads += usize::from(spawn(self.name, || crew.serve()));
        }
        if queue.threads > 0 {
            queue.jobs.push_back(Box::new(job));
            crew.work.notify_one();
        }
    }
}

impl Crew {
    fn serve(&self) {
        while let Some(job) = self.next_job() {
            // The panic hook has reported it, and the job's guards have cleaned up.
            let _ = catch_unwind(AssertUnwindSafe(job));
        }
    }

    fn next_job(&self) -> Option<Job> {
        let mut queue = self.queue.lock();
        let mut timed_out = false;
        while queue.jobs.is_empty() {
            if timed_out {
                queue.threads -= 1;
                return None;
            }
            queue.idle += 1;
            (queue, timed_out) = self.work.wait_for(queue, IDLE_LIMIT);
            queue.idle -= 1;
        }
        queue.jobs.pop_front()
    }
}
