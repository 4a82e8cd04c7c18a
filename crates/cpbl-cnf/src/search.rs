//! Exhaustive DPLL with components and a cache, whose trace is a d-DNNF (Huang and Darwiche, "The Language of
//! Search", 2007).
//!
//! ```text
//! (a ∨ b) ∧ (a ∨ c) ∧ (¬a ∨ d ∨ e)       a · (b + ¬b) · (c + ¬c) · [d ∨ e]   +   ¬a · b · c · (d + ¬d) · (e + ¬e)
//! ```
//!
//! A *task* is a formula to compile, such as `[d ∨ e]` above. Deciding a variable gives two branches, and each is a
//! product of the literals that it sets and of smaller tasks that share no variable. A task's *key* determines its
//! formula, and finds its circuit in the cache.
//!
//! To find components anew after each decision costs the size of the task, which on a chain of n variables is n² in
//! all. So a *narrow* subtree of the elimination tree is searched as the tree says: decide its top, and take its
//! children as the tasks. Only a *wide* one is searched by components: its width is large, and its size is a small
//! multiple of that. [`Tuning`] has the bounds.

use std::ops::Range;

use cpbl_base::{Fault, Meter, Result};
use cpbl_circuit::{Builder, Node};

use crate::cache::Cache;
use crate::components::{Finder, variables_in};
use crate::context::Contexts;
use crate::formula::{Formula, Literal};
use crate::propagate::Propagator;
use crate::tree::{Tree, Tuning};

/// How many visits to clauses are one unit of a [`Meter`]. A rough figure, not tuned.
const VISITS_PER_UNIT: usize = 8;

enum Task {
    /// A subtree of the elimination tree, by its top variable. All the variables above it have values.
    Subtree(usize),
    /// A component, with the variable to decide in it, and where its key is in `keys`.
    Component(usize, Range<usize>),
    /// A variable without a value, all of whose clauses hold already.
    Free(usize),
}

/// Where the tasks of a frame's branches come from.
#[derive(Clone, Copy)]
enum Kind {
    /// The children of this variable. It is decided, unless propagation has given it a value, which leaves one branch.
    Narrow(usize),
    /// The components of this subtree. Nothing is decided, so there is one branch.
    Wide(usize),
    /// The components into which the frame's own component falls, once a variable is decided.
    Component,
}

/// A task that has been started.
struct Frame {
    kind: Kind,
    key: Range<usize>,
    /// The decision of the second branch, until that is started.
    second: Option<Literal>,
    /// The lengths of the propagator's trail and of the search's `tasks` and `keys`, to which each branch goes back.
    trail: usize,
    tasks: usize,
    keys: usize,
    /// The first branch if it is done, and the present one so far. Each is a product as [`multiply`] keeps it.
    done: [Node; 2],
    product: [Node; 2],
}

pub struct Search<'a> {
    tree: &'a Tree,
    tuning: Tuning,
    contexts: Contexts<'a>,
    finder: Finder,
    propagator: Propagator<'a>,
    builder: &'a mut Builder,
    /// For each variable, the nodes of true and of false, and their sum.
    leaves: &'a [[Node; 2]],
    either: Vec<Node>,
    /// The tasks that the frames have yet to start.
    tasks: Vec<Task>,
    /// The keys of the frames and of those tasks.
    keys: Vec<u32>,
    cache: Cache,
}

impl<'a> Search<'a> {
    /// The formula and the leaves have the tree's numbers.
    pub fn new(
        formula: &'a Formula,
        tree: &'a Tree,
        leaves: &'a [[Node; 2]],
        tuning: Tuning,
        builder: &'a mut Builder,
        meter: &mut Meter,
    ) -> Result<Self> {
        Ok(Self {
            tree,
            tuning,
            contexts: Contexts::new(formula, tree, meter)?,
            finder: Finder::new(formula.variables(), formula.clauses().len()),
            propagator: Propagator::new(formula),
            leaves,
            either: leaves.iter().map(|both| builder.sum(&both.map(|leaf| [leaf, Node::ONE]))).collect(),
            builder,
            tasks: Vec::new(),
            keys: Vec::new(),
            cache: Cache::new(formula.variables(), tuning.cache_words),
        })
    }

    pub fn run(mut self, meter: &mut Meter) -> Result<Node> {
        let (mut product, mut frames) = ([Node::ONE; 2], Vec::<Frame>::new());
        self.tasks.extend(self.tree.siblings(0, self.leaves.len()).map(Task::Subtree));
        loop {
            self.charge(meter)?;
            let (present, waiting) = frames.last().map_or((product, 0), |it| (it.product, it.tasks));
            let finished = if present[1] != Node::ZERO && self.tasks.len() > waiting {
                self.start_task(&mut frames)
            } else if let Some(frame) = frames.last_mut() {
                self.end_branch(frame).inspect(|_| _ = frames.pop())
            } else {
                return Ok(self.builder.sum(&[product]));
            };
            if let Some(node) = finished {
                multiply(self.builder, frames.last_mut().map_or(&mut product, |it| &mut it.product), node);
            }
        }
    }

    #[inline]
    fn charge(&mut self, meter: &mut Meter) -> Result<()> {
        let products = self.builder.product_count();
        // One step makes at most a gate for each variable, and a sum.
        if products + self.leaves.len() + 2 > Builder::CAPACITY {
            return Err(Fault::limit(format!("the circuit has outgrown {} products", Builder::CAPACITY)));
        }
        let visits = std::mem::take(&mut self.propagator.visits) + std::mem::take(&mut self.finder.visits);
        meter.tick(1 + visits / VISITS_PER_UNIT, || format!("a circuit of {products} products"))
    }

    /// Returns the next task's circuit if that is known, or else pushes its frame.
    #[inline]
    fn start_task(&mut self, frames: &mut Vec<Frame>) -> Option<Node> {
        let keys = self.keys.len();
        let (kind, variable, key) = match self.tasks.pop().expect("a task is waiting") {
            Task::Subtree(top) if self.tree.subtrees[top].end as usize == top + 1 => {
                return Some(self.propagator.value(top).map_or(self.either[top], |it| leaf(self.leaves, it)));
            }
            Task::Subtree(top) => {
                self.contexts.write_key(top, &self.propagator, &mut self.keys);
                let kind = if self.tree.subtrees[top].is_wide { Kind::Wide(top) } else { Kind::Narrow(top) };
                (kind, top, keys..self.keys.len())
            }
            Task::Component(variable, key) => (Kind::Component, variable, key),
            Task::Free(variable) => return Some(self.either[variable]),
        };
        if let Some(known) = self.cache.get(&self.keys[key.clone()]) {
            self.keys.truncate(keys);
            return Some(known);
        }
        let (first, second) = match (kind, self.propagator.value(variable)) {
            (Kind::Wide(_), _) | (_, Some(_)) => (None, None),
            _ => (Some(Literal::new(variable, true)), Some(Literal::new(variable, false))),
        };
        let (trail, tasks, keys) = (self.propagator.trail().len(), self.tasks.len(), self.keys.len());
        let [done, product] = [[Node::ZERO; 2]; 2];
        let mut frame = Frame { kind, key, second, trail, tasks, keys, done, product };
        self.start_branch(&mut frame, first);
        frames.push(frame);
        None
    }

    #[inline]
    fn start_branch(&mut self, frame: &mut Frame, decision: Option<Literal>) {
        // Components and lone variables rely on complete propagation, so a literal that is implied in a wide subtree is
        // always set. In a narrow one it may be left: the search decides that variable later, and finds the conflict.
        let (subtrees, most) = (&self.tree.subtrees, frame.trail + self.tuning.most_implied);
        let follows = |implied: Literal, trail| trail <= most || subtrees[implied.variable()].is_wide;
        if decision.is_some_and(|literal| !self.propagator.assign(literal, follows)) {
            frame.product = [Node::ZERO; 2];
            return;
        }
        frame.product = [Node::ONE; 2];
        match frame.kind {
            Kind::Narrow(top) => self.tasks.extend(self.tree.children(top).map(Task::Subtree)),
            Kind::Wide(top) => self.add_components(top..subtrees[top].end as usize, |_, variable| variable),
            Kind::Component => {
                let count = variables_in(&self.keys[frame.key.clone()]).len();
                self.add_components(0..count, |keys, at| variables_in(&keys[frame.key.clone()])[at] as usize);
            }
        }
    }

    /// Adds a task for each component among some variables.
    fn add_components(&mut self, range: Range<usize>, variable: impl Fn(&[u32], usize) -> usize) {
        self.finder.start_round();
        for at in range {
            let (variable, start) = (variable(&self.keys, at), self.keys.len());
            if self.propagator.value(variable).is_none() && !self.finder.has_reached(variable) {
                let decided = self.finder.find(variable, &self.propagator, self.tree, &mut self.keys);
                self.tasks.push(match decided {
                    Some(decided) => Task::Component(decided, start..self.keys.len()),
                    None => Task::Free(variable),
                });
            }
        }
    }

    /// Returns the frame's circuit if this was its last branch, or else starts the next.
    #[inline]
    fn end_branch(&mut self, frame: &mut Frame) -> Option<Node> {
        // The literals come last, so that a branch without models makes no gates for them.
        if frame.product[1] != Node::ZERO {
            let (state, leaves) = (&self.propagator, self.leaves);
            let include = |literal| multiply(self.builder, &mut frame.product, leaf(leaves, literal));
            match frame.kind {
                // What this decision has implied further down is included when the search gets there.
                Kind::Narrow(top) => state.value(top).into_iter().for_each(include),
                Kind::Wide(top) => (top..self.tree.subtrees[top].end as usize)
                    .filter_map(|it| state.value(it))
                    .for_each(include),
                Kind::Component => state.trail()[frame.trail..].iter().copied().for_each(include),
            }
        }
        self.propagator.undo(frame.trail);
        self.tasks.truncate(frame.tasks);
        self.keys.truncate(frame.keys);
        if let Some(second) = frame.second.take() {
            frame.done = frame.product;
            self.start_branch(frame, Some(second));
            return None;
        }
        let node = match [frame.done, frame.product] {
            [[_, Node::ZERO], only] | [only, [_, Node::ZERO]] => self.builder.sum(&[only]),
            both => self.builder.sum(&both),
        };
        self.cache.insert(&self.keys[frame.key.clone()], node);
        if !matches!(frame.kind, Kind::Component) {
            self.keys.truncate(frame.key.start);
        }
        Some(node)
    }
}

#[inline]
fn leaf(leaves: &[[Node; 2]], literal: Literal) -> Node {
    leaves[literal.variable()][usize::from(!literal.is_positive())]
}

/// A product is kept as a pair: all its factors but the last, and the last. A gate is a sum of such pairs, so the last
/// multiplication needs no gate of its own. A factor of 0 makes both 0, so callers test only the second.
#[inline]
fn multiply(builder: &mut Builder, product: &mut [Node; 2], factor: Node) {
    *product = match factor {
        Node::ZERO => [Node::ZERO; 2],
        _ => [builder.sum(&[*product]), factor],
    };
}
