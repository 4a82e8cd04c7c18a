//! How many *states*, or distinct residual programs, a frontier is likely to have.
//!
//! A linear rule `v :- u` is an arc from u to v. Where arcs go both ways, a state is a partition of the frontier into
//! connected sets, and a few arcs are enough for most partitions to occur. So the frontier's width decides. Directed
//! arcs allow far more states, but it takes many arcs for them to occur: tables of one width differ tenfold, by how
//! many arcs they have absorbed. So there a sweep should cross its widest cut early.

use crate::encode::{Cycles, Encoding};
use crate::residual::Recursion;
use crate::table::{Column, Frontier, Place};

/// What a frontier has, as counts. They are floats so that a shape can also be a change of shape.
#[derive(Clone, Copy, Default)]
pub struct Shape {
    pub entries: f64,
    /// The goal is not among them.
    pub exits: f64,
    /// The atoms that are both an entry and an exit.
    pub both: f64,
    /// 1 if the table has absorbed a fact, which is a rule that needs no atom of its cycle. Otherwise 0.
    pub facts: f64,
    /// 1 if there is only one goal, and the table has absorbed a rule for it. Otherwise 0.
    pub goal: f64,
}

pub fn is_only_goal(encoding: &Encoding, atom: Column) -> bool {
    encoding.goals == [atom]
}

impl Shape {
    pub fn of(frontier: &Frontier, encoding: &Encoding) -> Self {
        let count = |has: &dyn Fn(&Place) -> bool| {
            frontier.places.iter().flatten().filter(|it| has(it)).count() as f64
        };
        let goal = count(&|it| it.is_exit() && is_only_goal(encoding, it.atom));
        let both = count(&|it| it.is_entry() && it.is_exit());
        let facts = f64::from(frontier.facts.absorbed > 0);
        Self { entries: count(&Place::is_entry), exits: count(&Place::is_exit) - goal, both, facts, goal }
    }

    /// The logarithm of the number of states. A table's `depth` is the logarithm of the product of the rows of the
    /// first tables with a frontier that it has absorbed, so each uncertain arc adds ln 2.
    #[inline]
    pub fn log_states(self, depth: f64, encoding: &Encoding) -> f64 {
        let Shape { entries, exits, both, facts, goal } = self;
        let is_directed = !encoding.is_symmetric && encoding.cycles == Cycles::Derived;
        if is_directed && encoding.recursion == Some(Recursion::Linear) {
            // A regression on 1,191 tables of `digraph` and `trail`, of which it gets two in three to within a factor
            // of 2.3. The facts add a row to the matrix of who reaches whom, and the goal a column. Yet they lower the
            // estimate, as they let a matrix forget more (see `residual/reach.rs`). The last `max` is for a matrix that
            // has little but that row and that column.
            let area = entries * exits;
            let share = 0.82 * (1.0 - 0.035 * both - 0.045 * facts - 0.085 * goal).max(0.5);
            (share * (area * depth.min(2.0 * area)).powf(0.41)).max(0.5 * (facts * exits + goal * entries))
        } else {
            // For 1 to 7 atoms this is within a factor of 2 of the number of partitions: 1, 2, 5, 15, 52, 203, 877.
            // It also serves for recursion that is not linear, and for guessed atoms.
            let side = ((entries + facts) * (exits + goal)).sqrt();
            side * (1.7 + side / 8.0).ln()
        }
    }
}
