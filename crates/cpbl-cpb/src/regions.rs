//! The variances of many queries on a long, narrow circuit, in linear time.
//!
//! On a stream of n steps with labels of their own, n queries have gradients of length n. But a label far away reaches
//! a query only through a separator, which has a few gates, with values α and adjoints β. So the covariance of those
//! stands for all the labels beyond it, as the covariance of the state does in a Kalman smoother. Let q = N/D, where D
//! is the mass of the evidence and N that of the query with the evidence:
//!
//! ```text
//! labels before ─ α ─ region of q ─ β ─ labels after
//!
//! Var ln q  =  the region's own labels  +  φᵀ Cov(ln α) φ  +  ψᵀ Cov(ln β) ψ
//! ```
//!
//! The *flow* φᵢ is ∂ ln q / ∂ ln αᵢ: the share of N that passes through gate i, less the share of D that does. ψ is
//! the same for β. If two gates carry (0.8, 0.2) of N and (0.5, 0.5) of D, then φ = (0.3, −0.3), and all the labels
//! before them add 0.09 Var(ln α₁ − ln α₂).
//!
//! The covariances come from the same formula, with "the model passes through gate i" in the place of the query, and
//! without the term for that gate's own separator. That gives the covariance of ln αᵢ − ln D, which serves as well:
//! flows sum to 0, so a shift that all the gates share cancels. So each region is swept for its queries and for the
//! gates of its *edges*, the separators that bound it. Small covariances are then passed up the tree of regions and
//! down again. Nothing is truncated.
//!
//! The terms add up because they have no label in common. Labels that several regions share are left to the caller.

use std::ops::Range;

use cpbl_base::{IndexVec, Meter, Ragged, Result, parallel};
use cpbl_circuit::{Batch, Event, Lanes, Origin, Pair, Part, Real, Region, Sweep, Variable, Weighted};
use cpbl_labels::{LabelId, Labels, Subspace, Weight};

use crate::Slopes;
use crate::noise::{Noise, length};

const WIDTH: usize = Lanes::<f64>::WIDTH;
/// A bound on the relative rounding error of a flow.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// An event, and whether it is to hold.
pub type Condition<'a> = (&'a Event, bool);

pub struct Regions<'a> {
    whole: &'a Weighted<'a>,
    labels: &'a Labels,
    conditions: &'a [Condition<'a>],
    /// Children first. Each has the positions of the conditions on its variables.
    regions: Vec<(Region, Vec<usize>)>,
    /// Whether a label is in several regions, or has a stated covariance.
    is_shared: IndexVec<LabelId, bool>,
}

/// What a condition's mass N depends on in its region, as slopes of ln(N/D).
struct Dependence {
    /// The standard deviation that the region's own labels cause.
    own: f64,
    /// By the logarithm of each gate of the region's edges, end to end.
    flows: Vec<f64>,
}

/// A separator, as seen from one of its two regions.
struct Edge {
    origin: Origin,
    /// Where its gates are among the flows.
    gates: Range<usize>,
    /// The covariance that the region's own labels give to the logarithms of the gates' shares of D.
    own: Noise,
}

/// What sweeping a region has found.
struct Swept {
    edges: Vec<Edge>,
    /// For each gate of the edges, and then for each of the region's conditions.
    dependences: Vec<Dependence>,
}

impl<'a> Regions<'a> {
    pub fn new(
        whole: &'a Weighted,
        labels: &'a Labels,
        conditions: &'a [Condition],
        meter: &Meter,
    ) -> Result<Self> {
        let circuit = &whole.part.circuit;
        let on_variable =
            Ragged::grouped(circuit.variables().len(), conditions.iter().map(|it| it.0.variable).zip(0..));
        let numbers = Vec::from_iter(0..=circuit.separators().len());
        let regions = parallel::map(
            &numbers,
            circuit.node_count(),
            || meter.clone(),
            |meter, &number| {
                let region = circuit.region(number);
                meter.tick(region.circuit.node_count(), || circuit.size())?;
                let own = variables(&region).flat_map(|variable| &on_variable[variable]).copied().collect();
                Ok((region, own))
            },
        )?;
        let mut homes: IndexVec<LabelId, Option<u32>> = labels.ids().map(|_| None).collect();
        let mut is_shared: IndexVec<LabelId, bool> = labels.ids().map(|_| false).collect();
        for (number, (region, _)) in (0..).zip(&regions) {
            let weights =
                variables(region).flat_map(|variable| &whole.part.weights[circuit.leaves(variable)]);
            for label in weights.filter_map(|weight| Some(labels.owner(weight.parameter?))) {
                is_shared[label] |= *homes[label].get_or_insert(number) != number;
            }
        }
        labels.stated().flat_map(|(a, b, _)| [a, b]).for_each(|it| is_shared[labels.owner(it)] = true);
        Ok(Self { whole, labels, conditions, regions, is_shared })
    }

    /// The part with only the labels that [`deviations`](Self::deviations) leaves out.
    pub fn shared(&self) -> Weighted<'a> {
        let parameters = self.whole.subspace.parameters().iter().copied();
        let subspace =
            Subspace::new(self.labels, parameters.filter(|&it| self.is_shared[self.labels.owner(it)]));
        Weighted::within(subspace, self.whole.part, self.whole.means.clone())
    }

    /// The work of [`deviations`](Self::deviations), in the units of [`Circuit::work`](cpbl_circuit::Circuit::work).
    pub fn work(&self) -> usize {
        let of_region = |(region, conditions): &(Region, Vec<usize>)| {
            let gates: usize = edges(region).map(|it| it.1.len()).sum();
            region.circuit.work() * (1 + gates + conditions.len()).div_ceil(WIDTH) + gates * gates
        };
        self.regions.iter().map(of_region).sum()
    }

    /// For each condition, the standard deviation of ln(N/D) that the labels of single regions cause.
    pub fn deviations<T: Real>(&self, meter: &Meter) -> Result<Vec<f64>> {
        let (circuit, mut sweep) = (&self.whole.part.circuit, Sweep::default());
        sweep.reserve(circuit, &mut meter.clone())?;
        sweep.forward(circuit, |leaf| Pair([T::new(self.whole.means[leaf]); 2]));
        let messages = sweep.messages(circuit);
        drop(sweep);
        let state = || (Sweep::default(), meter.clone());
        let swept =
            parallel::map(&self.regions, self.work(), state, |(sweep, meter), (region, conditions)| {
                self.sweep(region, conditions, &messages, sweep, meter)
            })?;

        // For each separator, the covariance of ln α and that of ln β.
        let mut noises = vec![<[Noise; 2]>::default(); circuit.separators().len()];
        for (is_upwards, region) in
            swept.iter().map(|it| (true, it)).chain(swept.iter().rev().map(|it| (false, it)))
        {
            for edge in &region.edges {
                match edge.origin {
                    Origin::Above(separator) if is_upwards => {
                        noises[separator][0] = region.message(edge, &noises)
                    }
                    Origin::Below(separator) if !is_upwards => {
                        noises[separator][1] = region.message(edge, &noises)
                    }
                    _ => {}
                }
            }
        }
        let mut deviations = vec![0.0; self.conditions.len()];
        for (region, (_, conditions)) in swept.iter().zip(&self.regions) {
            // The conditions' dependences come last, so the two lists are matched from their ends.
            for (&position, dependence) in conditions.iter().rev().zip(region.dependences.iter().rev()) {
                let effects = region
                    .edges
                    .iter()
                    .flat_map(|edge| edge.sources(&noises).map(|it| dependence.on(edge, it)));
                deviations[position] = effects.fold(dependence.own, length);
            }
        }
        Ok(deviations)
    }

    /// `messages` has the value and the adjoint of each gate of each separator.
    fn sweep<T: Real>(
        &self,
        region: &Region,
        conditions: &[usize],
        messages: &Ragged<usize, [Pair<T>; 2]>,
        sweep: &mut Sweep<Lanes<T>>,
        meter: &mut Meter,
    ) -> Result<Swept> {
        let (circuit, (part, values)) = (&region.circuit, self.weigh(region, messages));
        let subspace = Subspace::new(self.labels, part.weights.iter().filter_map(|weight| weight.parameter));
        // Slopes need to know only which leaves are 0. The values themselves may be too small for a float.
        let weighted =
            Weighted::within(subspace, &part, values.iter().map(|it| f64::from(!it.is_zero())).collect());
        let gates: Vec<usize> = edges(region).flat_map(|it| it.1).collect();

        // The leaves that each lane sets to 0: none for the evidence, then for each gate, then for each condition.
        let mut lanes = Ragged::<usize, Range<usize>>::from_iter([[]]);
        for (_, leaves) in edges(region) {
            leaves.clone().for_each(|leaf| _ = lanes.push([leaves.start..leaf, leaf + 1..leaves.end]));
        }
        for (event, holds) in conditions.iter().map(|&position| self.conditions[position]) {
            let own = region.origins.position(|&it| it == Origin::Variable(event.variable));
            let event =
                Event { variable: own.expect("the condition is on one of its variables"), ..event.clone() };
            lanes.push(event.runs(circuit, !holds));
        }

        let (mut slopes, mut of_evidence, mut through_evidence) =
            (Slopes::<WIDTH>::default(), Vec::new(), Vec::new());
        let (mut dependences, mut of_gates) = (Vec::with_capacity(lanes.len()), Vec::new());
        sweep.forget();
        for first in (0..lanes.len()).step_by(WIDTH) {
            circuit.charge(meter)?;
            let block = first..lanes.len().min(first + WIDTH);
            let excluded =
                block.clone().flat_map(|at| lanes[at].iter().map(move |run| (run.clone(), at - first)));
            let root = sweep.forward_without(circuit, |leaf| Lanes([values[leaf]; WIDTH]), excluded);
            sweep.backward(circuit);
            slopes.read(&weighted, sweep, root);
            let flow = |leaf: usize, lane: usize| sweep.mass(leaf).lane(lane).over(root.lane(lane));
            if first == 0 {
                of_evidence.extend(slopes.rows.iter().map(|row| row[0]));
                through_evidence.extend(gates.iter().map(|&leaf| flow(leaf, 0)));
            }
            let own = slopes.deviations(&weighted.subspace, |position| [of_evidence[position]; WIDTH]);
            for (lane, at) in block.enumerate().filter(|&(_, at)| at > 0) {
                // No mass flows through a gate that cannot occur, so nothing reads its slopes.
                let occurs = !root.lane(lane).is_zero();
                let less_evidence = |(&leaf, &usual): (&usize, &f64)| match flow(leaf, lane) {
                    own if occurs && (own - usual).abs() > ROUNDING * (own + usual) => own - usual,
                    _ => 0.0,
                };
                let flows = gates.iter().zip(&through_evidence).map(less_evidence).collect();
                dependences.push(Dependence { own: own[lane], flows });
                if at <= gates.len() {
                    of_gates.extend(slopes.rows.iter().map(|row| if occurs { row[lane] } else { 0.0 }));
                }
            }
        }
        Ok(Swept { edges: self.edges(region, &weighted.subspace, &of_gates), dependences })
    }

    /// The region as a part in which only its own labels vary, and the value of each leaf.
    fn weigh<T: Real>(&self, region: &Region, messages: &Ragged<usize, [Pair<T>; 2]>) -> (Part, Vec<T>) {
        let (whole, mut weights, mut values) = (self.whole, Vec::new(), Vec::new());
        for &origin in &region.origins {
            match origin {
                Origin::Variable(variable) => {
                    for leaf in whole.part.circuit.leaves(variable) {
                        let weight = whole.part.weights[leaf];
                        let parameter = weight.parameter.filter(|&it| !self.is_shared[self.labels.owner(it)]);
                        weights.push(Weight { parameter, ..weight });
                        values.push(T::new(whole.means[leaf]));
                    }
                }
                Origin::Below(separator) => values.extend(messages[separator].iter().map(|it| it[0].lane(0))),
                Origin::Above(separator) => values.extend(messages[separator].iter().map(|it| it[1].lane(0))),
            }
            weights.resize(values.len(), Weight::known(1.0));
        }
        let (choices, queries, observables) = Default::default();
        (
            Part {
                circuit: region.circuit.clone(),
                weights,
                choices,
                queries,
                observables,
                counts_evidence: false,
            },
            values,
        )
    }

    /// The region's edges, each with the covariance that the region's own labels cause there. `slopes` has the
    /// centred slopes of each gate, one gate after another.
    fn edges(&self, region: &Region, subspace: &Subspace, slopes: &[f64]) -> Vec<Edge> {
        // With centred slopes, the parameters of a Dirichlet act as independent sources of this size.
        let spread = |&parameter| {
            (self.labels.mean(parameter) / (self.labels.strength(self.labels.owner(parameter)) + 1.0)).sqrt()
        };
        let spreads: Vec<f64> = subspace.parameters().iter().map(spread).collect();
        let (mut end, mut source) = (0, Vec::new());
        let edge = |(origin, leaves): (Origin, Range<usize>)| {
            let (gates, mut own) = (end..end + leaves.len(), Noise::zero(leaves.len()));
            end = gates.end;
            for (position, spread) in spreads.iter().enumerate() {
                source.clear();
                source.extend(gates.clone().map(|gate| spread * slopes[gate * spreads.len() + position]));
                own.add(&mut source);
            }
            Edge { origin, gates, own }
        };
        edges(region).map(edge).collect()
    }
}

/// The variables of the whole circuit that a region has.
fn variables(region: &Region) -> impl Iterator<Item = Variable> {
    region
        .origins
        .iter()
        .filter_map(|&origin| if let Origin::Variable(it) = origin { Some(it) } else { None })
}

/// Its separators, each with its leaves.
fn edges(region: &Region) -> impl Iterator<Item = (Origin, Range<usize>)> {
    let origins = region.origins.iter_enumerated().filter(|it| !matches!(it.1, Origin::Variable(_)));
    origins.map(|(variable, &origin)| (origin, region.circuit.leaves(variable)))
}

impl Dependence {
    /// How far ln(N/D) moves with one of the [sources](Noise::sources) that come in at an edge.
    fn on(&self, edge: &Edge, source: &[f64]) -> f64 {
        self.flows[edge.gates.clone()].iter().zip(source).map(|(flow, change)| flow * change).sum()
    }
}

impl Edge {
    /// The noise that comes into the region here.
    fn sources<'n>(&self, noises: &'n [[Noise; 2]]) -> impl Iterator<Item = &'n [f64]> + use<'n> {
        match self.origin {
            Origin::Below(separator) => noises[separator][0].sources(),
            Origin::Above(separator) => noises[separator][1].sources(),
            Origin::Variable(_) => unreachable!("an edge is a separator"),
        }
    }
}

impl Swept {
    /// The noise that goes out at one edge: the region's own, and what comes in at the others.
    fn message(&self, edge: &Edge, noises: &[[Noise; 2]]) -> Noise {
        let (mut noise, mut passed) = (edge.own.clone(), Vec::new());
        for other in self.edges.iter().filter(|other| other.origin != edge.origin) {
            for source in other.sources(noises) {
                passed.clear();
                passed.extend(self.dependences[edge.gates.clone()].iter().map(|gate| gate.on(other, source)));
                noise.add(&mut passed);
            }
        }
        noise
    }
}
