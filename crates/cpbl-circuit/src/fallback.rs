//! The one place where floats give way to scaled numbers.
//!
//! A thousand observations of probability 0.1 have probability 1e-1000, which is 0 as a float, and every
//! answer given them would be 0/0. [`Extended`] numbers hold that, but take twice the memory and do not fit
//! vector instructions. So a computation is written once for any [`Real`], as an [`Attempt`] that checks
//! its own results. It runs in floats, and again in scaled numbers if those were not reliable.
//!
//! A program that does not underflow pays only for the checks. One that does wastes a pass in floats.

use cpbl_base::{Meter, Result};

use crate::{Expectation, Extended, Lanes, Pair, Real, Sweep};

/// A computation on a circuit, in either kind of number.
pub trait Attempt {
    type Output;

    /// Whether floats are still tried first after they have failed. That suits inputs of which only some
    /// underflow, such as long examples among short ones. Otherwise their buffers are freed.
    const RETRIES_FLOATS: bool = false;

    /// `None` if a mass that matters is not [reliable](Real::is_reliable) in `T`, or is 0 and must not be.
    fn run<T: Real>(&mut self, sweeps: &mut Sweeps<T>, meter: &mut Meter) -> Result<Option<Self::Output>>;
}

/// A sweep of each width and algebra, in one kind of number. One that is not used takes no memory.
pub struct Sweeps<T> {
    pub lanes: Sweep<Lanes<T>>,
    pub pair: Sweep<Pair<T>>,
    pub expected_lanes: Sweep<Expectation<Lanes<T>>>,
    pub expected_pair: Sweep<Expectation<Pair<T>>>,
}

impl<T> Default for Sweeps<T> {
    fn default() -> Self {
        let (lanes, pair, expected_lanes, expected_pair) = Default::default();
        Self { lanes, pair, expected_lanes, expected_pair }
    }
}

/// Runs attempts on one thread, and keeps their buffers from one to the next.
#[derive(Default)]
pub struct Fallback {
    floats: Sweeps<f64>,
    scaled: Sweeps<Extended>,
    skips_floats: bool,
}

impl Fallback {
    /// Scaled numbers are always reliable, so `None` means that a mass which must not be 0 truly is.
    pub fn run<A: Attempt>(&mut self, mut attempt: A, meter: &mut Meter) -> Result<Option<A::Output>> {
        if !self.skips_floats {
            if let Some(output) = attempt.run(&mut self.floats, meter)? {
                return Ok(Some(output));
            }
            if !A::RETRIES_FLOATS {
                (self.floats, self.skips_floats) = (Sweeps::default(), true);
            }
        }
        attempt.run(&mut self.scaled, meter)
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use cpbl_base::Limits;

    use super::*;
    use crate::{Builder, Node};

    /// The logarithm of a weight to the power 1,000, and how many runs that has taken.
    struct Power<'a, const RETRIES: bool>(f64, &'a mut usize);

    impl<const RETRIES: bool> Attempt for Power<'_, RETRIES> {
        type Output = f64;
        const RETRIES_FLOATS: bool = RETRIES;

        fn run<T: Real>(&mut self, sweeps: &mut Sweeps<T>, _: &mut Meter) -> Result<Option<f64>> {
            let mut builder = Builder::default();
            let root = (0..1000).fold(Node::ONE, |product, _| {
                let variable = builder.variable(1);
                builder.product(product, builder.leaf(variable, 0))
            });
            let Pair([power, _]) = sweeps.pair.forward(&builder.finish(root), |_| Pair([T::new(self.0); 2]));
            *self.1 += 1;
            Ok((power.is_reliable() && !power.is_zero()).then(|| power.ln()))
        }
    }

    /// How many runs each weight takes, on one fallback.
    fn runs<const RETRIES: bool>(weights: [f64; 4]) -> [usize; 4] {
        let (mut fallback, mut meter) = (Fallback::default(), Limits::default().stage(""));
        weights.map(|weight| {
            let mut runs = 0;
            let found = fallback.run(Power::<RETRIES>(weight, &mut runs), &mut meter).unwrap();
            assert_eq!(found.is_none(), weight == 0.0);
            found.inspect(|&log| assert_relative_eq!(log, 1000.0 * weight.ln(), max_relative = 1e-13));
            runs
        })
    }

    #[test]
    fn only_what_underflows_is_run_again() {
        // 0.48¹⁰⁰⁰ is a subnormal float, with four digits.
        assert_eq!(runs::<true>([0.9, 0.48, 0.9, 0.0]), [1, 2, 1, 2]);
    }

    #[test]
    fn floats_that_have_failed_are_not_tried_again() {
        assert_eq!(runs::<false>([0.9, 0.1, 0.1, 0.0]), [1, 2, 1, 1]);
    }
}
