//! One circuit of a problem, and the scores of its nodes.
//!
//! A node's score is the logarithm of its mass or, where there are utilities, its expected utility. Either way the score
//! of a product is the sum of its sides' scores. The score of a node without mass is −∞.

use cpbl_base::{Meter, Result};
use cpbl_circuit::{Attempt, Batch, Expectation, Fallback, Lanes, Node, Part, Real, Semiring, Sweep, Sweeps};
use cpbl_labels::{Labels, Placed, Subspace};
use cpbl_sampling::{Draws, LANES};

/// A value for each atom of a component. Its score is not yet divided by the probability of the evidence.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub values: Vec<bool>,
    pub score: f64,
}

/// What each leaf gains, and what it loses.
#[derive(Clone)]
pub struct Payoffs(Vec<[f64; 2]>);

impl Payoffs {
    /// `utility` gives that of each query, by its position among all.
    pub fn new(part: &Part, utility: impl Fn(usize) -> f64) -> Self {
        let mut payoffs = vec![[0.0; 2]; part.circuit.leaf_count()];
        for (position, event) in &part.queries {
            let utility = utility(*position);
            for leaf in event.runs(&part.circuit, true).flatten() {
                payoffs[leaf][usize::from(utility < 0.0)] += utility.abs();
            }
        }
        Self(payoffs)
    }

    pub fn are_zero(&self) -> bool {
        self.0.iter().all(|&payoff| payoff == [0.0; 2])
    }

    /// A leaf of this mass. `constant` makes a number of the same type.
    #[inline]
    pub fn leaf<S: Semiring>(&self, leaf: usize, mass: S, constant: impl Fn(f64) -> S) -> Expectation<S> {
        let [gain, loss] =
            self.0[leaf].map(|it| if it == 0.0 { S::zero() } else { mass.times(&constant(it)) });
        Expectation { mass, gain, loss }
    }
}

/// The expected utility in one lane.
pub fn expected<B: Batch>(Expectation { mass, gain, loss }: &Expectation<B>, lane: usize) -> f64 {
    gain.lane(lane).over(mass.lane(lane)) - loss.lane(lane).over(mass.lane(lane))
}

/// A number in every lane.
pub fn splat<B: Batch>(value: f64) -> B {
    let value = B::Real::new(value);
    B::from_fn(|_| value)
}

pub struct Term {
    /// Its observables are the chosen atoms, numbered within their component. Its queries are the literals that have
    /// a utility.
    pub part: Part,
    /// `None` if the score is a probability.
    pub payoffs: Option<Payoffs>,
    /// A leaf weighs this, and all that `uncertain` has for it.
    known: Vec<f64>,
    /// In the order of the leaves.
    pub uncertain: Vec<Placed>,
}

impl Term {
    pub fn new(part: Part, payoffs: Option<Payoffs>, labels: &Labels, subspace: &Subspace) -> Self {
        let (mut known, uncertain) = (part.means(labels, &[]), subspace.place(&part.weights));
        uncertain.iter().for_each(|placed| known[placed.leaf as usize] = 0.0);
        Self { part, payoffs, known, uncertain }
    }

    /// Gives the weight of each leaf to the one that `heir` names, which may be itself.
    pub fn pool(&mut self, heir: &[usize]) {
        for (leaf, &heir) in heir.iter().enumerate() {
            let weight = std::mem::take(&mut self.known[leaf]);
            self.known[heir] += weight;
        }
        self.uncertain.iter_mut().for_each(|placed| placed.leaf = heir[placed.leaf as usize] as u32);
        self.uncertain.sort_by_key(|placed| placed.leaf);
    }

    /// The weight of each leaf, given a value for each parameter of the subspace.
    pub fn weights(&self, parameters: &[f64]) -> Vec<f64> {
        let mut weights = self.known.clone();
        for &Placed { leaf, position, scale } in &self.uncertain {
            weights[leaf as usize] += scale * parameters[position as usize];
        }
        weights
    }

    /// Whether each node has mass. That is the same for all values of the labels, as none is drawn as 0.
    pub fn live_nodes(&self) -> Vec<bool> {
        let (mut sweep, mut is_live) =
            (Sweep::default(), Vec::from_iter(self.known.iter().map(|&it| it > 0.0)));
        self.uncertain.iter().for_each(|placed| is_live[placed.leaf as usize] |= placed.scale > 0.0);
        sweep.forward(&self.part.circuit, |leaf| is_live[leaf]);
        sweep.values().to_vec()
    }

    /// Whether each leaf agrees with the chosen atoms that have a value.
    pub fn allowed(&self, value: impl Fn(usize) -> Option<bool>) -> Vec<bool> {
        let (circuit, mut allowed) = (&self.part.circuit, vec![true; self.known.len()]);
        for (atom, event) in &self.part.observables {
            let contradicted = value(*atom).into_iter().flat_map(|value| event.runs(circuit, !value));
            contradicted.for_each(|run| allowed[run].fill(false));
        }
        allowed
    }

    /// The work of one pass, in the units of a [`Meter`].
    pub fn work(&self) -> usize {
        self.part.circuit.work() * if self.payoffs.is_some() { 3 } else { 1 }
    }

    /// The scores of some nodes in a batch, with only the leaves that are `allowed` if that is given. `drawn` gives the
    /// draws of each parameter.
    pub fn scores(
        &self,
        nodes: &[Node],
        allowed: Option<&[bool]>,
        drawn: impl Fn(usize) -> Draws,
        fallback: &mut Fallback,
        meter: &mut Meter,
    ) -> Result<Vec<Draws>> {
        let scores = fallback.run(Scoring { term: self, nodes, allowed, drawn: &drawn }, meter)?;
        Ok(scores.expect("scaled numbers are always reliable"))
    }
}

struct Scoring<'a> {
    term: &'a Term,
    nodes: &'a [Node],
    allowed: Option<&'a [bool]>,
    drawn: &'a dyn Fn(usize) -> Draws,
}

impl Attempt for Scoring<'_> {
    type Output = Vec<Draws>;
    /// One buffer serves terms that underflow and terms that do not.
    const RETRIES_FLOATS: bool = true;

    fn run<T: Real>(&mut self, sweeps: &mut Sweeps<T>, meter: &mut Meter) -> Result<Option<Vec<Draws>>> {
        let Self { term, nodes, allowed, drawn } = *self;
        let (circuit, mut uncertain) = (&term.part.circuit, term.uncertain.iter().peekable());
        meter.tick(term.work(), || circuit.size())?;
        let mut mass = |leaf: usize| {
            let mut weights = [term.known[leaf]; LANES];
            while let Some(&Placed { position, scale, .. }) = uncertain.next_if(|it| it.leaf as usize == leaf)
            {
                weights.iter_mut().zip(drawn(position as usize)).for_each(|(sum, it)| *sum += scale * it);
            }
            if allowed.is_none_or(|allowed| allowed[leaf]) {
                Lanes(weights.map(T::new))
            } else {
                Lanes::zero()
            }
        };
        let scores = |Lanes(masses): Lanes<T>, score: &dyn Fn(usize) -> f64| {
            let of_lane = |lane: usize| if masses[lane].is_zero() { f64::NEG_INFINITY } else { score(lane) };
            masses.iter().all(|mass| mass.is_reliable()).then(|| std::array::from_fn(of_lane))
        };
        Ok(if let Some(payoffs) = &term.payoffs {
            let sweep = &mut sweeps.expected_lanes;
            sweep.reserve(circuit, meter)?;
            sweep.forward(circuit, |leaf| payoffs.leaf(leaf, mass(leaf), splat));
            let values = nodes.iter().map(|node| &sweep.values()[node.index()]);
            values.map(|value| scores(value.mass, &|lane| expected(value, lane))).collect()
        } else {
            let sweep = &mut sweeps.lanes;
            sweep.reserve(circuit, meter)?;
            sweep.forward(circuit, mass);
            let values = nodes.iter().map(|node| sweep.values()[node.index()]);
            values.map(|value| scores(value, &|lane| value.lane(lane).ln())).collect()
        })
    }
}
