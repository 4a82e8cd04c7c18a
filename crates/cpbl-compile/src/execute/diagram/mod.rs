//! The executor that needs no plan: an ordered decision diagram on the choices alone.
//!
//! Some programs have no narrow decomposition, and yet compute a simple function: paths with a list of
//! visited nodes, a knapsack, a doubly recursive closure. Here each variable's diagrams are built from its
//! parents', and a cycle's by firing its rules until nothing changes (Vlasselaer, Van den Broeck, Kimmig, Meert
//! and De Raedt, "Anytime Inference in Probabilistic Logic Programs with Tp-Compilation", 2015):
//!
//! ```text
//!                           a        b
//! b :- x.                   false    x
//! a :- b, y.                x ∧ y    x
//! b :- a, z.                x ∧ y    x ∨ (x ∧ y ∧ z), which is the same node as x. So this is the fixpoint.
//! ```
//!
//! The cost follows the functions and not the rules. The trade is that one order of the choices must suit all
//! the functions, and that nothing says in advance whether it will. On networks this loses badly to a plan.

mod extract;
mod functions;
mod levels;

use std::rc::Rc;

use cpbl_base::{Fault, Meter, Result};
use cpbl_circuit::Builder;

use self::functions::Functions;
pub use self::levels::Traversal;
use super::executor::{Circuits, Executor};
use crate::Technique;
use crate::plan::Plan;
use crate::subproblem::Subproblem;

/// How many branches are visited between two looks at the budget and the limits, at one unit of work each.
/// It is also the least budget for which a diagram is started.
/// At a quarter of it, the parses of a grammar take 1.3 times the work, and at four times it 2.3 times.
const SLICE: usize = 1 << 15;

pub struct Diagram<'a> {
    subproblem: &'a Subproblem<'a>,
    traversal: Traversal,
    /// `None` until the budget is worth the setup.
    functions: Option<Box<Functions<'a>>>,
    work: usize,
}

impl<'a> Diagram<'a> {
    pub fn new(subproblem: &'a Subproblem, traversal: Traversal) -> Self {
        Self { subproblem, traversal, functions: None, work: 0 }
    }
}

impl Executor for Diagram<'_> {
    fn estimate(&self, _: Option<&Plan>) -> Option<f64> {
        None
    }

    fn advance(&mut self, _: Option<&Rc<Plan>>, budget: usize, meter: &mut Meter) -> Result<bool> {
        if budget <= self.subproblem.setup_work().max(SLICE) {
            return Ok(false);
        }
        let functions =
            self.functions.get_or_insert_with(|| Box::new(Functions::new(self.subproblem, self.traversal)));
        let mut slice = SLICE;
        while self.work < budget {
            let before = functions.position;
            if functions.build(slice).is_ok() {
                return Ok(true);
            }
            self.work += slice;
            let (size, most) = (functions.manager.size(), Builder::CAPACITY);
            meter.tick(slice, || format!("a decision diagram with {size} branches"))?;
            if size > most {
                return Err(Fault::limit(format!(
                    "while compiling, a decision diagram outgrew its {most} branches"
                )));
            }
            // A step starts again after each pause, so a long one needs ever longer slices.
            slice = if functions.position == before { slice + slice / 4 } else { SLICE };
        }
        Ok(false)
    }

    fn finish(self: Box<Self>) -> Circuits {
        let parts = extract::parts(self.subproblem, &self.functions.expect("it is done"));
        Circuits { parts, techniques: vec![Technique::DecisionDiagram] }
    }
}
