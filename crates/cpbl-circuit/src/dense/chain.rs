//! Contractions in a row, and where a pass may forget their tables.

use std::ops::Range;

use super::contraction::Contraction;
use crate::Node;

/// A chain whose tables have no more quads (groups of four entries) than this keeps them all: 64 MB as a
/// [`Pair`](crate::Pair), and 256 MB in [`Lanes`](crate::Lanes). A plain bound, not tuned.
const LEAST_SEGMENT: usize = 1 << 20;

/// A table of nodes, the steps that it goes through, and the entries at the end that are gates of the circuit.
#[derive(Clone, Debug)]
pub struct Chain {
    pub(crate) start: Vec<Node>,
    pub(crate) steps: Vec<Contraction>,
    /// Positions in the last table.
    pub(crate) outputs: Vec<u32>,
    /// The position of the first of those among the circuit's gates. The others follow it.
    pub(crate) first_gate: usize,
    /// Runs of steps whose tables are in memory together. The table that a later run starts from is a *checkpoint*:
    /// the pass up keeps it, so that the pass down can compute the run again.
    pub(crate) segments: Vec<Range<usize>>,
}

impl Chain {
    /// There must be a step. An entry that cannot occur is [`Node::ZERO`] in `start`, and is not among the outputs.
    pub fn new(start: Vec<Node>, steps: Vec<Contraction>, outputs: Vec<u32>) -> Self {
        // n tables in segments of √n need √n checkpoints, which together is the least memory.
        let (total, largest) =
            steps.iter().map(Contraction::quads).fold((0, 0), |(a, b), it| (a + it, it.max(b)));
        let most = (total as f64 * largest as f64).sqrt() as usize;
        Self { start, steps, outputs, first_gate: 0, segments: Vec::new() }
            .in_segments(most.max(LEAST_SEGMENT))
    }

    /// Ends each segment once it has `most` quads.
    pub(crate) fn in_segments(mut self, most: usize) -> Self {
        self.segments.clear();
        let (mut first, mut quads) = (0, 0);
        for (end, step) in (1..).zip(&self.steps) {
            quads += step.quads();
            if quads >= most || end == self.steps.len() {
                self.segments.push(first..end);
                (first, quads) = (end, 0);
            }
        }
        self
    }

    /// Its positions among the circuit's gates.
    pub(crate) fn gates(&self) -> Range<usize> {
        self.first_gate..self.first_gate + self.outputs.len()
    }

    /// Every node that it reads, with repeats.
    pub(crate) fn inputs(&mut self) -> impl Iterator<Item = &mut Node> {
        let terms = self.steps.iter_mut().flat_map(|step| step.terms.items_mut());
        self.start.iter_mut().chain(terms.map(|term| &mut term.factor))
    }

    pub(crate) fn product_count(&self) -> usize {
        self.steps.iter().map(Contraction::product_count).sum()
    }

    /// The quads of the table that a step reads. With `step` one past the last, it gives those of the last table.
    pub(crate) fn quads_before(&self, step: usize) -> usize {
        step.checked_sub(1).map_or(self.start.len().div_ceil(4), |before| self.steps[before].quads())
    }

    /// The quads of a segment's tables, with the one that it starts from.
    pub(crate) fn quads_of(&self, segment: &Range<usize>) -> usize {
        (segment.start..=segment.end).map(|step| self.quads_before(step)).sum()
    }

    /// How many values its [`Tape`](super::Tape) holds: the checkpoints and the longest segment.
    pub(crate) fn kept(&self) -> usize {
        let checkpoints: usize = self.segments[1..].iter().map(|it| self.quads_before(it.start)).sum();
        4 * (checkpoints + self.segments.iter().map(|it| self.quads_of(it)).fold(0, usize::max))
    }

    /// The entries of its largest table.
    pub(crate) fn widest(&self) -> usize {
        4 * (0..=self.steps.len()).map(|step| self.quads_before(step)).fold(0, usize::max)
    }
}
