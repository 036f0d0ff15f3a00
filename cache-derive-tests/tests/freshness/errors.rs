//! `Err` is the caller's own, unless `error_ttl` asks to cache it.

use std::io;
use std::rc::Rc;

use cache_api::{ManualClock, Proxy, cached_proxy};
use cache_derive_tests::engines::engine;
use cache_derive_tests::{Backend, Down, NANOSECOND, Reply, Task, block_on, secs};

type Answer = io::Result<u32>;

/// Named like the real one, but a value like any other.
mod lookalike {
    #[derive(Clone, Debug, PartialEq)]
    pub struct Result<T, E>(pub std::result::Result<T, E>);
}

#[derive(Default)]
struct Disk(Backend);

#[cached_proxy(ttl = "1m", engine = engine())]
impl Disk {
    fn plain(&self) -> Result<u32, Down> {
        self.0.load()
    }

    fn aliased(&self) -> Answer {
        self.0.load().map_err(|Down| io::Error::from_raw_os_error(2))
    }

    async fn unsendable(&self) -> Result<u32, Rc<Down>> {
        self.0.load_async().await.map_err(Rc::new)
    }

    fn lookalike(&self) -> lookalike::Result<u32, Down> {
        lookalike::Result(self.0.load())
    }

    #[cached(error_ttl = "5s", tags("disk"), when = |n| *n > 0, ttl_from = |n| secs(u64::from(*n)))]
    async fn remembered(&self) -> Reply {
        self.0.load_async().await
    }
}

fn disk(replies: &[Reply]) -> (CachedDisk, ManualClock) {
    let (disk, clock) = (Disk::default(), ManualClock::new());
    replies.iter().for_each(|&reply| disk.0.prepare(reply));
    (CachedDisk::wrap(disk).clock(clock.clone()).build().unwrap(), clock)
}

#[test]
fn err_is_not_cached_and_ok_is() {
    let (disk, _clock) = disk(&[Err(Down), Err(Down), Ok(1)]);
    assert_eq!([(); 4].map(|()| disk.plain()), [Err(Down), Err(Down), Ok(1), Ok(1)]);
}

#[test]
fn an_io_error_behind_an_alias_comes_back_as_it_is() {
    let (disk, _clock) = disk(&[Err(Down), Ok(1)]);
    assert_eq!(disk.aliased().unwrap_err().raw_os_error(), Some(2));
    assert_eq!([disk.aliased().unwrap(), disk.aliased().unwrap()], [1, 1]);
}

#[test]
fn an_error_need_not_be_send() {
    let (disk, _clock) = disk(&[Err(Down), Ok(1)]);
    let replies = [(); 3].map(|()| block_on(disk.unsendable()));
    assert_eq!(replies, [Err(Rc::new(Down)), Ok(1), Ok(1)]);
}

#[test]
fn result_is_known_by_its_type_and_not_its_name() {
    let (disk, _clock) = disk(&[Err(Down), Ok(1)]);
    assert_eq!([disk.lookalike().0, disk.lookalike().0], [Err(Down); 2]);
}

#[test]
fn an_expired_value_does_not_answer_for_an_error() {
    let (disk, clock) = disk(&[Ok(1), Err(Down)]);
    assert_eq!(disk.plain(), Ok(1));
    clock.advance(secs(60));
    assert_eq!(disk.plain(), Err(Down));
}

#[test]
fn error_ttl_caches_an_error_for_its_own_time() {
    let (disk, clock) = disk(&[Err(Down), Ok(30)]);
    assert_eq!(block_on(disk.remembered()), Err(Down));
    clock.advance(secs(5) - NANOSECOND);
    assert_eq!([(); 3].map(|()| block_on(disk.remembered())), [Err(Down); 3]);
    assert_eq!(disk.entries().remembered().peek(), None);
    clock.advance(NANOSECOND);
    assert_eq!(block_on(disk.remembered()), Ok(30));
    clock.advance(secs(29));
    assert_eq!(block_on(disk.remembered()), Ok(30));
}

#[test]
fn a_cached_error_can_be_invalidated_or_replaced() {
    let (disk, _clock) = disk(&[Err(Down), Err(Down)]);
    assert_eq!(block_on(disk.remembered()), Err(Down));
    disk.cache().invalidate_tag("disk").unwrap();
    assert_eq!(block_on(disk.remembered()), Err(Down));
    assert_eq!(disk.inner().0.loads(), 2);
    disk.entries().remembered().set(9).unwrap();
    assert_eq!(block_on(disk.remembered()), Ok(9));
}

#[test]
fn with_error_ttl_waiters_share_the_error() {
    let (disk, _clock) = disk(&[]);
    let calls = [(); 10].map(|()| Task::start(disk.remembered()));
    disk.inner().0.paused().reply(Err(Down));
    assert_eq!(calls.map(Task::finish), [Err(Down); 10]);
    assert_eq!(disk.inner().0.loads(), 1);
}

cache_derive_tests::repeat_on_other_engines!();
