//! From a problem that is solved at the labels' means to its [`Optimum`].

use std::time::Instant;

use cpbl_base::{Cause, Fault, Result};
use cpbl_choose::{Best, Contest, Drawn, Problem, normal_interval};
use cpbl_labels::Moments;
use cpbl_text::figures::level;

use super::explain::explain;
use crate::fitting::Fitting;
use crate::model::warnings::{round_up, unmatched_covariance};
use crate::optimum::OfKind;
use crate::{Basis, GroundProgram, Interval, Optimum, Precision, Question, RunnerUp, Stage, Value};

/// With fewer draws, a credence can be off by more than a twentieth.
const ENOUGH_FOR_A_CREDENCE: usize = 100;

/// What is maximised.
#[derive(Clone, Copy, PartialEq)]
pub enum Score {
    Utility,
    /// Its natural logarithm.
    Probability,
}

pub struct Assessment<'a> {
    pub ground: &'a GroundProgram,
    pub question: &'a Question,
    pub problem: &'a Problem,
    pub score: Score,
}

impl Assessment<'_> {
    /// With only its own warnings and stages.
    pub fn optimum(&self) -> Result<Optimum> {
        let (start, Self { ground, question, problem, .. }) = (Instant::now(), self);
        let best = problem.best(&mut question.limits.0.stage("evaluating"))?;
        let mut warnings =
            Vec::from_iter((problem.names.is_empty() && self.score == Score::Utility).then(no_decision));
        let drawn = self.draw(&mut warnings)?;
        let contest = drawn.as_ref().and_then(|drawn| drawn.contest);
        let samples = contest.map_or(0, |it| it.samples);
        let (value, log_interval) = self.value(&best, drawn.as_ref());
        warnings.extend(drawn.as_ref().and_then(|drawn| self.too_few_samples(value.interval, drawn.contest)));

        let named = |atom: usize, value: bool| Some((problem.names[atom].clone()?, value));
        let runner_up = best.runner_up.as_ref().map(|it| RunnerUp {
            changes: it.changes.iter().filter_map(|&atom| named(atom, !best.values[atom])).collect(),
            gap: it.gap,
            standard_deviation: it.standard_deviation,
        });
        let (credence, credence_error) = contest.map(|it| it.credence).unzip();
        let (regret, regret_error) = contest.map(|it| it.regret).unzip();
        Ok(Optimum {
            assignment: best
                .values
                .iter()
                .enumerate()
                .filter_map(|(atom, &value)| named(atom, value))
                .collect(),
            value,
            credence,
            of_kind: match self.score {
                Score::Utility => OfKind::Utility { regret, regret_error },
                Score::Probability => {
                    OfKind::Probability { log_probability: best.score.min(0.0), log_interval }
                }
            },
            warnings: warnings.iter().map(|fault| ground.warning(fault)).collect(),
            credence_error,
            samples,
            runner_up,
            explanation: question.explain.then(|| explain(ground, question, problem, samples)).transpose()?,
            stages: vec![Stage::new(
                "sample",
                start.elapsed(),
                format!("{samples} samples for the credence"),
            )],
        })
    }

    /// `None` if the draws do not fit the memory. The optimum is still worth having.
    fn draw(&self, warnings: &mut Vec<Fault>) -> Result<Option<Drawn>> {
        let grounding = &self.ground.grounding;
        match self.problem.draw(grounding.labels(), self.question.sampling(), &self.question.limits.0) {
            Ok(drawn) => {
                warnings.extend(drawn.unmatched.map(|label| unmatched_covariance(grounding, label)));
                Ok(Some(drawn))
            }
            Err(fault) => {
                let cause = fault.cause.clone().filter(Cause::is_memory).ok_or(fault)?;
                let message = "there is too little memory for samples, so the interval is fitted, and there is no credence";
                warnings.push(Fault::new(message).because(cause));
                Ok(None)
            }
        }
    }

    /// The value, and the interval of the score.
    fn value(&self, best: &Best, drawn: Option<&Drawn>) -> (Value, [f64; 2]) {
        let (sampling, is_utility) = (self.question.sampling(), self.score == Score::Utility);
        let of_score = |score: f64| if is_utility { score } else { score.min(0.0).exp() };
        // The derivative of the value by the score.
        let slope = |score: f64| if is_utility { 1.0 } else { of_score(score) };
        let (mean, standard_deviation) = (of_score(best.score), slope(best.score) * best.standard_deviation);
        let sampled = drawn.and_then(|drawn| drawn.interval).filter(|_| self.question.is_calibrated());
        let (scores, basis, precision) = match sampled {
            Some(found) => {
                let [lower_error, upper_error] = [0, 1].map(|end| slope(found.ends[end]) * found.errors[end]);
                let (samples, effective_samples) = (found.samples, found.effective);
                let basis = if found.is_trustworthy(sampling) { Basis::Sampled } else { Basis::Rough };
                (found.ends, basis, Some(Precision { samples, effective_samples, lower_error, upper_error }))
            }
            None if drawn.is_some_and(|it| it.interval.is_none()) => ([best.score; 2], Basis::Exact, None),
            None if is_utility || !standard_deviation.is_normal() => {
                (normal_interval(best.score, best.standard_deviation, sampling), Basis::Fitted, None)
            }
            None => {
                let moments = Moments { mean, complement: -best.score.exp_m1(), standard_deviation };
                let fitted =
                    Fitting::new(self.question, self.ground.prior).answer(String::new(), moments, None);
                ([fitted.interval.lower, fitted.interval.upper].map(f64::ln), Basis::Fitted, None)
            }
        };
        let [lower, upper] = scores.map(of_score);
        let interval = Interval { level: sampling.level, lower, upper, basis, precision };
        let value = Value { mean, variance: standard_deviation.powi(2), interval, standard_deviation };
        (value, scores.map(|score| score.min(0.0)))
    }

    fn too_few_samples(&self, interval: Interval, contest: Option<Contest>) -> Option<Fault> {
        let needed = self.question.sampling().needed();
        let (message, wanted) = match (contest, interval.precision) {
            (None, _) => (
                "there is no credence, as each sample of the labels takes a long search".into(),
                ENOUGH_FOR_A_CREDENCE,
            ),
            (_, Some(Precision { samples, .. })) if interval.basis == Basis::Rough => {
                let level = level(interval.level);
                (
                    format!("the interval is rough: {level} takes {needed} samples, and there are {samples}"),
                    needed,
                )
            }
            (Some(Contest { samples: samples @ 1..ENOUGH_FOR_A_CREDENCE, .. }), _) => (
                format!("the credence is rough, as it comes from only {samples} samples"),
                ENOUGH_FOR_A_CREDENCE,
            ),
            _ => return None,
        };
        Some(Fault::new(message).because(Cause::TooFewSamples { wanted: round_up(wanted as f64) }))
    }
}

fn no_decision() -> Fault {
    Fault::new("no utility depends on a decision, so this is just the expected utility")
        .help("mark what can be chosen, as in `?::umbrella.`")
}
