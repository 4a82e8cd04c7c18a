//! A small covariance matrix, kept as its Cholesky factor.
//!
//! Each column of the factor is a *source*: an independent noise of unit variance, given as what it adds to each
//! number. The columns (3, 4) and (0, 1) give x the variance 3², y the variance 4² + 1², and y − x the variance
//! (4 − 3)² + 1².
//!
//! A variance is then a sum of squares, and cannot come out negative. Where x and y move together, the subtraction
//! comes before the squaring, and so loses half as many digits as Var x + Var y − 2 Cov(x, y) would.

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

    /// Adds one more source s, so that the covariance grows by s·sᵀ. A Givens rotation with each column moves one more
    /// entry of s into L, which stays triangular. `source` is overwritten.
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
