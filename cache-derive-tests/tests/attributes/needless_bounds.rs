//! Programs that need none of the bounds which the macro adds elsewhere, and so must not get them.

#![forbid(unused_imports)]

use std::error::Error;
use std::fmt::{self, Debug, Display};
use std::marker::PhantomData;
use std::sync::Arc;

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::block_on_send;

fn hits_and_forwards<T>(proxy: &impl Proxy<T>) -> (u64, u64) {
    let total = proxy.cache().stats().total();
    (total.hits, total.forwarded)
}

trait Payload: Default {}
impl Payload for u8 {}

/// Never `Clone`.
#[derive(Default)]
struct Document<T>(T);

type ApiResult<T> = Result<Arc<T>, String>;
type SendResult<T> = Result<(), T>;
type Done = Result<(), String>;

trait Render {
    type Text;
}

impl<T: Display> Render for T {
    type Text = String;
}

type Rendered<T> = <T as Render>::Text;

/// Neither `Debug` nor `Clone`.
struct Label;

impl From<u8> for Label {
    fn from(_: u8) -> Self {
        Self
    }
}

struct Service;

#[cached_proxy]
impl Service {
    fn document<T: Payload>(&self) -> ApiResult<Document<T>> {
        Ok(Arc::default())
    }

    fn offer<T: Payload>(&self) -> SendResult<Document<T>> {
        Ok(())
    }

    fn text<T: Display + Default>(&self) -> Rendered<T> {
        T::default().to_string()
    }

    fn show(&self, _label: impl Into<Label> + Debug + Clone) -> fmt::Result {
        Ok(())
    }

    async fn report(&self, _error: impl Into<Box<dyn Error>>) -> Done {
        Ok(())
    }
}

#[test]
fn an_alias_is_judged_by_what_it_stands_for() {
    let service = CachedService::from(Service);
    for _ in 0..2 {
        assert_eq!(service.document::<u8>().map(|document| document.0), Ok(0));
        assert!(service.offer::<u8>().is_ok());
        assert_eq!(service.text::<u8>(), "0");
    }
    assert_eq!(hits_and_forwards(&service), (2, 2));
}

#[test]
fn a_method_that_turns_out_to_be_forwarded_gets_its_argument_unconverted() {
    let service = CachedService::from(Service);
    assert!(service.show(1).is_ok() && block_on_send(service.report("text")).is_ok());
    assert_eq!(hits_and_forwards(&service), (0, 2));
}

type Ack = ();

#[cached_proxy]
trait Channel {
    type Item;
    type Error: Error;

    fn check(&self, item: Self::Item) -> Result<Ack, Self::Error>;
    fn offer<T: Clone + Send + Sync>(&self, _tag: u8) -> SendResult<T> {
        Ok(())
    }
}

impl Channel for Service {
    type Item = f64;
    type Error = fmt::Error;

    fn check(&self, _: f64) -> fmt::Result {
        Ok(())
    }
}

#[test]
fn nor_must_its_arguments_be_keys() {
    let channel = CachedChannel::from(Service);
    assert!(channel.check(0.5).is_ok() && channel.offer::<&str>(1).is_ok());
    assert_eq!(hits_and_forwards(&channel), (0, 2));
}

trait Store {
    type Item;
}

impl Store for Service {
    type Item = u8;
}

struct Page<S: Store>(Vec<S::Item>);

impl<S: Store<Item: Clone>> Clone for Page<S> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

struct Repository<S, T>(PhantomData<(fn() -> S, T)>);

// The last two need the bounds on `T` that only the first shows.
#[cached_proxy]
impl<T, S: Store<Item = T>> Repository<S, T> {
    fn first(&self) -> Option<T> {
        None
    }

    fn page(&self) -> Page<S> {
        Page(Vec::new())
    }

    fn count(&self) -> impl Future<Output = u32> + Send {
        std::future::ready(3)
    }
}

#[test]
fn a_method_keeps_the_bounds_that_another_gave_it() {
    let repository = CachedRepository::<Service, u8>::from(Repository(PhantomData));
    for _ in 0..2 {
        assert_eq!((repository.first(), repository.page().0), (None, vec![]));
        assert_eq!(block_on_send(repository.count()), 3);
    }
    assert_eq!(hits_and_forwards(&repository), (3, 0));
}

struct View<'a, T: ?Sized>(Option<&'a T>);

#[cached_proxy]
impl<T: ?Sized> Iterator for View<'_, T> {
    type Item = Label;

    fn next(&mut self) -> Option<Label> {
        self.0.take().map(|_| Label)
    }
}

#[test]
fn a_borrow_of_an_unsized_parameter_needs_no_written_bound() {
    assert_eq!(CachedView::from(View(Some("text"))).count(), 1);
}
