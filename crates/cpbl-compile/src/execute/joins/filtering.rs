//! The executor that joins in the order of filtering, for programs in which logic and evidence leave few states.
//!
//! Its estimate takes the observations to be independent, and so can be far too low. That is why it is not one more
//! plan for the planner to pick: it runs beside the best of those, and is dropped as the favourite if it overruns.

use std::cell::OnceCell;
use std::rc::Rc;

use cpbl_base::{Meter, Result};

use super::dense::Thresholds;
use super::join::Scratch;
use super::progress::Progress;
use crate::encode::encodings;
use crate::execute::executor::{Circuits, Executor};
use crate::plan::{Plan, forward_plan};
use crate::subproblem::Subproblem;
use crate::work::HOPELESS;

/// It is considered only if the best plan costs this many times the setup. Not tuned.
const COSTLY: f64 = 64.0;
/// It bids this many times its estimate, so that it leads only where it is far ahead. Not tuned.
const CAUTION: f64 = 16.0;

pub struct Filtering<'a> {
    subproblem: &'a Subproblem<'a>,
    /// Its own plan, if that bid less than the best of the planner's at the time.
    plan: OnceCell<Option<Rc<Plan>>>,
    progress: Option<Progress>,
    scratch: Scratch,
    has_overrun: bool,
}

impl<'a> Filtering<'a> {
    pub fn new(subproblem: &'a Subproblem) -> Self {
        Self {
            subproblem,
            plan: OnceCell::new(),
            progress: None,
            scratch: Scratch::default(),
            has_overrun: false,
        }
    }

    /// The plan is made once, when the work to beat is first worth the trouble.
    fn plan(&self, to_beat: f64) -> Option<&Rc<Plan>> {
        if to_beat > COSTLY * self.subproblem.setup_work() as f64 {
            self.plan.get_or_init(|| {
                let is_acyclic = self.subproblem.cyclic_rules().next().is_none();
                let encoding = is_acyclic.then(|| encodings(self.subproblem).next())??;
                forward_plan(&Rc::new(encoding), to_beat / CAUTION).map(Rc::new)
            });
        }
        self.plan.get()?.as_ref()
    }
}

fn work_of(best: Option<&Plan>) -> f64 {
    best.map_or(HOPELESS, |best| best.work.min(HOPELESS))
}

impl Executor for Filtering<'_> {
    fn estimate(&self, best: Option<&Plan>) -> Option<f64> {
        let plan = self.plan(work_of(best)).filter(|_| !self.has_overrun);
        Some(plan.map_or(f64::INFINITY, |plan| CAUTION * plan.work))
    }

    fn advance(&mut self, best: Option<&Rc<Plan>>, budget: usize, meter: &mut Meter) -> Result<bool> {
        // A budget above the best plan's estimate shows that the estimate was too low.
        let to_beat = work_of(best.map(AsRef::as_ref)).max(budget as f64);
        let Some(plan) = self.plan(to_beat).cloned() else { return Ok(false) };
        self.has_overrun = budget as f64 > CAUTION * plan.work;
        self.progress.get_or_insert_with(|| Progress::new(self.subproblem, plan, Thresholds::USUAL)).advance(
            budget,
            &mut self.scratch,
            meter,
        )
    }

    fn finish(self: Box<Self>) -> Circuits {
        self.progress.expect("it is done").finish(self.subproblem)
    }
}

#[cfg(test)]
mod tests {
    use crate::Technique;
    use crate::tests::assert_means_by;

    #[test]
    fn a_fault_that_every_test_shows_is_found() {
        // Two gates in a row pass on their input unless they are stuck.
        let text = "0.25::stuck(G,0); 0.25::stuck(G,1).
            out(T,0,V) :- V is T mod 2.
            out(_,G,V) :- G > 0, stuck(G,V).
            out(T,G,V) :- G > 0, \\+stuck(G,_), F is G - 1, out(T,F,V).
            0.5::alarm(T) :- out(T,2,1).
            evidence(alarm(T)) :- between(1,4,T).
            query(stuck(2,1)).";
        // The output is always 1 if the last gate sticks there, or works and the first does.
        assert_means_by(Technique::ForwardOrder, text, &[0.25 / (0.25 + 0.5 * 0.25)]);
    }
}
