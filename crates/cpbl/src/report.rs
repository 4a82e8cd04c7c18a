//! Gathers what the report's page shows. `cpbl-report` draws it.

use cpbl_base::Result;
use cpbl_cpb::Detail;
use cpbl_labels::Beta;
use cpbl_report::{Page, Picture, Query};
use cpbl_sampling::{Sample, Sampling, USUAL_SAMPLES, complement, probability};

use crate::{Answer, Basis, Influence, Method, Model, Question};

/// Later queries get only their line in the overview, which keeps the page quick to open.
const MOST_PICTURES: usize = 500;
/// The most values that are sampled for all the queries together (128 MB of them), unless that leaves
/// fewer than `LEAST_SAMPLES` for each. These are plain bounds, and were not tuned.
const MOST_VALUES: usize = 1 << 24;
const LEAST_SAMPLES: usize = 500;

impl Model {
    /// Answers every query, as one page of HTML that works offline.
    ///
    /// It shows the evidence and, for each query, its interval, the fitted density, a histogram of the
    /// question's [`samples`](Question::samples), and the labels that the variance comes from.
    pub fn report(&self, question: &Question) -> crate::Result<String> {
        let answers = self.answer(&question.clone().explain(true).covariance(false))?;
        let affordable = (MOST_VALUES / answers.queries().len().max(1)).max(LEAST_SAMPLES);
        let samples = question.samples.unwrap_or(USUAL_SAMPLES).min(affordable);
        let samples = answers.posterior().map_or(samples, |posterior| posterior.samples);
        let mut queries: Vec<_> = answers.queries().iter().map(query).collect();
        for (query, answer) in queries.iter_mut().zip(answers.queries()).take(MOST_PICTURES) {
            query.influences = answer.explanation().into_iter().flatten().map(influence).collect();
        }
        let pictures =
            self.pictures(question, &queries, samples).map_err(|fault| self.ground.error(fault))?;
        let grounding = &self.ground.grounding;
        let stated = grounding.evidence.iter().map(|&target| match grounding.text(target) {
            text if text.starts_with("\\+") => (text[2..].to_owned(), false),
            text => (text, true),
        });
        let page = Page {
            title: self.ground.sources.iter().next().map_or("", |source| &source.name),
            method: answers.method().name(),
            warnings: answers.warnings().iter().map(ToString::to_string).collect(),
            evidence: stated.chain(question.observations.iter().cloned()).collect(),
            evidence_log_probability: answers.evidence_log_probability(),
            queries,
            pictures,
            samples,
            level: question.level,
        };
        Ok(page.render())
    }

    /// One for each of the first queries; `None` if it has no spread to draw.
    fn pictures(
        &self,
        question: &Question,
        queries: &[Query],
        samples: usize,
    ) -> Result<Vec<Option<Picture>>> {
        let observed = self.observed(&question.observations)?;
        let task = self.task(question, &observed)?;
        let sampling = Sampling { kept: MOST_PICTURES, ..Sampling::new(samples.max(2), question.seed) };
        let sampled = match question.method {
            Method::Posterior => cpbl_sampling::by_posterior(task, sampling, Detail::Variances)?.0,
            _ => cpbl_sampling::by_monte_carlo(task, sampling)?.0,
        };
        let draw = |(query, Sample { odds, .. }): (&Query, Sample)| {
            let is_complement = *odds.get(odds.len() / 2)? > 1.0;
            let values: Vec<f64> = match is_complement {
                true => odds.into_iter().rev().map(complement).collect(),
                false => odds.into_iter().map(probability).collect(),
            };
            Picture::new(query, question.level, &values, is_complement)
        };
        Ok(queries.iter().zip(sampled.queries).take(MOST_PICTURES).map(draw).collect())
    }
}

fn query(answer: &Answer) -> Query<'_> {
    Query {
        atom: answer.atom(),
        mean: answer.mean(),
        standard_deviation: answer.standard_deviation(),
        interval: (answer.interval().lower, answer.interval().upper),
        errors: answer.interval().precision.map(|it| (it.lower_error, it.upper_error)),
        is_fitted: answer.interval().basis == Basis::Fitted,
        note: answer.note(),
        beta: answer.beta().map(|it| Beta { alpha: it.alpha, beta: it.beta }),
        is_floored: answer.beta().is_some_and(|it| it.floored),
        threshold: answer.threshold().map(|it| (it.probability, it.credence)),
        credence_error: answer.threshold().and_then(|it| it.credence_error),
        influences: Vec::new(),
    }
}

fn influence(influence: &Influence) -> cpbl_report::Influence<'_> {
    cpbl_report::Influence {
        label: influence.label(),
        alphas: influence.alphas(),
        location: influence.location(),
        source: influence.source(),
        share: influence.share(),
        sensitivities: influence.sensitivities(),
        narrowings: influence.forecasts().iter().map(|it| it.narrowing).collect(),
    }
}
