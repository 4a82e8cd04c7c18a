//! How many residual programs a frontier is likely to have.
//!
//! Where arcs go both ways, a program partitions the frontier, and a few arcs reach most partitions. So the width
//! decides. Directed arcs allow far more programs, and reach them slowly: tables of one width differ tenfold, by how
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
    /// The atoms that are both.
    pub both: f64,
    /// 1 if the table has absorbed a fact, and 1 if it has absorbed a rule for the only goal.
    pub facts: f64,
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
    /// first tables that it has absorbed.
    #[inline]
    pub fn log_states(self, depth: f64, encoding: &Encoding) -> f64 {
        let Shape { entries, exits, both, facts, goal } = self;
        let is_directed = !encoding.is_symmetric && encoding.cycles == Cycles::Derived;
        if is_directed && encoding.recursion == Some(Recursion::Linear) {
            // A regression on 1,191 tables of `digraph` and `trail`, of which it gets two in three to within a factor
            // of 2.3. The facts and the goal make a matrix forget more than they add, unless there is little else.
            let area = entries * exits;
            let share = 0.82 * (1.0 - 0.035 * both - 0.045 * facts - 0.085 * goal).max(0.5);
            (share * (area * depth.min(2.0 * area)).powf(0.41)).max(0.5 * (facts * exits + goal * entries))
        } else {
            // For 1 to 7 atoms this is near the number of their partitions: 1, 2, 5, 15, 52, 203, 877.
            let side = ((entries + facts) * (exits + goal)).sqrt();
            side * (1.7 + side / 8.0).ln()
        }
    }
}
