//! Seeded sequences of keys.

pub fn uniform(distinct: u64, count: usize) -> Vec<u64> {
    let mut random = fastrand::Rng::with_seed(2);
    (0..count).map(|_| random.u64(..distinct)).collect()
}

/// The key of rank `k` is drawn in proportion to `1 / k`.
pub fn zipf(distinct: u64, count: usize) -> Vec<u64> {
    let mut total = 0.0;
    let mut accumulate = |rank| {
        total += 1.0 / rank as f64;
        total
    };
    let bounds: Vec<f64> = (1..=distinct).map(&mut accumulate).collect();
    let mut random = fastrand::Rng::with_seed(3);
    let mut draw = |_| {
        let point = random.f64() * total;
        bounds.partition_point(|&bound| bound < point) as u64
    };
    (0..count).map(&mut draw).collect()
}
