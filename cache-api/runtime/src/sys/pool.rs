//! A few threads for work that no caller should wait for.
//!
//! The blocking and threadpool crates would do, were it not for two needs. A forked child has none
//! of its parent's threads, so its pools must start afresh. And every group of proxies has a pool,
//! which must cost nothing until it is used.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use super::fork::PerProcess;
use super::sync::{Condvar, Mutex, spawn};

/// Sends requests to stores. Loads have other pools, so that slow methods cannot hold these up.
pub(crate) static STORE_THREADS: ThreadPool = ThreadPool::new("cache-store", 2);

/// The limit for all the pools for loads together, since a program may make any number of proxies.
const MOST_LOAD_THREADS: usize = 256;
static LOAD_THREADS: PerProcess<AtomicUsize> = PerProcess::new();

/// How long a thread waits for another job before it ends.
const IDLE_LIMIT: Duration = Duration::from_secs(10);
/// A thread for loads ends sooner, because while it idles it counts against [`MOST_LOAD_THREADS`].
const LOAD_IDLE_LIMIT: Duration = Duration::from_millis(100);

type PoolJob = Box<dyn FnOnce() + Send>;

/// Threads start on demand, up to a limit, and end when idle.
pub(crate) struct ThreadPool {
    thread_name: &'static str,
    /// The limit for jobs of [`Priority::Normal`].
    max_threads: u8,
    is_for_loads: bool,
    workers: PerProcess<Arc<Workers>>,
}

/// A job with more than normal priority goes to the front of the queue, and may start a thread
/// beyond its pool's usual limit.
#[derive(Clone, Copy)]
pub(crate) enum Priority {
    Normal,
    /// The job replaces one that hangs, or is stuck behind some that do.
    Overdue,
    /// A caller waits for the job.
    Awaited,
}

/// What the threads of one pool share.
struct Workers {
    queue: Mutex<JobQueue>,
    has_job: Condvar,
}

#[derive(Default)]
struct JobQueue {
    jobs: VecDeque<PoolJob>,
    threads: usize,
    idle_threads: usize,
}

impl ThreadPool {
    pub(crate) const fn new(thread_name: &'static str, max_threads: u8) -> Self {
        Self { thread_name, max_threads, is_for_loads: false, workers: PerProcess::new() }
    }

    /// A pool for one group's sync methods, so that those that hang hold up no other proxy.
    pub(crate) const fn for_loads() -> Self {
        let workers = PerProcess::new();
        Self { thread_name: "cache-refresh", max_threads: 4, is_for_loads: true, workers }
    }

    /// Queues `job`. If there is no thread at all to be had, the job is dropped.
    pub(crate) fn run(&self, job: impl FnOnce() + Send + 'static) {
        self.run_with(Priority::Normal, job);
    }

    pub(crate) fn run_with(&self, priority: Priority, job: impl FnOnce() + Send + 'static) {
        self.queue(priority, Box::new(job));
    }

    /// A job that finds no thread is dropped after the unlock, as arguments outlive locals.
    fn queue(&self, priority: Priority, job: PoolJob) {
        let workers = self.workers.get_or_init(|_| {
            Arc::new(Workers { queue: Mutex::new(JobQueue::default()), has_job: Condvar::new() })
        });
        let most_threads = match priority {
            Priority::Normal => self.max_threads.into(),
            Priority::Overdue => 16,
            Priority::Awaited => 64,
        };
        let mut queue = workers.queue.lock();
        let are_all_busy = queue.jobs.len() >= queue.idle_threads;
        if are_all_busy && queue.threads < most_threads && self.spawn_worker(Arc::clone(workers)) {
            queue.threads += 1;
        }
        if queue.threads == 0 {
            return;
        }
        match priority {
            Priority::Normal => queue.jobs.push_back(job),
            Priority::Overdue | Priority::Awaited => queue.jobs.push_front(job),
        }
        workers.has_job.notify_one();
    }

    /// Returns false if no thread could be started.
    fn spawn_worker(&self, workers: Arc<Workers>) -> bool {
        if !self.is_for_loads {
            return spawn(self.thread_name, move || workers.serve(IDLE_LIMIT));
        }
        let count = LOAD_THREADS.get_or_default();
        let serve = move || {
            workers.serve(LOAD_IDLE_LIMIT);
            count.fetch_sub(1, Relaxed);
        };
        let has_started =
            count.fetch_add(1, Relaxed) < MOST_LOAD_THREADS && spawn(self.thread_name, serve);
        if !has_started {
            count.fetch_sub(1, Relaxed);
        }
        has_started
    }
}

impl Workers {
    fn serve(&self, idle_limit: Duration) {
        while let Some(job) = self.next_job(idle_limit) {
            // If the job panics, the panic hook has reported that, and its guards have cleaned up.
            let _ = catch_unwind(AssertUnwindSafe(job));
        }
    }

    /// Returns `None` if the thread is to end, and then no longer counts it.
    fn next_job(&self, idle_limit: Duration) -> Option<PoolJob> {
        let mut queue = self.queue.lock();
        let mut timed_out = false;
        while queue.jobs.is_empty() {
            if timed_out {
                queue.threads -= 1;
                return None;
            }
            queue.idle_threads += 1;
            (queue, timed_out) = self.has_job.wait_for(queue, idle_limit);
            queue.idle_threads -= 1;
        }
        queue.jobs.pop_front()
    }
}
