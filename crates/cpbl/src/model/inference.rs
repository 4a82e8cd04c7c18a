//! The steps from a question to its answers: run the method, sample if it has not, fit, warn and explain.

use std::time::Instant;

use cpbl_base::{Cause, Fault, FaultKind, Result, parallel};
use cpbl_cpb::{Detail, Estimate, Estimates, Task};
use cpbl_labels::Labels;
use cpbl_sampling::{Sample, Sampled, Updated, Updates};

use super::conflict::impossible_with;
use super::methods::{Engine, Found};
use super::warnings;
use crate::explain::{describe, explain};
use crate::fitting::Fitting;
use crate::{Answer, Answers, GroundProgram, LabelUpdate, Marginal, Method, Posterior, Question, Stage};

/// One question on its way to its answers.
pub struct Inference<'a> {
    ground: &'a GroundProgram,
    question: &'a Question,
    task: Task<'a>,
    warnings: Vec<Fault>,
    stages: Vec<Stage>,
}

impl<'a> Inference<'a> {
    pub fn new(ground: &'a GroundProgram, question: &'a Question, task: Task<'a>) -> Self {
        Self { ground, question, task, warnings: Vec::new(), stages: Vec::new() }
    }

    /// The answers, with only their own warnings and stages.
    pub fn answers(mut self) -> Result<Answers> {
        let Self { ground, question, task, .. } = self;
        let (grounding, method) = (&ground.grounding, question.method);
        let Found { estimates, sampled, updates } = self.evaluate()?;
        let sampled = if method.is_first_order() { self.sample(&estimates)? } else { sampled };
        let sampled = sampled.filter(|_| method.is_sampled() || question.is_calibrated());
        let queries = self.fit(&estimates.queries, sampled.as_ref().map_or(&[], |it| &it.queries))?;
        let mut answers = Answers::new(method, estimates.log_evidence, queries);
        answers.posterior = updates.as_ref().map(|updates| self.posterior(updates, &answers.queries));

        let unmatched = sampled.and_then(|it| it.unmatched);
        self.warnings.extend(unmatched.map(|label| warnings::unmatched_covariance(grounding, label)));
        // `mc` draws as many as it is told to, and its basis says if they are few.
        if method != Method::Mc {
            let too_few = warnings::too_few_samples(grounding, &answers.queries, question.sampling());
            self.warnings.extend(too_few.or_else(|| warnings::collapsed(answers.posterior.as_ref()?)));
        }
        if question.needs_slopes() {
            // Explanations are CPB's, whatever the method, on the labels as the method leaves them.
            let updated = updates.map(|updates| updates.applied_to(task.labels));
            let task = Task { labels: updated.as_ref().unwrap_or(task.labels), ..task };
            let by_cpb =
                if method == Method::Cpb { estimates } else { cpbl_cpb::by_gradients(task, Detail::Slopes)? };
            explain(ground, question, task, &by_cpb.queries, &mut answers)?;
        }
        answers.warnings = self.warnings.iter().map(|fault| ground.warning(fault)).collect();
        answers.stages = self.stages;
        Ok(answers)
    }

    fn evaluate(&mut self) -> Result<Found> {
        let (start, Self { ground, question, task, .. }) = (Instant::now(), &*self);
        let polytree = question.method.needs_polytree().then(|| ground.polytree()).transpose()?;
        let engine = Engine::new(question, ground.prior, polytree.as_ref());
        let found = ground.exactly(task.limits, || engine.run(*task)).map_err(|fault| match fault.kind {
            FaultKind::ImpossibleEvidence => {
                let cnf = ground.attachment.as_ref().and_then(|file| file.as_cnf());
                impossible_with(&ground.grounding, cnf, *task)
            }
            _ => fault,
        })?;
        let size = format!("{} queries by {}", found.estimates.queries.len(), question.method);
        self.warnings.extend(engine.warning(&ground.grounding));
        self.stages.push(Stage::new("evaluate", start.elapsed(), size));
        Ok(found)
    }

    /// A sample of first-order answers, for their intervals and to check their moments, if either is wanted.
    fn sample(&mut self, Estimates { log_evidence, queries }: &Estimates) -> Result<Option<Sampled>> {
        let (start, Self { ground, question, task, .. }) = (Instant::now(), &*self);
        let (is_calibrated, sampling) = (question.is_calibrated(), question.sampling());
        let sampled = match (is_calibrated, question.probe) {
            (true, _) => cpbl_sampling::calibrate(*task, queries, *log_evidence, sampling),
            (false, true) => cpbl_sampling::probe(*task, queries, sampling),
            (false, false) => return Ok(None),
        };
        let checked = sampled.and_then(|sampled| {
            let check = || {
                warnings::first_order(&ground.grounding, *task, (queries, &sampled.queries), is_calibrated)
            };
            Ok((question.probe.then(check).transpose()?, sampled))
        });
        let (warnings, sampled) = match checked {
            Ok(checked) => checked,
            // The means and the variances are in, and are worth having.
            Err(fault) => {
                let cause = fault.cause.clone().filter(Cause::is_memory).ok_or(fault)?;
                let message = "there is too little memory for samples, so the intervals are the fitted betas', unchecked";
                self.warnings.push(Fault::new(message).because(cause));
                return Ok(None);
            }
        };
        self.warnings.extend(warnings.into_iter().flatten());
        if let Some(most) =
            sampled.queries.iter().map(|it| it.interval.samples).max().filter(|&most| most > 0)
        {
            let name = if is_calibrated { "calibrate" } else { "probe" };
            self.stages.push(Stage::new(name, start.elapsed(), format!("up to {most} samples")));
        }
        Ok(Some(sampled))
    }

    fn fit(&self, estimates: &[Estimate], samples: &[Sample]) -> Result<Vec<Answer>> {
        let (grounding, fitting) = (&self.ground.grounding, Fitting::new(self.question, self.ground.prior));
        let (positions, meter) =
            (Vec::from_iter(0..estimates.len()), self.task.limits.stage("fitting intervals"));
        let work = if samples.is_empty() { Fitting::WORK } else { 1 };
        parallel::map(
            &positions,
            work * positions.len(),
            || meter.clone(),
            |meter, &at| {
                meter.tick(work, || format!("{} answers", positions.len()))?;
                Ok(fitting.answer(
                    grounding.text(grounding.queries[at]),
                    estimates[at].moments,
                    samples.get(at),
                ))
            },
        )
    }

    fn posterior(&self, Updates { samples, labels: updated, .. }: &Updates, answers: &[Answer]) -> Posterior {
        let labels = self.task.labels;
        let descriptions = describe(updated.iter().map(|it| it.label), self.ground, labels);
        let update = |updated: &Updated| {
            let description = &descriptions[&updated.label];
            LabelUpdate {
                label: description.label.clone(),
                file: description.file.clone(),
                line: description.line,
                prior: prior(labels, updated.label),
                posterior: Marginal {
                    means: updated.means.clone(),
                    standard_deviations: updated.standard_deviations.clone(),
                    alphas: updated.alphas(),
                },
            }
        };
        let of_answers =
            answers.iter().filter_map(|answer| Some(answer.interval().precision?.effective_samples));
        let effective_samples =
            of_answers.chain(updated.iter().map(|it| it.effective)).fold(*samples as f64, f64::min);
        Posterior { samples: *samples, effective_samples, labels: updated.iter().map(update).collect() }
    }
}

fn prior(labels: &Labels, label: cpbl_labels::LabelId) -> Marginal {
    Marginal {
        means: labels.parts(label).map(|it| labels.mean(it)).collect(),
        standard_deviations: labels.parts(label).map(|it| labels.covariance(it, it).sqrt()).collect(),
        alphas: labels.alphas(label).to_vec(),
    }
}
