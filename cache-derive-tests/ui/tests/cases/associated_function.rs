struct Bank;

impl Bank {
    #[cache_api::cached]
    fn rate(day: u8) -> u8 { day }
}

fn main() {
    Bank::rate(1);
}
