//! A few threads for work that no caller should wait for.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use crate::sys::fork::PerProcess;
use crate::sys::sync::{Condvar, Mutex, spawn};

/// Messages to a store. Apart from loads, so that slow methods cannot hold them up.
pub(crate) static STORE_THREADS: ThreadPool = ThreadPool::new("cache-errand", 2);

/// Of all pools for loads together, since a program may make any number of proxies.
const MOST_LOAD_THREADS: usize = 256;
static LOAD_THREADS: PerProcess<AtomicUsize> = PerProcess::new();

type Job = Box<dyn FnOnce() + Send>;

/// Threads start on demand, up to a limit, and end when idle.
pub(crate) struct ThreadPool {
    kind: Kind,
    crew: PerProcess<Arc<Crew>>,
}

#[derive(Clone, Copy)]
struct Kind {
    name: &'static str,
    max_threads: u8,
    is_for_loads: bool,
}

/// Why a job may have a thread when its pool's usual ones are busy.
#[derive(Clone, Copy)]
pub(crate) enum Priority {
    Normal,
    /// It replaces a job that hangs, or is stuck behind some that do.
    Overdue,
    /// A caller waits for it.
    Awaited,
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

impl ThreadPool {
    pub(crate) const fn new(name: &'static str, max_threads: u8) -> Self {
        Self { kind: Kind { name, max_threads, is_for_loads: false }, crew: PerProcess::new() }
    }

    /// For one group's sync methods, so that those that hang hold up no other proxy.
    pub(crate) const fn for_loads() -> Self {
        let kind = Kind { name: "cache-refresh", max_threads: 4, is_for_loads: true };
        Self { kind, crew: PerProcess::new() }
    }

    /// Queues `job`. If there is no thread at all to be had, the job is dropped.
    pub(crate) fn run(&self, job: impl FnOnce() + Send + 'static) {
        self.run_with(Priority::Normal, job);
    }

    pub(crate) fn run_with(&self, priority: Priority, job: impl FnOnce() + Send + 'static) {
        let new = || Crew { queue: Mutex::new(Queue::default()), work: Condvar::new() };
        let crew = self.crew.get_or_init(|_| Arc::new(new()));
        let most = match priority {
            Priority::Normal => self.kind.max_threads,
            Priority::Overdue => 16,
            Priority::Awaited => 64,
        };
        let mut queue = crew.queue.lock();
        if queue.jobs.len() >= queue.idle && queue.threads < most.into() {
            queue.threads += usize::from(self.hire(Arc::clone(crew)));
        }
        if queue.threads > 0 {
            match priority {
                Priority::Normal => queue.jobs.push_back(Box::new(job)),
                Priority::Overdue | Priority::Awaited => queue.jobs.push_front(Box::new(job)),
            }
            crew.work.notify_one();
        }
    }

    fn hire(&self, crew: Arc<Crew>) -> bool {
        if !self.kind.is_for_loads {
            return spawn(self.kind.name, move || crew.serve(Duration::from_secs(10)));
        }
        let count = LOAD_THREADS.get_or_default();
        let serve = move || {
            crew.serve(Duration::from_millis(100));
            count.fetch_sub(1, Relaxed);
        };
        let is_hired =
            count.fetch_add(1, Relaxed) < MOST_LOAD_THREADS && spawn(self.kind.name, serve);
        count.fetch_sub(usize::from(!is_hired), Relaxed);
        is_hired
    }
}

impl Crew {
    fn serve(&self, idle_limit: Duration) {
        while let Some(job) = self.next_job(idle_limit) {
            // The panic hook has reported it, and the job's guards have cleaned up.
            let _ = catch_unwind(AssertUnwindSafe(job));
        }
    }

    fn next_job(&self, idle_limit: Duration) -> Option<Job> {
        let mut queue = self.queue.lock();
        let mut timed_out = false;
        while queue.jobs.is_empty() {
            if timed_out {
                queue.threads -= 1;
                return None;
            }
            queue.idle += 1;
            (queue, timed_out) = self.work.wait_for(queue, idle_limit);
            queue.idle -= 1;
        }
        queue.jobs.pop_front()
    }
}
