//! The JSON subscriber of `tracing-subscriber`, writing to the thread that asks.

use std::cell::RefCell;
use std::io::{self, Write};
use std::sync::Once;

use serde_json::Value;
use tracing_subscriber::filter::dynamic_filter_fn;
use tracing_subscriber::prelude::*;

thread_local!(static OUTPUT: RefCell<Option<Vec<u8>>> = const { RefCell::new(None) });

struct ThisThread;

impl Write for ThisThread {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        OUTPUT
            .with_borrow_mut(|output| output.as_mut().map_or(Ok(bytes.len()), |it| it.write(bytes)))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The events that `call` emits on this thread.
pub fn logged(call: impl FnOnce()) -> Vec<Value> {
    // One for the process: `tracing` caches a call site's interest across threads, so subscribers
    // that come and go beside other tests can lose events.
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        let is_asked =
            dynamic_filter_fn(|_, _| OUTPUT.try_with(|it| it.borrow().is_some()).unwrap_or(false));
        let layer = tracing_subscriber::fmt::layer().json().with_writer(|| ThisThread);
        tracing_subscriber::registry().with(is_asked).with(layer).init();
    });
    OUTPUT.set(Some(Vec::new()));
    call();
    let output = OUTPUT.take().unwrap();
    serde_json::Deserializer::from_slice(&output).into_iter().map(Result::unwrap).collect()
}
