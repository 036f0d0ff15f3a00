//! A bounded run of threads and tasks against caches in memory and in a Redis that keeps failing.
//! It checks every result, and that memory stays flat.

mod faults;
mod lane;
mod losses;
mod memory;
mod work;

use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::{sleep, spawn};
use std::time::{Duration, Instant};

use crate::faults::Redis;
use crate::work::Run;

const DEFAULT_SECONDS: u64 = 60;
/// Less would end before the caches have filled.
const FEWEST_SECONDS: u64 = 12;
const SAMPLES: u32 = 12;
const THREADS: u64 = 4;
const TASKS: u64 = 16;
/// The least time between two faults.
const CALM: Duration = Duration::from_millis(500);
/// How soon after a fault there must be hits again.
const RECOVERY: Duration = Duration::from_secs(5);
/// How long the last operations may take before they count as hung.
const LAST_OPERATIONS: Duration = Duration::from_secs(30);

type Deployment = (&'static str, fn() -> Redis);

fn main() -> ExitCode {
    let mut deployments: Vec<Deployment> =
        vec![("server", Redis::server), ("cluster", Redis::cluster)];
    let mut seconds = DEFAULT_SECONDS;
    for argument in std::env::args().skip(1) {
        match argument.parse() {
            Ok(number @ FEWEST_SECONDS..) => seconds = number,
            _ => deployments.retain(|(name, _)| *name == argument),
        }
    }
    if deployments.is_empty() {
        eprintln!("usage: soak [SECONDS] [server|cluster], with at least {FEWEST_SECONDS} seconds");
        return ExitCode::from(2);
    }
    let mut code = ExitCode::SUCCESS;
    for (name, start) in deployments {
        println!("\nOn a {name}:");
        for problem in soak(start(), Duration::from_secs(seconds)) {
            eprintln!("FAILED on a {name}: {problem}");
            code = ExitCode::FAILURE;
        }
    }
    code
}

fn soak(mut redis: Redis, length: Duration) -> Vec<String> {
    let run = Arc::new(Run::new(&redis.url()));
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_time().build();
    let runtime = runtime.expect("a tokio runtime");
    for seed in 0..THREADS {
        let run = Arc::clone(&run);
        spawn(move || run.thread(seed));
    }
    for seed in THREADS..THREADS + TASKS {
        runtime.spawn(Arc::clone(&run).task(seed));
    }

    println!("seconds  operations  wrong  stale  explained  resident KiB  Redis");
    let (began, mut resident, mut problems) = (Instant::now(), Vec::new(), Vec::new());
    for sample in 1..=SAMPLES {
        let event = redis.disturb(sample as usize - 1, &run.losses).unwrap_or_default();
        let before = run.redis_hits();
        if !happens_within(RECOVERY, || {
            run.redis_hits().iter().zip(before).all(|(&now, then)| now > then)
        }) {
            problems.push(format!("no hits, or none in memory, after sample {sample} ({event})"));
        }
        sleep((length / SAMPLES * sample).saturating_sub(began.elapsed()).max(CALM));
        let kibibytes = memory::resident_kibibytes();
        resident.push(kibibytes);
        let [operations, wrong, stale, lost] = run.progress();
        let seconds = began.elapsed().as_secs();
        println!(
            "{seconds:7}  {operations:10}  {wrong:5}  {stale:5}  {lost:9}  {kibibytes:12}  {event}"
        );
    }

    run.is_over.store(true, SeqCst);
    happens_within(LAST_OPERATIONS, || run.finished.load(SeqCst) == THREADS + TASKS);
    runtime.shutdown_background();
    println!("\n{run}");

    let [_, wrong, stale, _] = run.progress();
    let unfinished = THREADS + TASKS - run.finished.load(SeqCst);
    let verdicts = [
        (wrong > 0).then(|| format!("{wrong} results were another call's")),
        (stale > 0).then(|| format!("{stale} results were stale")),
        (unfinished > 0).then(|| format!("{unfinished} workers hung or panicked")),
        memory::growth(&resident),
    ];
    problems.extend(verdicts.into_iter().flatten());
    problems
}

fn happens_within(limit: Duration, happened: impl Fn() -> bool) -> bool {
    let deadline = Instant::now() + limit;
    while !happened() && Instant::now() < deadline {
        sleep(Duration::from_millis(10));
    }
    happened()
}
