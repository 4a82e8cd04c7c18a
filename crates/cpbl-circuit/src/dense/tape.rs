//! Both passes over a chain.
//!
//! The pass down needs each table again, last first. A long chain keeps only the first table of each segment, and
//! computes the rest again when it gets there:
//!
//! ```text
//! up      [t0] t1  t2  [t3] t4  t5  [t6] t7  t8  t9       what is in brackets is kept, and so is the last segment
//! down    t9 … t6;   from t3 again, t5 … t3;   from t0 again, t2 … t0
//! ```
//!
//! So n tables take the memory of 2√n, for one more pass up (Binder, Murphy and Russell, "Space-efficient inference in
//! dynamic probabilistic networks", 1997). Adjoints need only two tables.
//!
//! The first table, t0, takes no memory of its own, as it is read again from the values of the chain's nodes.

use std::array::from_fn;

use super::chain::Chain;
use super::contraction::Quad;
use crate::{Node, Semiring, widest};

/// What a sweep remembers of one chain.
#[derive(Debug)]
pub struct Tape<S> {
    /// The first table of each segment after the first.
    checkpoints: Vec<Vec<Quad<S>>>,
    /// The tables of one segment, end to end.
    tables: Vec<Quad<S>>,
    /// Which segment that is.
    segment: usize,
}

/// The adjoints of a step's result and of its table. All the chains of a sweep use them in turn.
pub type Adjoints<S> = [Vec<Quad<S>>; 2];

impl<S> Default for Tape<S> {
    fn default() -> Self {
        Self { checkpoints: Vec::new(), tables: Vec::new(), segment: 0 }
    }
}

impl<S: Semiring> Tape<S> {
    /// Takes the values of the nodes before the chain, and writes those of its gates.
    pub fn forward(&mut self, chain: &Chain, values: &[S], outputs: &mut [S]) {
        self.checkpoints.resize_with(chain.segments.len() - 1, Vec::new);
        for (number, steps) in chain.segments.iter().enumerate() {
            self.run(chain, number, values);
            let last = &self.tables[..chain.quads_of(steps)];
            let last = &last[last.len() - chain.quads_before(steps.end)..];
            if let Some(checkpoint) = self.checkpoints.get_mut(number) {
                last.clone_into(checkpoint);
            } else {
                for (output, &position) in outputs.iter_mut().zip(&chain.outputs) {
                    *output = last.as_flattened()[position as usize].clone();
                }
            }
        }
    }

    /// Computes the tables of a segment.
    fn run(&mut self, chain: &Chain, segment: usize, values: &[S]) {
        let steps = chain.segments[segment].clone();
        let tables = at_least(&mut self.tables, chain.quads_of(&steps));
        let (mut table, mut later) = tables.split_at_mut(chain.quads_before(steps.start));
        if segment == 0 {
            for (entry, node) in table.as_flattened_mut().iter_mut().zip(&chain.start) {
                *entry = values[node.index()].clone();
            }
        } else {
            table.clone_from_slice(&self.checkpoints[segment - 1]);
        }
        for step in &chain.steps[steps] {
            let (result, rest) = later.split_at_mut(step.quads());
            let times = |entry: &S, node: Node| entry.times(&values[node.index()]);
            widest::<Quad<S>, _>(
                #[inline(always)]
                || step.forward(table.as_flattened(), times, result),
            );
            (table, later) = (result, rest);
        }
        self.segment = segment;
    }

    /// Hands the adjoints of the chain's gates on to the nodes before it, and leaves them 0.
    pub fn backward(
        &mut self,
        chain: &Chain,
        (values, adjoints): (&[S], &mut [S]),
        of_outputs: &mut [S],
        [of_result, of_table]: &mut Adjoints<S>,
    ) {
        let of_last = at_least(of_result, chain.quads_before(chain.steps.len())).as_flattened_mut();
        of_last.fill(S::zero());
        for (adjoint, &position) in of_outputs.iter_mut().zip(&chain.outputs) {
            of_last[position as usize] = std::mem::replace(adjoint, S::zero());
        }
        for (number, steps) in chain.segments.iter().enumerate().rev() {
            if self.segment != number {
                self.run(chain, number, values);
            }
            let mut end = chain.quads_of(steps);
            for at in steps.clone().rev() {
                let (step, length) = (&chain.steps[at], chain.quads_before(at));
                end -= step.quads();
                let table = (
                    self.tables[end - length..end].as_flattened(),
                    at_least(of_table, length).as_flattened_mut(),
                );
                table.1.fill(S::zero());
                widest::<Quad<S>, _>(
                    #[inline(always)]
                    || step.backward(table, (values, adjoints), &of_result[..step.quads()]),
                );
                std::mem::swap(of_result, of_table);
            }
        }
        for (adjoint, node) in of_result.as_flattened().iter().zip(&chain.start) {
            adjoints[node.index()] = adjoints[node.index()].plus(adjoint);
        }
    }
}

/// The front of a buffer, which grows if it must.
pub(crate) fn at_least<S: Semiring>(buffer: &mut Vec<Quad<S>>, length: usize) -> &mut [Quad<S>] {
    if buffer.len() < length {
        buffer.reserve_exact(length - buffer.len());
        buffer.resize(length, from_fn(|_| S::zero()));
    }
    &mut buffer[..length]
}
