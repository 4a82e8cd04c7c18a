//! Carries out a plan, and decides for each join whether it is dense.

use std::borrow::Cow;
use std::rc::Rc;

use cpbl_base::{Meter, Result};
use cpbl_circuit::{Builder, Node};

use super::dense::{Dense, DenseJoin, Outcome, Thresholds};
use super::join::{Join, Scratch};
use crate::Technique;
use crate::encode::Encoding;
use crate::execute::executor::Circuits;
use crate::part::PartBuilder;
use crate::plan::Plan;
use crate::subproblem::Subproblem;
use crate::table::{Column, Table, TableId};
use crate::work::{MANY_QUERIES, WIDEST_SEPARATOR};

/// The fewest joins in the region under a separator. A region is swept once for every eight of its queries and of its
/// separators' rows. So small regions spend most sweeps on their separators, and large ones repeat much work for their
/// many queries. Not tuned.
const JOINS_PER_REGION: usize = 64;

/// A plan that is partly carried out.
pub struct Progress {
    plan: Rc<Plan>,
    part: PartBuilder,
    /// The joins that are left, last first.
    agenda: Vec<u32>,
    /// The results that no join has used yet. Those of the next join are on top.
    made: Vec<Made>,
    /// For each of those, how many of the joins that made it are not yet under a separator. Once there are enough, the
    /// next small table becomes one. `None` if there are too few queries for separators to pay.
    unseparated: Option<Vec<usize>>,
    thresholds: Thresholds,
    work: usize,
}

enum Made {
    Rows(Table),
    Array(Dense),
}

/// One of the two tables of a join.
enum Operand<'a> {
    Rows(Cow<'a, Table>),
    Array(Dense),
}

impl Progress {
    pub fn new(subproblem: &Subproblem, plan: Rc<Plan>, thresholds: Thresholds) -> Self {
        Self {
            part: plan.encoding.part.clone(),
            agenda: plan.depth_first(),
            made: Vec::new(),
            unseparated: (subproblem.queries.len() >= MANY_QUERIES).then(Vec::new),
            plan,
            thresholds,
            work: 0,
        }
    }

    pub fn finish(self, subproblem: &Subproblem) -> Circuits {
        let root = self.root();
        let Progress { plan, part, .. } = self;
        let mut techniques: Vec<_> = plan.encoding.techniques().chain([plan.technique]).collect();
        // The tables go first, because finishing the circuit needs memory too.
        drop(plan);
        let part = part.finish(root, subproblem, &subproblem.queries);
        techniques.extend(part.circuit.has_chains().then_some(Technique::DenseTables));
        Circuits { parts: vec![part], techniques }
    }

    /// The estimate may be too low, so a quarter of it is always taken to be left.
    pub fn work_left(&self) -> f64 {
        (self.plan.work - self.work as f64).max(self.plan.work / 4.0)
    }

    /// Stops before the join that would take the work over `budget`. Returns whether all are done.
    pub fn advance(&mut self, budget: usize, scratch: &mut Scratch, meter: &mut Meter) -> Result<bool> {
        let (encoding, unit) = (&*self.plan.encoding, Table::unit());
        while let Some(&next) = self.agenda.last() {
            let (left, right) = self.plan.joins[next as usize];
            let mut take =
                |table: Option<TableId>| match table.map_or(Some(&unit), |it| encoding.tables.get(it)) {
                    Some(first) => Operand::Rows(Cow::Borrowed(first)),
                    None => self.made.pop().expect("a table is made before it is used").into(),
                };
            let (right, left) = (take(right), take(Some(left)));
            let mut turn = Turn {
                encoding,
                eliminated: &self.plan.eliminated[next as usize],
                thresholds: self.thresholds,
                budget: budget.saturating_sub(self.work),
                circuit: &mut self.part.circuit,
                scratch,
                meter,
            };
            match turn.join([left, right])? {
                Ok((mut joined, work)) => {
                    if let Some(unseparated) = &mut self.unseparated {
                        let mut joins = 1 + unseparated.drain(self.made.len()..).sum::<usize>();
                        if let Made::Rows(table) = &mut joined
                            && (joins >= JOINS_PER_REGION && table.len() <= WIDEST_SEPARATOR)
                        {
                            self.part.circuit.separate(&mut table.nodes);
                            joins = 0;
                        }
                        unseparated.push(joins);
                    }
                    self.work += work;
                    self.made.push(joined);
                    self.agenda.pop();
                }
                Err(operands) => {
                    self.made.extend(operands.into_iter().filter_map(Operand::into_made));
                    return Ok(false);
                }
            }
        }
        if let Some(last) = self.made.pop() {
            let last = Operand::from(last).into_rows(encoding, &mut self.part.circuit, meter)?;
            self.made.push(Made::Rows(last.into_owned()));
        }
        Ok(true)
    }

    fn root(&self) -> Node {
        let last = match &self.made[..] {
            [Made::Rows(last)] => last,
            _ => self.plan.encoding.tables.last().expect("a subproblem has a factor"),
        };
        match last.nodes[..] {
            // No world agrees with the evidence.
            [] => Node::ZERO,
            [root] => root,
            _ => unreachable!("the last table has no columns"),
        }
    }
}

impl From<Made> for Operand<'_> {
    fn from(made: Made) -> Self {
        match made {
            Made::Rows(table) => Operand::Rows(Cow::Owned(table)),
            Made::Array(dense) => Operand::Array(dense),
        }
    }
}

impl<'a> Operand<'a> {
    /// What goes back on the stack of results. `None` for a first table, which stays in the encoding.
    fn into_made(self) -> Option<Made> {
        match self {
            Operand::Rows(Cow::Borrowed(_)) => None,
            Operand::Rows(Cow::Owned(table)) => Some(Made::Rows(table)),
            Operand::Array(dense) => Some(Made::Array(dense)),
        }
    }

    fn len(&self) -> usize {
        match self {
            Operand::Rows(table) => table.len(),
            Operand::Array(dense) => dense.rows,
        }
    }

    fn into_rows(
        self,
        encoding: &Encoding,
        circuit: &mut Builder,
        meter: &mut Meter,
    ) -> Result<Cow<'a, Table>> {
        match self {
            Operand::Rows(table) => Ok(table),
            Operand::Array(dense) => dense.into_rows(&encoding.columns, circuit, meter).map(Cow::Owned),
        }
    }
}

/// What one join needs.
struct Turn<'a> {
    encoding: &'a Encoding,
    eliminated: &'a [Column],
    thresholds: Thresholds,
    budget: usize,
    circuit: &'a mut Builder,
    scratch: &'a mut Scratch,
    meter: &'a mut Meter,
}

impl Turn<'_> {
    /// The result and its work, or else the operands again if that work is over the budget.
    fn join<'t>(
        &mut self,
        [left, right]: [Operand<'t>; 2],
    ) -> Result<Result<(Made, usize), [Operand<'t>; 2]>> {
        let Turn { encoding, eliminated, thresholds, budget, .. } = *self;
        let is_swapped = left.len() < right.len();
        let (mut large, small) = if is_swapped { (right, left) } else { (left, right) };
        let small = small.into_rows(encoding, self.circuit, self.meter)?;
        let waiting = |large, small| {
            Ok(Err(if is_swapped { [Operand::Rows(small), large] } else { [large, Operand::Rows(small)] }))
        };

        let dense = DenseJoin { encoding, small: &small, eliminated, thresholds };
        let mut started = if let Operand::Rows(table) = &large { dense.start(table) } else { None };
        if let Some(array) =
            if let Operand::Array(array) = &mut large { Some(array) } else { started.as_mut() }
        {
            match (dense.run(array, budget, self.scratch, self.meter)?, started) {
                (Outcome::Done(work), Some(array)) => return Ok(Ok((Made::Array(array), work))),
                (Outcome::Done(work), None) => {
                    return Ok(Ok((large.into_made().expect("it is an array"), work)));
                }
                (Outcome::OverBudget, _) => return waiting(large, small),
                (Outcome::Unsuited, _) => {}
            }
        }

        let large = large.into_rows(encoding, self.circuit, self.meter)?;
        let join = Join::new(encoding, &large, &small, eliminated, self.scratch);
        let work = join.work;
        if work > budget {
            return waiting(Operand::Rows(large), small);
        }
        let joined = join.store(self.circuit, self.scratch, self.meter)?;
        for used in [large, small] {
            if let Cow::Owned(table) = used {
                self.scratch.recycle(table);
            }
        }
        Ok(Ok((Made::Rows(joined), work)))
    }
}
