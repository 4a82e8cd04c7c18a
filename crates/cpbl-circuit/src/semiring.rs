//! The algebras that a circuit can be evaluated in.
//!
//! With a weight on each leaf, a smooth d-DNNF gives the sum over its models of the product of their
//! leaves' weights, in any commutative semiring. That is algebraic model counting (Kimmig, Van den Broeck
//! and De Raedt, 2017). For `burglary ∨ earthquake`, with probabilities 0.1 and 0.2, floats give 0.28,
//! [`ModelCount`] gives 3, and [`MaxProduct`] gives ln 0.18.

/// `plus` joins alternatives, and `times` joins what shares no variable.
///
/// Both must be associative and commutative, and `times` must distribute over `plus`.
pub trait Semiring: Clone {
    /// Whether the weights of each variable's values always sum to `one`, as probabilities do.
    ///
    /// A branch of a circuit leaves out the variables that do not matter there. If their sums are
    /// not neutral, [`Circuit::evaluate`](crate::Circuit::evaluate) first puts them back, which is called smoothing.
    const NEUTRAL_SUMS: bool = false;

    /// The value of what cannot happen.
    fn zero() -> Self;

    /// The value of what needs nothing.
    fn one() -> Self;

    /// The value of one or the other, where both cannot happen.
    fn plus(&self, other: &Self) -> Self;

    /// The value of one and the other, where they share no variable.
    fn times(&self, other: &Self) -> Self;
}

/// Whether there is any world.
impl Semiring for bool {
    const NEUTRAL_SUMS: bool = true;

    #[inline(always)]
    fn zero() -> Self {
        false
    }

    #[inline(always)]
    fn one() -> Self {
        true
    }

    #[inline(always)]
    fn plus(&self, other: &Self) -> Self {
        self | other
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        self & other
    }
}

/// The number of worlds, which stops at `u128::MAX`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ModelCount(pub u128);

impl Semiring for ModelCount {
    fn zero() -> Self {
        Self(0)
    }

    fn one() -> Self {
        Self(1)
    }

    fn plus(&self, other: &Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }

    fn times(&self, other: &Self) -> Self {
        Self(self.0.saturating_mul(other.0))
    }
}

/// The weight of the likeliest world.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MaxProduct {
    /// Its natural logarithm, which does not underflow.
    pub log: f64,
}

impl Semiring for MaxProduct {
    fn zero() -> Self {
        Self { log: f64::NEG_INFINITY }
    }

    fn one() -> Self {
        Self { log: 0.0 }
    }

    fn plus(&self, other: &Self) -> Self {
        Self { log: self.log.max(other.log) }
    }

    fn times(&self, other: &Self) -> Self {
        Self { log: self.log + other.log }
    }
}

/// The mass of some worlds, and the sums of their masses times what they gain and what they lose.
///
/// Masses multiply where utilities add: (p, g) × (q, h) = (pq, ph + qg). This is Eisner's expectation semiring
/// ("Parameter Estimation for Probabilistic Finite-State Transducers", 2002). Losses are kept apart from gains, so
/// that no number is negative and nothing cancels before the end.
#[derive(Clone, Copy, Debug)]
pub struct Expectation<S> {
    pub mass: S,
    pub gain: S,
    pub loss: S,
}

impl<S: Semiring> Semiring for Expectation<S> {
    const NEUTRAL_SUMS: bool = S::NEUTRAL_SUMS;

    #[inline(always)]
    fn zero() -> Self {
        Self { mass: S::zero(), gain: S::zero(), loss: S::zero() }
    }

    #[inline(always)]
    fn one() -> Self {
        Self { mass: S::one(), ..Self::zero() }
    }

    #[inline(always)]
    fn plus(&self, other: &Self) -> Self {
        Self {
            mass: self.mass.plus(&other.mass),
            gain: self.gain.plus(&other.gain),
            loss: self.loss.plus(&other.loss),
        }
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        Self {
            mass: self.mass.times(&other.mass),
            gain: self.gain.times(&other.mass).plus(&self.mass.times(&other.gain)),
            loss: self.loss.times(&other.mass).plus(&self.mass.times(&other.loss)),
        }
    }
}
