//! A straight line through points.

/// A least-squares line, with the deviation of the points about it.
pub(super) struct Line {
    centre: (f64, f64),
    slope: f64,
    pub(super) deviation: f64,
}

impl Line {
    pub(super) fn through(points: &[(f64, f64)]) -> Self {
        let mean = |of: &dyn Fn(f64, f64) -> f64| {
            points.iter().map(|&(x, y)| of(x, y)).sum::<f64>() / points.len() as f64
        };
        let centre = (mean(&|x, _| x), mean(&|_, y| y));
        let spread = mean(&|x, _| (x - centre.0).powi(2));
        let covariance = mean(&|x, y| (x - centre.0) * (y - centre.1));
        // A converter at its rails gives the same statistic every time, and no error beyond it.
        if spread <= 1e-12 * centre.0 * centre.0 {
            return Self {
                centre,
                slope: 0.0,
                deviation: 0.0,
            };
        }
        let slope = covariance / spread;
        let deviation = mean(&|x, y| (y - centre.1 - slope * (x - centre.0)).powi(2)).sqrt();
        Self {
            centre,
            slope,
            deviation,
        }
    }

    pub(super) fn at(&self, x: f64) -> f64 {
        self.centre.1 + self.slope * (x - self.centre.0)
    }
}
