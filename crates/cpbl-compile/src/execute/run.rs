//! One run of a subproblem without cycles, which finds the value of a variable only when it is needed.
//!
//! The run works through the evidence and then the targets. It stops at each choice for its caller to draw a value,
//! and can be wound back to such a stop. An OR ends at its first CPT that gives 1, and a CPT does not ask for a
//! parent that cannot change its value.

use cpbl_base::IndexVec;
use cpbl_program::ChoiceId;
use smallvec::SmallVec;

use crate::factor::{Cell, Domains, Factor, FactorGraph, IMPOSSIBLE, Kind, Values, Var};
use crate::subproblem::Subproblem;

const UNKNOWN: u32 = u32::MAX;
/// A CPT's last unknown parent is skipped if all its values agree, which is tried for up to this many. Not tuned.
const MOST_COMPARED: u32 = 4;

pub enum Progress<'a> {
    /// The run needs [`Run::draw`] to go on.
    Draws(Draw<'a>),
    Contradicts,
    /// The evidence holds, and every target has its value.
    Ends,
}

pub struct Draw<'a> {
    pub choice: ChoiceId,
    pub value_of_outcome: &'a [u32],
    /// Those of them that the evidence allows, sorted. There is at least one.
    pub values: Values,
}

/// CPTs of one variable that are still to be read. The first of them is being read.
type Pending<'a> = &'a [Factor];

/// A point in a run.
pub struct Mark<'a> {
    stack: SmallVec<[Pending<'a>; 4]>,
    goal: usize,
    known: usize,
}

pub struct Run<'a> {
    graph: &'a FactorGraph<'a>,
    domains: &'a Domains,
    /// The definitions that every run must read: of what the evidence restricts, and of the targets.
    goals: Vec<Pending<'a>>,
    /// The next of those.
    goal: usize,
    /// The variables that are being worked out. Each waits for the next.
    stack: Vec<Pending<'a>>,
    values: IndexVec<Var, u32>,
    /// The variables that have got a value, in order.
    known: Vec<Var>,
    has_failed: bool,
    /// How many CPTs have been read, over all runs.
    pub work: usize,
}

impl<'a> Run<'a> {
    pub fn new(subproblem: &'a Subproblem) -> Self {
        let (graph, domains) = (&subproblem.whole.graph, &subproblem.whole.domains);
        let mut goals = Vec::new();
        for factor in &subproblem.factors {
            let head = graph.heads[*factor];
            if graph.kinds[head] == Kind::Or && !domains.allows(head, 1) {
                // The CPTs of an OR that must be 0 can lie in different subproblems, so each is a goal.
                goals.push(std::slice::from_ref(factor));
            } else if domains.count(head) < graph.sizes[head] && graph.definition(head)[0] == *factor {
                goals.push(graph.definition(head));
            }
        }
        goals.extend(subproblem.target_vars().map(|var| graph.definition(var)));
        let only_value = |var: Var| domains.values(var).next().filter(|_| !domains.is_open(var));
        let values = graph.sizes.indices().map(|var| only_value(var).unwrap_or(UNKNOWN)).collect();
        Self {
            graph,
            domains,
            goals,
            goal: 0,
            stack: vec![],
            values,
            known: vec![],
            has_failed: false,
            work: 0,
        }
    }

    pub fn value(&self, var: Var) -> u32 {
        self.values[var]
    }

    pub fn mark(&self) -> Mark<'a> {
        Mark { stack: SmallVec::from_slice(&self.stack), goal: self.goal, known: self.known.len() }
    }

    pub fn rewind(&mut self, mark: &Mark<'a>) {
        self.known.drain(mark.known..).for_each(|var| self.values[var] = UNKNOWN);
        self.stack.clear();
        self.stack.extend_from_slice(&mark.stack);
        (self.goal, self.has_failed) = (mark.goal, false);
        self.work += mark.stack.len();
    }

    pub fn advance(&mut self) -> Progress<'a> {
        let (graph, domains) = (self.graph, self.domains);
        while !self.has_failed {
            self.work += 1;
            let Some(&&[cpt, ..]) = self.stack.last() else {
                let Some(&goal) = self.goals.get(self.goal) else { return Progress::Ends };
                // A variable that the evidence fixes has its value from the start, and is yet to be checked.
                let head = graph.heads[goal[0]];
                self.stack.extend((self.values[head] == UNKNOWN || !domains.is_open(head)).then_some(goal));
                self.goal += 1;
                continue;
            };
            match self.cell(cpt) {
                Err(parent) => self.stack.push(graph.definition(parent)),
                Ok(&Cell::Value(value)) => self.draw(value),
                Ok(cell @ &Cell::Choice { choice, .. }) => {
                    let value_of_outcome = graph.values(cell);
                    let is_allowed = |&value: &u32| domains.may_give(graph, graph.heads[cpt], value);
                    let mut values: Values = value_of_outcome.iter().copied().filter(is_allowed).collect();
                    values.sort_unstable();
                    values.dedup();
                    self.work += value_of_outcome.len();
                    if !values.is_empty() {
                        return Progress::Draws(Draw { choice, value_of_outcome, values });
                    }
                    self.has_failed = true;
                }
            }
        }
        Progress::Contradicts
    }

    /// The cell of a CPT that this run has, or else the parent to work out next: the one with the most values.
    fn cell(&self, cpt: Factor) -> Result<&'a Cell, Var> {
        let (graph, cells) = (self.graph, &self.graph.cells[cpt]);
        // The cell in which the unknown parents have their first values, and the stride of the one to ask for.
        let (mut first, mut stride, mut wanted, mut unknown) = (0, 1, None, 0);
        for &parent in graph.parents[cpt].iter().rev() {
            let size = graph.sizes[parent];
            match self.values[parent] {
                UNKNOWN => (wanted, unknown) = (wanted.max(Some((size, parent, stride))), unknown + 1),
                value => first += stride * value as usize,
            }
            stride *= size as usize;
        }
        let Some((size, parent, stride)) = wanted else { return Ok(&cells[first]) };
        let agrees = |value: u32| match (cells[first], cells[first + stride * value as usize]) {
            (Cell::Value(a), Cell::Value(b)) => a == b && a != IMPOSSIBLE,
            _ => false,
        };
        if unknown == 1 && size <= MOST_COMPARED && (1..size).all(agrees) {
            Ok(&cells[first])
        } else {
            Err(parent)
        }
    }

    /// Takes the value that the CPT being read gives.
    pub fn draw(&mut self, value: u32) {
        let pending = self.stack.pop().expect("a CPT is being read");
        let head = self.graph.heads[pending[0]];
        if value == 0 && pending.len() > 1 {
            self.stack.push(&pending[1..]);
        } else if value == IMPOSSIBLE || !self.domains.allows(head, value) {
            self.has_failed = true;
        } else if self.domains.is_open(head) {
            self.values[head] = value;
            self.known.push(head);
        }
    }
}
