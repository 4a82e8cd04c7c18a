use std::rc::Rc;

use cpbl_base::{Meter, Result};
use cpbl_circuit::Node;

use super::join::{Join, Scratch};
use crate::execute::executor::Circuits;
use crate::part::PartBuilder;
use crate::plan::Plan;
use crate::subproblem::Subproblem;
use crate::table::{Table, TableId};

/// A plan that is partly carried out.
pub struct Progress {
    plan: Rc<Plan>,
    part: PartBuilder,
    /// The result of each join so far, until a later one has used it.
    made: Vec<Option<Box<Table>>>,
    work: usize,
}

impl Progress {
    pub fn new(plan: Rc<Plan>) -> Self {
        Self { part: plan.encoding.part.clone(), made: Vec::with_capacity(plan.joins.len()), plan, work: 0 }
    }

    pub fn finish(self, subproblem: &Subproblem) -> Circuits {
        let root = self.root();
        let Progress { plan, part, .. } = self;
        let techniques = plan.encoding.techniques().chain([plan.technique]).collect();
        // The tables go first, because finishing the circuit needs memory too.
        drop(plan);
        Circuits { parts: vec![part.finish(root, subproblem, &subproblem.queries)], techniques }
    }

    /// The estimate may be too low, so a quarter of it is always taken to be left.
    pub fn work_left(&self) -> f64 {
        (self.plan.work - self.work as f64).max(self.plan.work / 4.0)
    }

    /// Stops before the join that would take the work over `budget`. Returns whether all are done.
    pub fn advance(&mut self, budget: usize, scratch: &mut Scratch, meter: &mut Meter) -> Result<bool> {
        let (encoding, unit) = (&*self.plan.encoding, Table::unit());
        let made_by = |table: TableId| table.index().checked_sub(encoding.tables.len());
        while let Some(&(left, right)) = self.plan.joins.get(self.made.len()) {
            let table = |table: TableId| match made_by(table) {
                Some(join) => self.made[join].as_deref().expect("a plan uses each table once"),
                None => &encoding.tables[table],
            };
            let eliminated = &self.plan.eliminated[self.made.len()];
            let join = Join::new(encoding, table(left), right.map_or(&unit, table), eliminated, scratch);
            if join.work > budget.saturating_sub(self.work) {
                return Ok(false);
            }
            self.work += join.work;
            let joined = join.run(&mut self.part.circuit, scratch, meter)?;
            right.into_iter().chain([left]).filter_map(made_by).for_each(|used| self.made[used] = None);
            self.made.push(Some(Box::new(joined)));
        }
        Ok(true)
    }

    fn root(&self) -> Node {
        let last = self.made.last().map_or(self.plan.encoding.tables.last(), Option::as_deref);
        match last.expect("a subproblem has a factor").nodes[..] {
            // No world agrees with the evidence.
            [] => Node::ZERO,
            [root] => root,
            _ => unreachable!("the last table has no columns"),
        }
    }
}
