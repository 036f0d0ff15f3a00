//! A bounded run of threads and tasks against caches in memory and in a Redis that keeps failing.
//! It checks every result, and that memory stays flat.

mod lane;
mod memory;
mod work;

use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::{sleep, spawn};
use std::time::{Duration, Instant};

use cache_derive_tests::RedisServer;

use crate::work::Run;

const DEFAULT_SECONDS: u64 = 60;
/// Less would end before the caches have filled.
const FEWEST_SECONDS: u64 = 12;
const SAMPLES: u32 = 12;
const THREADS: u64 = 4;
const TASKS: u64 = 16;
/// How long the last operations may take before they count as hung.
const LAST_OPERATIONS: Duration = Duration::from_secs(30);

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let seconds = match arguments.as_slice() {
        [] => Some(DEFAULT_SECONDS),
        [seconds] => seconds.parse().ok().filter(|&seconds| seconds >= FEWEST_SECONDS),
        _ => None,
    };
    let Some(seconds) = seconds else {
        eprintln!("usage: soak [SECONDS], a whole number of at least {FEWEST_SECONDS}");
        return ExitCode::from(2);
    };
    let problems = soak(Duration::from_secs(seconds));
    problems.iter().for_each(|problem| eprintln!("FAILED: {problem}"));
    if problems.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn soak(length: Duration) -> Vec<String> {
    let limits = ["--maxmemory", "8mb", "--maxmemory-policy", "allkeys-random"];
    let mut server = RedisServer::start_with(&limits);
    let run = Arc::new(Run::new(&server.url()));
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

    println!("seconds  operations  wrong  stale  resident KiB  Redis");
    let (began, mut resident, mut hits_at_restart) = (Instant::now(), Vec::new(), 0);
    for sample in 1..=SAMPLES {
        let event = match sample % 4 {
            1 => restart(&mut server),
            2 => freeze(&server),
            _ => "",
        };
        if !event.is_empty() {
            hits_at_restart = run.redis_hits();
        }
        sleep((length / SAMPLES * sample).saturating_sub(began.elapsed()));
        let kibibytes = memory::resident_kibibytes();
        resident.push(kibibytes);
        let [operations, wrong, stale] = run.progress();
        let seconds = began.elapsed().as_secs();
        println!("{seconds:7}  {operations:10}  {wrong:5}  {stale:5}  {kibibytes:12}  {event}");
    }

    run.is_over.store(true, SeqCst);
    let deadline = Instant::now() + LAST_OPERATIONS;
    while run.finished.load(SeqCst) < THREADS + TASKS && Instant::now() < deadline {
        sleep(Duration::from_millis(10));
    }
    runtime.shutdown_background();
    println!("\n{run}");

    let [_, wrong, stale] = run.progress();
    let unfinished = THREADS + TASKS - run.finished.load(SeqCst);
    let problems = [
        (wrong > 0).then(|| format!("{wrong} results were another call's")),
        (stale > 0).then(|| format!("{stale} results were stale")),
        (unfinished > 0).then(|| format!("{unfinished} workers hung or panicked")),
        (run.redis_hits() == hits_at_restart).then(|| "no hit since Redis came back".to_owned()),
        memory::growth(&resident),
    ];
    problems.into_iter().flatten().collect()
}

fn restart(server: &mut RedisServer) -> &'static str {
    server.kill();
    sleep(Duration::from_millis(300));
    server.restart();
    "killed and restarted"
}

/// Requests time out, and then take effect late.
fn freeze(server: &RedisServer) -> &'static str {
    server.freeze();
    sleep(lane::REDIS_TIMEOUT * 3);
    server.thaw();
    "frozen and thawed"
}
