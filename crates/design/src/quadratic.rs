//! A small, dense, convex quadratic program: Hildreth's method over a Cholesky factor.

/// A bound on a step s: Σ coefficient·s[variable] ≤ `room`.
pub(crate) struct Constraint {
    pub(crate) terms: Vec<(usize, f64)>,
    pub(crate) room: f64,
}

impl Constraint {
    pub(crate) fn used(&self, step: &[f64]) -> f64 {
        self.terms
            .iter()
            .map(|(variable, coefficient)| coefficient * step[*variable])
            .sum()
    }
}

/// The lower factor of a matrix, row by row.
struct Cholesky(Vec<Vec<f64>>);

impl Cholesky {
    fn new(matrix: &[f64], size: usize, damping: f64) -> Option<Self> {
        let mut rows: Vec<Vec<f64>> = Vec::with_capacity(size);
        for (index, entries) in matrix.chunks(size).enumerate() {
            let mut row = Vec::with_capacity(index + 1);
            for (column, above) in rows.iter().enumerate() {
                row.push((entries[column] - dot(&row, above)) / above[column]);
            }
            row.push(
                Some(entries[index] + damping - dot(&row, &row))
                    .filter(|square| *square > 0.0)?
                    .sqrt(),
            );
            rows.push(row);
        }
        Some(Self(rows))
    }

    fn solve(&self, mut vector: Vec<f64>) -> Vec<f64> {
        for (index, row) in self.0.iter().enumerate() {
            vector[index] = (vector[index] - dot(&row[..index], &vector)) / row[index];
        }
        for (index, row) in self.0.iter().enumerate().rev() {
            let value = vector[index] / row[index];
            vector[..index]
                .iter_mut()
                .zip(row)
                .for_each(|(earlier, entry)| *earlier -= entry * value);
            vector[index] = value;
        }
        vector
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Nearly minimises gᵀs + ½sᵀ(H + damping·I)s under `constraints`, which s = 0 meets. Of many
/// constraints few matter, so they are taken in one at a time, the most violated first.
pub(crate) fn minimise(
    gradient: &[f64],
    curvature: &[f64],
    damping: f64,
    constraints: &[Constraint],
) -> Option<Vec<f64>> {
    let size = gradient.len();
    let factor = Cholesky::new(curvature, size, damping)?;
    let mut step = factor.solve(gradient.iter().map(|slope| -slope).collect());
    // Each with the way that it moves the step, its own response to that, and its multiplier.
    let mut active: Vec<(usize, Vec<f64>, f64, f64)> = Vec::new();
    for _ in 0..2 * size.min(16) + 4 {
        let waiting = constraints
            .iter()
            .enumerate()
            .filter(|(index, _)| active.iter().all(|entry| entry.0 != *index));
        let violations =
            waiting.map(|(index, constraint)| (index, constraint.used(&step) - constraint.room));
        let Some((index, _)) = violations
            .filter(|(_, excess)| *excess > 1e-13)
            .max_by(|a, b| a.1.total_cmp(&b.1))
        else {
            break;
        };
        let mut normal = vec![0.0; size];
        constraints[index]
            .terms
            .iter()
            .for_each(|(variable, coefficient)| normal[*variable] += coefficient);
        let way = factor.solve(normal);
        let response = constraints[index].used(&way);
        active.push((index, way, response, 0.0));
        for _ in 0..200 {
            let mut largest = 0f64;
            for (index, way, response, multiplier) in &mut active {
                let change = ((constraints[*index].used(&step) - constraints[*index].room)
                    / *response)
                    .max(-*multiplier);
                step.iter_mut()
                    .zip(&*way)
                    .for_each(|(step, way)| *step -= change * way);
                *multiplier += change;
                largest = largest.max((change * *response).abs());
            }
            if largest < 1e-12 {
                break;
            }
        }
    }
    step.iter().all(|value| value.is_finite()).then_some(step)
}
