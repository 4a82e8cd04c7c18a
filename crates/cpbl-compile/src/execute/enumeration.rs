//! The executor that plays the program out: a decision tree that draws a choice only when a target needs it.
//!
//! ```text
//! 1/3::card(1); 1/3::card(2); 1/3::card(3).        card₁·(wins(1)·λ₁ + ¬wins(1)·λ₀)
//! 0.5::wins(_).                                  + card₂·(wins(2)·λ₁ + ¬wins(2)·λ₀)
//! lucky :- card(C), wins(C).                     + card₃·(wins(3)·λ₁ + ¬wins(3)·λ₀)
//! ```
//!
//! Each branch reads one of the `wins`, where a table or an ordered diagram must carry all of them. That is
//! context-specific independence (Boutilier, Friedman, Goldszmidt and Koller, 1996), and it suits games and urns:
//! programs with many choices, of which each run draws a few. Nothing is cached, so the cost is the number of runs.
//!
//! That number is estimated before any work is spent, from a few random runs: each step counts as often as the
//! product of the branchings above it (Knuth, "Estimating the efficiency of backtrack programs", 1975).

use std::rc::Rc;

use cpbl_base::{HashMap, Interner, Meter, Result};
use cpbl_circuit::{Node, Variable};
use cpbl_program::ChoiceId;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::executor::{Circuits, Executor};
use super::run::{Draw, Mark, Progress, Run};
use crate::Technique;
use crate::factor::Var;
use crate::part::PartBuilder;
use crate::plan::Plan;
use crate::subproblem::Subproblem;
use crate::work::HOPELESS;

/// The least budget for which the estimate is made. Anything cheaper is left to the joins. Not tuned.
const FIRST_BUDGET: usize = 1 << 15;
/// How many random runs make the estimate. Not tuned.
const PROBES: usize = 32;
/// Random runs seldom find the deep parts of a lopsided tree. Once the work is this many times the estimate, the
/// estimate is withdrawn. Not tuned.
const MOST_OVERRUN: f64 = 4.0;

pub struct Enumeration<'a> {
    subproblem: &'a Subproblem<'a>,
    /// `None` until the budget is worth it.
    estimate: Option<f64>,
    tree: Option<Box<Tree<'a>>>,
}

impl<'a> Enumeration<'a> {
    pub fn new(subproblem: &'a Subproblem) -> Self {
        Self { subproblem, estimate: None, tree: None }
    }
}

impl Executor for Enumeration<'_> {
    fn estimate(&self, _: Option<&Plan>) -> Option<f64> {
        let work = self.tree.as_ref().map_or(0.0, |tree| tree.run.work as f64);
        Some(self.estimate.filter(|&estimate| work <= MOST_OVERRUN * estimate).unwrap_or(f64::INFINITY))
    }

    fn advance(&mut self, plan: Option<&Rc<Plan>>, budget: usize, meter: &mut Meter) -> Result<bool> {
        if self.estimate.is_none() && budget > self.subproblem.setup_work().max(FIRST_BUDGET) {
            let has_cycles = self.subproblem.cyclic_rules().next().is_some();
            self.estimate = Some(if has_cycles { f64::INFINITY } else { probe(self.subproblem) });
        }
        let to_beat = plan.map_or(HOPELESS, |plan| plan.work.min(HOPELESS)).max(budget as f64);
        if self.tree.is_none() && self.estimate.is_some_and(|estimate| estimate < to_beat) {
            self.tree = Some(Box::new(Tree::new(self.subproblem)));
        }
        self.tree.as_mut().map_or(Ok(false), |tree| tree.grow(budget, meter))
    }

    fn finish(self: Box<Self>) -> Circuits {
        let Tree { part, root, .. } = *self.tree.expect("it is done");
        let part = part.finish(root.expect("it is done"), self.subproblem, &self.subproblem.queries);
        Circuits { parts: vec![part], techniques: vec![Technique::Enumeration] }
    }
}

/// Knuth's estimate of the work, or [`HOPELESS`] as soon as it is that much.
fn probe(subproblem: &Subproblem) -> f64 {
    let (mut run, mut random) = (Run::new(subproblem), Xoshiro256PlusPlus::seed_from_u64(0));
    let (start, mut total) = (run.mark(), 0.0);
    for _ in 0..PROBES {
        run.rewind(&start);
        let mut share = 1.0 / PROBES as f64;
        loop {
            let before = run.work;
            let progress = run.advance();
            total += share * (run.work - before) as f64;
            if total >= HOPELESS {
                return HOPELESS;
            }
            let Progress::Draws(Draw { values, .. }) = progress else { break };
            share *= values.len() as f64;
            run.draw(values[random.random_range(0..values.len())]);
        }
    }
    total
}

/// A draw, some of whose values have been tried.
struct Branching<'a> {
    draw: Draw<'a>,
    mark: Mark<'a>,
    /// The circuit under each value that has been tried.
    children: Vec<Node>,
}

struct Tree<'a> {
    subproblem: &'a Subproblem<'a>,
    run: Run<'a>,
    /// From the root to where the run is.
    path: Vec<Branching<'a>>,
    part: PartBuilder,
    choices: HashMap<ChoiceId, Variable>,
    indicators: Vec<(Var, Variable)>,
    /// Equal subtrees are one node.
    sums: Interner<usize, [Node; 2]>,
    nodes: Vec<Node>,
    root: Option<Node>,
}

impl<'a> Tree<'a> {
    fn new(subproblem: &'a Subproblem) -> Self {
        let (mut part, mut targets) = (PartBuilder::default(), Vec::from_iter(subproblem.target_vars()));
        targets.sort_unstable();
        targets.dedup();
        let indicators =
            targets.into_iter().map(|var| (var, part.add_indicator(&subproblem.whole.graph, var)));
        let (indicators, run) = (indicators.collect(), Run::new(subproblem));
        let (path, choices, sums, nodes, root) = Default::default();
        Self { subproblem, run, path, part, choices, indicators, sums, nodes, root }
    }

    /// Returns whether the tree is complete.
    fn grow(&mut self, budget: usize, meter: &mut Meter) -> Result<bool> {
        while self.root.is_none() && self.run.work < budget {
            let before = self.run.work;
            match self.run.advance() {
                Progress::Draws(draw) => {
                    let (mark, first) = (self.run.mark(), draw.values[0]);
                    self.path.push(Branching { draw, mark, children: Vec::new() });
                    self.run.draw(first);
                }
                Progress::Contradicts => self.backtrack(Node::ZERO),
                Progress::Ends => {
                    let mut shown = Node::ONE;
                    for at in 0..self.indicators.len() {
                        let (var, indicator) = self.indicators[at];
                        shown = self
                            .sum(&[[shown, self.part.circuit.leaf(indicator, self.run.value(var) as usize)]]);
                    }
                    self.backtrack(shown);
                }
            }
            let products = self.part.circuit.product_count();
            meter.tick(self.run.work - before, || format!("a decision tree with {products} branches"))?;
        }
        Ok(self.root.is_some())
    }

    /// Closes the draws that `node` completes, and turns to the next value of the one above them.
    fn backtrack(&mut self, mut node: Node) {
        while let Some(last) = self.path.last_mut() {
            last.children.push(node);
            if let Some(&value) = last.draw.values.get(last.children.len()) {
                self.run.rewind(&last.mark);
                return self.run.draw(value);
            }
            let Branching { draw, children, .. } = self.path.pop().expect("there is a last draw");
            let (graph, part) = (&self.subproblem.whole.graph, &mut self.part);
            let variable =
                *self.choices.entry(draw.choice).or_insert_with(|| part.add_choice(graph, draw.choice));
            let branch = |(outcome, value): (usize, &u32)| {
                let child = children[draw.values.binary_search(value).ok()?];
                (child != Node::ZERO).then(|| [part.circuit.leaf(variable, outcome), child])
            };
            let products: Vec<_> = draw.value_of_outcome.iter().enumerate().filter_map(branch).collect();
            node = self.sum(&products);
        }
        self.root = Some(node);
    }

    fn sum(&mut self, products: &[[Node; 2]]) -> Node {
        let id = self.sums.intern(products);
        if id == self.nodes.len() {
            self.nodes.push(self.part.circuit.sum(products));
        }
        self.nodes[id]
    }
}

#[cfg(test)]
mod tests {
    use crate::Technique;
    use crate::tests::assert_means_by;

    #[test]
    fn a_few_draws_from_a_large_urn_cost_less_than_their_outcomes() {
        let text = ":- use_module(library(lists)). 0.5::wins(_).
            draw(N,T) :- numlist(1,30,Urn), select_uniform(N,Urn,T,_).
            lucky :- between(1,3,N), draw(N,T), wins(T). query(lucky).";
        // The three draws give one, two or three different tickets.
        let blank = (1.0 / 2.0 + 3.0 * 29.0 / 4.0 + 29.0 * 28.0 / 8.0) / 900.0;
        assert!(assert_means_by(Technique::Enumeration, text, &[1.0 - blank]) < 30 * 30 * 30);
    }
}
