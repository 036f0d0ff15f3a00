use cache_api::cached_proxy;

mod library {
    pub struct Client;

    impl Client {
        pub fn count(&self) -> usize { 0 }
        pub fn find(&self, _id: u32) -> u8 { 0 }
        pub fn pair(&self, _a: u8, _b: u8) -> u8 { 0 }
        pub fn close(self) -> u8 { 0 }
        pub fn sync(&self) -> u8 { 0 }
        pub fn save(&self) -> bool { true }
        pub fn open() -> Option<Self> { None }
    }
}

#[cached_proxy(foreign)]
#[allow(deprecated)]
impl library::Client {
    pub fn count(&self) -> u32;
    pub fn find(&self, id: bool) -> u8;
    pub fn pair(&self, a: u8) -> u8;
    pub fn close(&self) -> u8;
    pub async fn sync(&self) -> u8;
    pub fn save(&self);
    pub fn open() -> Self;
    pub fn missing(&self) -> u8;
}

#[cached_proxy(foreign)]
impl String {
    pub fn len(&self) -> usize { 0 }
}

#[cached_proxy(foreign = std::convert::AsRef<str>)]
trait AsRef<T: ?Sized> {
    fn as_ref(&self) -> &T;
}

fn main() {}
