//! The standard normal law.

pub(crate) fn cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z / std::f64::consts::SQRT_2)
}

pub(crate) fn quantile(probability: f64) -> f64 {
    let mut low = -40.0f64;
    let mut high = 40.0;
    for _ in 0..60 {
        let middle = low.midpoint(high);
        if cdf(middle) < probability {
            low = middle
        } else {
            high = middle
        }
    }
    high
}
