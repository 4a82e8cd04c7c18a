//! Both passes over a circuit, with nothing forgotten: a calibrated junction tree.

use crate::dense::{Chain, Quad};
use crate::pieces::{Piece, pieces};
use crate::{Circuit, Real};

/// The value and the adjoint of every node, and of every entry of every chain.
pub struct Calibrated<'a, T> {
    pub(crate) circuit: &'a Circuit,
    pub(crate) values: Vec<T>,
    pub(crate) adjoints: Vec<T>,
    /// For each chain, the tables of each of its steps.
    pub(crate) steps: Vec<Vec<Step<T>>>,
}

pub(crate) struct Step<T> {
    /// The values of the table that the step reads.
    pub table: Vec<Quad<T>>,
    /// The adjoints of the table that it makes.
    pub of_result: Vec<Quad<T>>,
}

impl<'a, T: Real> Calibrated<'a, T> {
    /// Whether every chain is short enough to keep all its tables.
    pub fn suits(circuit: &Circuit) -> bool {
        circuit.has_chains() && circuit.chains().iter().all(|chain| chain.segments.len() == 1)
    }

    pub fn new(circuit: &'a Circuit, leaf: impl Fn(usize) -> T) -> Self {
        let mut values =
            Vec::from_iter([T::zero(), T::one()].into_iter().chain((0..circuit.leaf_count()).map(leaf)));
        let mut steps = Vec::new();
        for piece in pieces(circuit) {
            match piece {
                Piece::Gate(_, products) => {
                    let terms = products
                        .iter()
                        .map(|[left, right]| values[left.index()].times(&values[right.index()]));
                    values.push(terms.fold(T::zero(), |sum, term| sum.plus(&term)));
                }
                Piece::Chain(_, chain) => steps.push(up(chain, &mut values)),
            }
        }
        let mut adjoints = vec![T::zero(); values.len()];
        adjoints[circuit.root().index()] = T::one();
        for piece in pieces(circuit).rev() {
            match piece {
                Piece::Gate(gate, products) => {
                    for (own, other) in
                        products.iter().flat_map(|&[left, right]| [(left, right), (right, left)])
                    {
                        adjoints[own.index()] =
                            adjoints[own.index()].plus(&adjoints[gate].times(&values[other.index()]));
                    }
                }
                Piece::Chain(number, chain) => {
                    let of_outputs = circuit.first_gate() + chain.first_gate;
                    down(chain, &mut steps[number], &values, adjoints.split_at_mut(of_outputs));
                }
            }
        }
        Self { circuit, values, adjoints, steps }
    }
}

/// Appends the values of the chain's gates to `values`. Returns the steps, whose adjoints [`down`] fills in.
fn up<T: Real>(chain: &Chain, values: &mut Vec<T>) -> Vec<Step<T>> {
    let mut table = vec![[T::zero(); 4]; chain.quads_before(0)];
    table
        .as_flattened_mut()
        .iter_mut()
        .zip(&chain.start)
        .for_each(|(entry, node)| *entry = values[node.index()]);
    let mut steps = Vec::new();
    for step in &chain.steps {
        let mut result = vec![[T::zero(); 4]; step.quads()];
        step.forward(table.as_flattened(), |entry, node| entry.times(&values[node.index()]), &mut result);
        steps.push(Step { table: std::mem::replace(&mut table, result), of_result: Vec::new() });
    }
    values.extend(chain.outputs.iter().map(|&position| table.as_flattened()[position as usize]));
    steps
}

fn down<T: Real>(
    chain: &Chain,
    steps: &mut [Step<T>],
    values: &[T],
    (adjoints, of_outputs): (&mut [T], &mut [T]),
) {
    let mut of_result = vec![[T::zero(); 4]; chain.quads_before(steps.len())];
    chain
        .outputs
        .iter()
        .zip(of_outputs)
        .for_each(|(&at, adjoint)| of_result.as_flattened_mut()[at as usize] = *adjoint);
    for (step, kept) in chain.steps.iter().zip(steps).rev() {
        let mut of_table = vec![[T::zero(); 4]; kept.table.len()];
        step.backward(
            (kept.table.as_flattened(), of_table.as_flattened_mut()),
            (values, adjoints),
            &of_result,
        );
        kept.of_result = std::mem::replace(&mut of_result, of_table);
    }
    for (adjoint, node) in of_result.as_flattened().iter().zip(&chain.start) {
        adjoints[node.index()] = adjoints[node.index()].plus(adjoint);
    }
}
