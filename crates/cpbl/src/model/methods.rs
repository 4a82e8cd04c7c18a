//! From the name of a method to the code that carries it out.

use cpbl_base::{Fault, Result};
use cpbl_baselines::{Credal, Gbt, Polytree, Sbn};
use cpbl_cpb::{Detail, Estimates, Task};
use cpbl_labels::Prior;
use cpbl_program::Grounding;
use cpbl_sampling::{Sampled, Sampling, Updates};

use crate::{Method, Question};

/// A method with everything that it needs besides a task.
#[derive(Clone, Copy)]
pub(crate) struct Engine<'a> {
    pub method: Method,
    pub prior: Prior,
    /// Present if the method [needs one](Method::needs_polytree).
    pub polytree: Option<&'a Polytree>,
    pub sampling: Sampling,
    /// What [`Method::Cpb`] and [`Method::Posterior`] are to find.
    pub detail: Detail,
}

/// What a method found.
pub(crate) struct Found {
    pub estimates: Estimates,
    /// If the method samples.
    pub sampled: Option<Sampled>,
    /// If it lets the evidence update the labels.
    pub updates: Option<Updates>,
}

impl Found {
    fn sampled(sampled: Sampled, log_evidence: f64, updates: Option<Updates>) -> Self {
        let queries = sampled.queries.iter().map(|sample| sample.moments.into()).collect();
        Self { estimates: Estimates { log_evidence, queries }, sampled: Some(sampled), updates }
    }
}

impl<'a> Engine<'a> {
    pub fn new(question: &Question, prior: Prior, polytree: Option<&'a Polytree>) -> Self {
        let detail = if question.needs_slopes() { Detail::Slopes } else { Detail::Variances };
        Self { method: question.method, prior, polytree, sampling: question.sampling(), detail }
    }

    pub fn run(self, task: Task) -> Result<Found> {
        let polytree = || self.polytree.expect("the polytree is recognised before its methods run");
        let estimates = match self.method {
            Method::Cpb => cpbl_cpb::by_gradients(task, self.detail),
            Method::CpbMatrix => cpbl_cpb::by_matrix(task),
            Method::Prob => cpbl_cpb::by_gradients(task, Detail::Means),
            Method::Sl => cpbl_baselines::by_subjective_logic(task, self.prior),
            Method::Moments => cpbl_baselines::by_moments(task, self.prior),
            Method::Sbn => polytree().answer::<Sbn>(task, self.prior),
            Method::Gbt => polytree().answer::<Gbt>(task, self.prior),
            Method::Credal => polytree().answer::<Credal>(task, self.prior),
            Method::Mc | Method::Posterior if self.sampling.samples.is_some_and(|samples| samples < 2) => {
                Err(Fault::new("a variance needs at least 2 samples"))
            }
            Method::Simulate => {
                Err(Fault::new("an experiment runs on a circuit, which simulate does not use")
                    .help("use mc, which gives what simulate estimates"))
            }
            Method::Mc => {
                let (sampled, log_evidence) = cpbl_sampling::by_monte_carlo(task, self.sampling)?;
                return Ok(Found::sampled(sampled, log_evidence, None));
            }
            Method::Posterior => {
                let (sampled, log_evidence, updates) =
                    cpbl_sampling::by_posterior(task, self.sampling, self.detail)?;
                return Ok(Found::sampled(sampled, log_evidence, Some(updates)));
            }
        };
        Ok(Found { estimates: estimates?, sampled: None, updates: None })
    }

    /// Where a method for networks has not kept to what the labels say.
    pub fn warning(self, grounding: &Grounding) -> Option<Fault> {
        let (label, method) = (self.polytree?.tied_label(grounding.labels())?, self.method);
        let message = format!(
            "{method} takes the rows of the tables to be independent, but a label is shared or correlated"
        );
        let fault = Fault::new(message).at(grounding.origin(label).span, "this label");
        Some(fault.help("the methods cpb and mc take that into account"))
    }
}
