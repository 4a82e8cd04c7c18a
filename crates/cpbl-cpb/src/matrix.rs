//! The paper's engine: a mean for each node, and a covariance for each pair that is still needed.
//!
//! Each query gets a [`Shadowed`] circuit, whose nodes are visited children first. Write x̃ for a node's
//! deviation from its mean, over that mean. To first order a product has x̃ + ỹ, and a sum has the average
//! of its terms', weighted by their shares of its mean. In the running example:
//!
//! ```text
//! alarm = 0.1 + 0.18    alarm~ = (0.1 b̃ + 0.18 (¬b̃ + ẽ)) / 0.28    D̃ = alarm~ + h̃    Ñ = b̃ + h̃
//! ```
//!
//! So a node's row of covariances is a weighted sum of its children's rows. At the end
//! var(N/D) / (N/D)² = var(Ñ) + var(D̃) − 2 cov(Ñ, D̃) = 0.5 + 0.2567 − 2 × 0.1939, and the variance is 0.047058.
//!
//! Memory is the square of the most rows that are needed at once, and each gate costs a row for each child.
//! The last subtraction can also cancel. The gradient engine has neither drawback; this one is its check.
//!
//! Departures from the print: a product is linearised without dividing by a child's mean, a leaf
//! whose indicator is 0 has no covariance, and the answer is shadow over root. Covariances are kept
//! relative to the two means, so they do not underflow with the probability of the evidence.

use cpbl_base::{Cause, Fault, HashMap, Meter, Ragged, Result};
use cpbl_circuit::{Extended, Part, Real, Semiring};
use cpbl_labels::{LabelId, Labels, Moments, ParameterId};
use nalgebra::{DMatrix, DVector};

use crate::{Estimates, Shadowed, Task, impossible_evidence};

/// What is allowed for the relative rounding error of a covariance. These three are plain bounds, not tuned.
const ROUNDING: f64 = 64.0 * f64::EPSILON;
/// A relative variance is refused if it may be off by more than this share of itself,
const TOLERANCE: f64 = 1e-5;
/// and by more than this, which is a standard deviation of 3e-5 of the mean.
const NEGLIGIBLE: f64 = 1e-9;

pub fn by_matrix(task: Task) -> Result<Estimates> {
    task.by_parts(|part, meter| estimate(part, task, meter))
}

fn estimate(part: &Part, task: Task, meter: &mut Meter) -> Result<Estimates> {
    let part = &*part.expanded(meter)?;
    let (circuit, leaves) = (&part.circuit, part.means(task.labels, task.observed));
    circuit.charge(meter)?;
    let evidence = {
        let plain = Shadowed::without(circuit, std::iter::empty());
        plain.means(&leaves)[plain.root]
    };
    if evidence.is_zero() {
        return Err(impossible_evidence());
    }
    let mut queries = Vec::new();
    for (_, event) in &part.queries {
        // The rarer of the query and its negation has the more digits, and the same variance with less cancellation.
        for holds in [true, false] {
            circuit.charge(meter)?;
            let shadowed = Shadowed::new(circuit, event, holds);
            let means = shadowed.means(&leaves);
            let mut moments = Moments::new(means[shadowed.shadow].over(means[shadowed.root]), 0.0);
            if holds && !moments.is_rarer() {
                continue;
            }
            if moments.mean > 0.0 {
                let steps = Steps::new(part, task.labels, shadowed, means);
                moments.standard_deviation =
                    moments.mean * steps.relative_variance(task.labels, meter)?.sqrt();
            }
            queries.push(if holds { moments } else { moments.negated() }.into());
            break;
        }
    }
    Ok(Estimates { log_evidence: evidence.ln(), queries })
}

/// A step is an uncertain parameter, or a gate that depends on one. They are numbered in the order in which
/// their rows are computed. What is certain has no step, and takes no row.
#[derive(Default)]
struct Steps {
    /// A gate's relative deviation is a weighted sum of earlier ones. A parameter has no terms.
    terms: Ragged<usize, (usize, f64)>,
    /// The parameter that a step is, and the reverse.
    parameters: HashMap<usize, ParameterId>,
    steps_of: HashMap<ParameterId, usize>,
    /// The root and its shadow, unless they are certain.
    ends: [Option<usize>; 2],
}

impl Steps {
    fn new(part: &Part, labels: &Labels, shadowed: Shadowed, means: Vec<Extended>) -> Self {
        let first_leaf = shadowed.first_gate - part.circuit.leaf_count();
        let (mut steps, mut of_gates, mut terms) = (Steps::default(), Vec::new(), Vec::new());
        let step_of = |steps: &mut Steps, of_gates: &[Option<usize>], node: usize| match node
            .checked_sub(shadowed.first_gate)
        {
            Some(gate) => of_gates[gate],
            None => steps.parameter(labels, part.weights[node.checked_sub(first_leaf)?].parameter?),
        };
        for (products, &mean) in shadowed.gates.rows().zip(&means[shadowed.first_gate..]) {
            for &[left, right] in products {
                let product = means[left].times(&means[right]);
                if !product.is_zero() {
                    let (share, children) = (product.over(mean), [left, right].into_iter());
                    let uncertain = children.filter_map(|child| step_of(&mut steps, &of_gates, child));
                    terms.extend(uncertain.map(|step| (step, share)));
                }
            }
            of_gates.push((!terms.is_empty()).then(|| steps.terms.push(terms.drain(..))));
        }
        steps.ends = [shadowed.root, shadowed.shadow].map(|node| step_of(&mut steps, &of_gates, node));
        steps
    }

    /// A parameter's step, unless it is certain. It enters with all that it covaries with: once a gate has read
    /// one of them, a newcomer's covariance with that gate could no longer be looked up in C.
    fn parameter(&mut self, labels: &Labels, parameter: ParameterId) -> Option<usize> {
        let mut entering: Vec<LabelId> = vec![labels.owner(parameter)];
        while let Some(label) = entering.pop() {
            if labels.is_uncertain(label) && !self.steps_of.contains_key(&labels.first_part(label)) {
                for own in labels.parts(label) {
                    let step = self.terms.push([]);
                    self.parameters.insert(step, own);
                    self.steps_of.insert(own, step);
                    entering.extend(labels.stated_with(own).map(|(other, _)| labels.owner(other)));
                }
            }
        }
        self.steps_of.get(&parameter).copied()
    }

    /// The row of each step, reusing those whose parents are all done, and how many rows that takes.
    fn assign_rows(&self) -> (Vec<usize>, usize) {
        let mut last_use: Vec<usize> = self.terms.indices().collect();
        self.terms.pairs().for_each(|(step, &(child, _))| last_use[child] = step);
        self.ends.iter().flatten().for_each(|&end| last_use[end] = self.terms.len());
        let done_after = Ragged::grouped(self.terms.len() + 1, last_use.iter().copied().zip(0..));
        let (mut rows, mut free, mut count) = (Vec::new(), Vec::new(), 0);
        for step in self.terms.indices() {
            count += usize::from(free.is_empty());
            rows.push(free.pop().unwrap_or(count - 1));
            free.extend(done_after[step].iter().map(|&done: &usize| rows[done]));
        }
        (rows, count)
    }

    /// var(N/D) / (N/D)²
    fn relative_variance(&self, labels: &Labels, meter: &mut Meter) -> Result<f64> {
        let (rows, count) = self.assign_rows();
        let growing = || format!("a covariance matrix with {count} rows");
        meter
            .reserve(count.saturating_mul(count).saturating_mul(size_of::<f64>()), growing)
            .map_err(|fault: Fault| fault.because(Cause::CovarianceMatrixTooLarge))?;
        let (mut matrix, mut new) = (DMatrix::<f64>::zeros(count, count), DVector::<f64>::zeros(count));
        // The step that has each row now. The matrix is symmetric, and its columns are what lies together in memory.
        let mut holders = vec![usize::MAX; count];
        for (step, terms) in self.terms.rows().enumerate() {
            meter.tick(1 + count * (terms.len() + 8) / 32, growing)?;
            new.fill(0.0);
            holders[rows[step]] = step;
            for &(child, share) in terms {
                debug_assert_eq!(holders[rows[child]], child, "a row is kept until its last parent is done");
                new.axpy(share, &matrix.column(rows[child]), 1.0);
            }
            new[rows[step]] = terms.iter().map(|&(child, share)| share * new[rows[child]]).sum();
            // A parameter's row comes from C. It covaries with no earlier gate.
            if let Some(&own) = self.parameters.get(&step) {
                for other in
                    labels.parts(labels.owner(own)).chain(labels.stated_with(own).map(|(other, _)| other))
                {
                    if let Some(&earlier) = self
                        .steps_of
                        .get(&other)
                        .filter(|&&other| other <= step && holders[rows[other]] == other)
                    {
                        new[rows[earlier]] = labels.relative_covariance(own, other);
                    }
                }
            }
            matrix.set_column(rows[step], &new);
            matrix.row_mut(rows[step]).tr_copy_from(&new);
        }
        let entry =
            |a: Option<usize>, b: Option<usize>| a.zip(b).map_or(0.0, |(a, b)| matrix[(rows[a], rows[b])]);
        let [root, shadow] = self.ends;
        let both = entry(shadow, shadow) + entry(root, root);
        let variance = both - 2.0 * entry(shadow, root);
        let error = ROUNDING * both.abs();
        if !(error.is_finite() && error <= NEGLIGIBLE.max(TOLERANCE * variance)) {
            let message = "cpb-matrix loses a variance to rounding, as the evidence's own is so much larger";
            return Err(Fault::limit(message).help("the default method, cpb, keeps the digits"));
        }
        Ok(if variance > error { variance } else { 0.0 })
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::tests::Example;

    fn steps(Example { compiled, labels, .. }: &Example) -> Steps {
        let part = &compiled.parts[0];
        let shadowed = Shadowed::new(&part.circuit, &part.queries[0].1, true);
        let means = shadowed.means(&part.means(labels, &[]));
        Steps::new(part, labels, shadowed, means)
    }

    #[test]
    fn the_root_and_its_shadow_have_the_variances_of_the_running_example() {
        let example = Example::burglary();
        let (mut steps, mut meter) = (steps(&example), example.task(&[]).limits.stage(""));
        let [root, shadow] = steps.ends;
        for (end, mean, variance) in [(root, 0.196, 0.009861), (shadow, 0.07, 0.00245)] {
            // Over a certain 1, the relative variance is the end's own.
            steps.ends = [None, end];
            let found = steps.relative_variance(&example.labels, &mut meter).unwrap();
            assert_relative_eq!(found * mean * mean, variance, epsilon = 5e-7);
        }
    }

    #[test]
    fn a_longer_chain_needs_no_more_rows() {
        let [short, long] = [5, 500].map(|effects| steps(&Example::effects(effects, 0, 0.5)));
        assert!(long.terms.len() > 50 * short.terms.len());
        assert_eq!(long.assign_rows().1, short.assign_rows().1);
    }
}
