//! Which columns may be left until all sums are done, when the queries are chosen.
//!
//! A maximum must be outside the sums, so the queries' values are *outer*: they are eliminated last. So may be all
//! that those values determine, since a sum over it has just one term (Kiesel, Totis and Kimmig, "Efficient Knowledge
//! Compilation Beyond Weighted Model Counting", 2022). That keeps some programs narrow:
//!
//! ```text
//! spent(1) ── spent(2) ── spent(3)      Summing out what is spent makes one table of all the decisions.
//!    │           │           │          As outer variables, they stay a chain.
//! buy(1)      buy(2)      buy(3)
//! ```

use cpbl_base::HashSet;

use crate::factor::{Cell, FactorGraph, Var};
use crate::subproblem::Subproblem;
use crate::table::Role;

pub struct Outer {
    chosen: HashSet<Var>,
    /// The heads of factors that the chosen variables do not determine.
    random: HashSet<Var>,
}

impl Outer {
    /// `None` if nothing is chosen.
    pub fn new(subproblem: &Subproblem) -> Option<Self> {
        if !subproblem.whole.preserve.chooses_queries() || subproblem.queries.is_empty() {
            return None;
        }
        let (graph, chosen) = (&subproblem.whole.graph, subproblem.queries.iter().map(|it| it.test.var));
        let mut outer = Self { chosen: chosen.collect(), random: HashSet::default() };
        for &factor in &subproblem.factors {
            if graph.cells[factor].iter().any(|cell| matches!(cell, Cell::Choice { .. }))
                || subproblem.whole.open_parents(factor).any(|parent| !outer.has(graph, parent, Role::Value))
            {
                outer.random.insert(graph.heads[factor]);
            }
        }
        Some(outer)
    }

    pub fn is_chosen(&self, var: Var) -> bool {
        self.chosen.contains(&var)
    }

    /// A chosen variable's other columns record how it came by its value, which is summed out.
    pub fn has(&self, graph: &FactorGraph, var: Var, role: Role) -> bool {
        (role == Role::Value && self.is_chosen(var)) || !self.random.contains(&graph.head_for(var))
    }
}
