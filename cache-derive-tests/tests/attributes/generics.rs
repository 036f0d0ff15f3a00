use std::collections::HashMap;
use std::fmt::Display;
use std::hash::Hash;
use std::str::FromStr;

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::Runs;
use serde::Serialize;

#[derive(Default)]
struct Tools(Runs);

#[cached_proxy]
impl Tools {
    fn parse<T: FromStr>(&self, text: &str) -> Result<T, T::Err> {
        self.0.with(text.parse())
    }

    fn size<T>(&self) -> usize {
        self.0.with(size_of::<T>())
    }

    fn name<T: ?Sized>(&self) -> &'static str {
        self.0.with(std::any::type_name::<T>())
    }

    fn times<const N: usize>(&self, n: usize) -> usize {
        self.0.with(N * n)
    }

    fn longest<'a, 'b: 'a>(&'a self, a: &'a str, b: &'b str) -> usize {
        self.0.with(a.len().max(b.len()))
    }

    fn show<T>(&self, value: &T) -> String
    where
        T: Display + Serialize + ?Sized,
    {
        self.0.with(format!("{value} {}", std::any::type_name::<T>()))
    }

    fn width(&self, value: impl Serialize) -> usize {
        self.0.with(size_of_val(&value))
    }

    fn element_size<T: Serialize>(&self, _items: impl AsRef<[T]>) -> usize {
        self.0.with(size_of::<T>())
    }

    fn first<I: IntoIterator + Default>(&self) -> Option<I::Item> {
        self.0.with(I::default().into_iter().next())
    }

    fn chars<'a>(&self, text: &'a str) -> impl Iterator<Item = char> + use<'a> {
        self.0.with(text.chars())
    }
}

#[test]
fn type_arguments_are_part_of_the_key() {
    let tools = CachedTools::default();
    for _ in 0..2 {
        assert_eq!((tools.parse::<u8>("1"), tools.parse::<i64>("1")), (Ok(1), Ok(1)));
        assert_eq!([tools.size::<u8>(), tools.size::<&u8>()], [1, size_of::<usize>()]);
        assert_eq!([tools.name::<str>(), tools.name::<[u8]>()], ["str", "[u8]"]);
        assert_eq!([tools.times::<2>(5), tools.times::<3>(5)], [10, 15]);
        assert_eq!(
            [tools.show("a"), tools.show(&String::from("a"))],
            ["a str", "a alloc::string::String"]
        );
        assert_eq!((tools.first::<[u8; 1]>(), tools.first::<Vec<u8>>()), (Some(0), None));
    }
    assert_eq!(tools.inner().0.count(), 12);
    tools.entries().parse::<u8>("1").invalidate().unwrap();
    assert_eq!(tools.entries().parse::<u8>("1").peek(), None);
    assert_eq!(tools.entries().parse::<i64>("1").peek(), Some(1));
}

#[test]
fn types_that_encode_alike_are_told_apart() {
    let tools = CachedTools::default();
    assert_eq!(
        [tools.width([0u8; 0].as_slice()), tools.width(Vec::<u8>::new())],
        [size_of::<&[u8]>(), size_of::<Vec<u8>>()]
    );
    assert_eq!([tools.element_size([0u8; 0]), tools.element_size([0u64; 0])], [1, 8]);
}

#[test]
fn lifetimes_and_opaque_results() {
    let (tools, text) = (CachedTools::default(), String::from("abc"));
    assert_eq!([tools.longest(&text, "a"), tools.longest(&text, "a")], [3, 3]);
    let chars = tools.chars(&text);
    assert_eq!(tools.into_inner().0.count(), 2);
    assert_eq!(chars.count(), 3);
}

struct Table<'a, K, V: Clone, const N: usize>(&'a HashMap<K, V>, Runs);

#[cached_proxy]
impl<'a, K, V: Clone, const N: usize> Table<'a, K, V, N>
where
    K: Hash + Eq + Clone,
{
    fn new(rows: &'a HashMap<K, V>) -> Self {
        Self(rows, Runs::default())
    }

    fn get(&self, key: &K) -> Option<V> {
        self.1.with(self.0.get(key).cloned())
    }

    fn all(&self) -> HashMap<K, V> {
        self.1.with(self.0.clone())
    }

    fn pages(&self) -> usize {
        self.0.len().div_ceil(N)
    }

    fn rows(&self) -> &'a HashMap<K, V> {
        self.0
    }
}

#[test]
fn a_generic_block() {
    let rows = HashMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    let table = CachedTable::<_, _, 2>::new(&rows);
    assert_eq!([table.get(&1), table.get(&1), table.get(&4)], [Some('a'), Some('a'), None]);
    assert_eq!([&table.all(), &table.all(), table.rows()], [&rows; 3]);
    assert_eq!((table.pages(), table.inner().1.count()), (2, 3));
}

struct View<'a, T: ?Sized>(&'a T, Runs);

#[cached_proxy]
impl<T: Display + ?Sized> View<'_, T> {
    fn text(&self) -> String {
        self.1.with(self.0.to_string())
    }

    fn again(&self) -> Self {
        Self(self.0, self.1.clone())
    }

    fn of(value: &T) -> View<'_, T> {
        View(value, Runs::default())
    }
}

#[test]
fn an_elided_lifetime_and_an_unsized_parameter() {
    let text = String::from("a");
    let view = CachedView::from(CachedView::of(text.as_str()));
    assert_eq!([view.text(), view.text()], ["a", "a"]);
    assert_eq!((view.again().text(), view.inner().1.count()), ("a".into(), 2));
}

trait Source {
    type Row;

    fn fetch(&self) -> Self::Row;
}

impl Source for Runs {
    type Row = u32;

    fn fetch(&self) -> u32 {
        self.next()
    }
}

struct Reader<S>(S);

#[cached_proxy]
impl<S: Source> Reader<S> {
    fn one(&self) -> S::Row {
        self.0.fetch()
    }

    fn two(&self) -> Vec<<S as Source>::Row> {
        vec![self.0.fetch(), self.0.fetch()]
    }
}

#[test]
fn associated_types_of_a_parameter_need_no_extra_bounds() {
    let reader = CachedReader::from(Reader(Runs::default()));
    assert_eq!([reader.one(), reader.one()], [1, 1]);
    assert_eq!([reader.two(), reader.two()], [[2, 3]; 2]);
}

#[test]
fn a_lifetime_named_like_a_module_keeps_its_place() {
    mod right {
        pub struct Pair<'left, 'right>(pub &'left str, pub &'right str);
    }

    #[cached_proxy]
    impl<'left, 'right> right::Pair<'left, 'right> {
        fn left(&self) -> &'left str {
            self.0
        }
    }

    fn left<'a>(pair: &CachedPair<'a, '_>) -> &'a str {
        pair.left()
    }

    let pair = right::Pair("a", "b");
    assert_eq!(pair.1, "b");
    assert_eq!(left(&CachedPair::from(pair)), "a");
}
