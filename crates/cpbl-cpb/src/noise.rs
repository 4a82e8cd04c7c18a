//! A small covariance matrix, kept as its Cholesky factor.
//!
//! A variance is then a sum of squares. It cannot come out negative, and where two entries move together their
//! difference loses only as many digits as a standard deviation would, and not as many as its square.

/// The covariance L·Lᵀ of some numbers.
#[derive(Clone, Default)]
pub struct Noise {
    size: usize,
    /// The columns of L, end to end. It is lower triangular.
    columns: Vec<f64>,
}

impl Noise {
    pub fn zero(size: usize) -> Self {
        Self { size, columns: vec![0.0; size * size] }
    }

    /// Independent sources of unit variance, each as what it adds to the numbers.
    pub fn sources(&self) -> impl Iterator<Item = &[f64]> {
        self.columns.chunks_exact(self.size.max(1))
    }

    /// Adds one more source, by a Givens rotation for each column. It uses `source` up.
    pub fn add(&mut self, source: &mut [f64]) {
        for (at, column) in self.columns.chunks_exact_mut(self.size).enumerate() {
            if source[at] != 0.0 {
                let length = length(column[at], source[at]);
                let (cos, sin) = (column[at] / length, source[at] / length);
                for (kept, new) in column[at..].iter_mut().zip(&mut source[at..]) {
                    (*kept, *new) = (cos * *kept + sin * *new, cos * *new - sin * *kept);
                }
            }
        }
    }
}

/// √(a² + b²), without overflow or underflow on the way.
pub fn length(a: f64, b: f64) -> f64 {
    let (small, large) = (a.abs().min(b.abs()), a.abs().max(b.abs()));
    if small == 0.0 { large } else { large * (1.0 + (small / large) * (small / large)).sqrt() }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn the_factor_has_the_covariance_of_all_its_sources_at_any_scale() {
        for scale in [1.0, 1e-200, 1e200] {
            let (sources, mut noise) =
                ([[0.0, 1.0, 2.0], [3.0, -1.0, 0.0], [1.0, 1.0, 1.0], [-2.0, 0.5, 4.0]], Noise::zero(3));
            sources.iter().for_each(|source| noise.add(&mut source.map(|it| it * scale)));
            for (a, b) in (0..9).map(|at| (at / 3, at % 3)) {
                let found: f64 = noise.sources().map(|it| (it[a] / scale) * (it[b] / scale)).sum();
                assert_relative_eq!(found, sources.iter().map(|it| it[a] * it[b]).sum(), epsilon = 1e-13);
            }
        }
    }
}
