//! Choosing a strategy, the values of the queries, or a world.

mod assess;
mod explain;

use std::path::PathBuf;
use std::time::Instant;

use cpbl_base::{Cause, Fault, FaultKind, HashSet};
use cpbl_choose::{Effort, Problem};
use cpbl_circuit::Compiled;
use cpbl_cpb::Task;
use cpbl_program::{Grounding, Literal};

use self::assess::{Assessment, Score};
use crate::model::impossible;
use crate::{GroundProgram, Method, Optimum, Program, Question, Result, Stage};

impl Program {
    /// The strategy of greatest expected utility, given the evidence. The program is written as for DT-ProbLog, and
    /// its queries play no part.
    ///
    /// The question gives the level and the kind of the interval, the samples, the seed, more evidence, and whether to
    /// explain. The program's limits bound the search for the optimum, and the question's bound the sampling.
    ///
    /// ```
    /// use cpbl::{Program, Question};
    ///
    /// let text = "counts(2, 6)::rain.  ?::umbrella.  wet :- rain, \\+umbrella.
    ///             utility(wet, -10).  utility(umbrella, -2).";
    /// let best = Program::new().text("umbrella.pl", text).decide(&Question::new())?;
    /// assert_eq!((best.get("umbrella"), best.value().mean), (Some(true), -2.0));
    /// // It is best unless the chance of rain is below 0.2.
    /// assert!((best.credence().unwrap() - 0.74).abs() < 0.02);
    /// # Ok::<(), cpbl::Error>(())
    /// ```
    pub fn decide(&self, question: &Question) -> Result<Optimum> {
        let ground = self.observing(question).for_deciding().ground()?;
        ground.choose(question, Score::Utility, |grounding, limits| {
            cpbl_choose::decide(grounding, Effort::USUAL, limits)
        })
    }

    /// The marginal MAP: the most probable joint value of the queries given the evidence, with all else summed out.
    /// The question is read as for [`decide`](Self::decide).
    ///
    /// ```
    /// let text = "0.4::sky(rain); 0.3::sky(fog); 0.3::sky(sun).  query(sky(rain)).";
    /// let best = cpbl::Program::new().text("sky.pl", text).map(&cpbl::Question::new())?;
    /// assert_eq!((best.get("sky(rain)"), best.value().mean), (Some(false), 0.6));
    /// # Ok::<(), cpbl::Error>(())
    /// ```
    pub fn map(&self, question: &Question) -> Result<Optimum> {
        self.observing(question).ground()?.choose(question, Score::Probability, |grounding, limits| {
            if grounding.queries.is_empty() {
                return Err(
                    Fault::new("the program has no query to choose a value for").because(Cause::NoQuery)
                );
            }
            cpbl_choose::map(grounding, queries(grounding).collect(), Effort::USUAL, limits)
        })
    }

    /// The most probable explanation: the likeliest outcome of every choice that the evidence or a query depends on,
    /// and the queries' values in that world. For a Bayesian network, it is the likeliest state of each such variable.
    /// The question is read as for [`decide`](Self::decide).
    ///
    /// ```
    /// let text = "0.1::burglary.  0.2::earthquake.  alarm :- burglary ; earthquake.  evidence(alarm).";
    /// let best = cpbl::Program::new().text("alarm.pl", text).mpe(&cpbl::Question::new())?;
    /// assert_eq!((best.get("burglary"), best.get("earthquake")), (Some(false), Some(true)));
    /// # Ok::<(), cpbl::Error>(())
    /// ```
    pub fn mpe(&self, question: &Question) -> Result<Optimum> {
        let ground = self.observing(question).ground()?;
        let mut ground = if ground.is_network { ground } else { ground.without_rewrites()? };
        if ground.grounding.evidence.is_empty() && ground.grounding.queries.is_empty() {
            let fault =
                Fault::new("the program has no evidence to explain, and no query").because(Cause::NoQuery);
            return Err(ground.error(fault));
        }
        ground.warnings.retain(|warning| !warning.is_caused_by(&Cause::NoQuery));
        ground.choose(question, Score::Probability, |grounding, limits| match ground.is_network {
            // Each row of a table is a choice, but only the rows that the parents pick belong in an explanation.
            true => cpbl_choose::map(grounding, states(grounding), Effort::USUAL, limits),
            false => cpbl_choose::mpe(grounding, Effort::USUAL, limits),
        })
    }

    /// The files that [`decide`](Self::decide) reads, with their texts. It is for the Python package alone, and no
    /// part of the public interface.
    #[doc(hidden)]
    pub fn files_for_deciding(&self) -> Result<Vec<(PathBuf, String)>> {
        let ground = self.clone().for_deciding().ground()?;
        Ok(ground.files.iter().map(|(path, text)| (path.into(), text.into())).collect())
    }

    fn observing(&self, question: &Question) -> Program {
        question
            .observations
            .iter()
            .fold(self.clone(), |program, (atom, value)| program.evidence(atom, *value))
    }
}

fn queries(grounding: &Grounding) -> impl Iterator<Item = (Literal, String)> {
    grounding
        .program
        .queries
        .iter()
        .zip(&grounding.queries)
        .map(|(&literal, &it)| (literal, grounding.text(it)))
}

/// A network's queries, and the other states that they or the evidence depend on.
fn states(grounding: &Grounding) -> Vec<(Literal, String)> {
    let is_state =
        |name| grounding.names.ground_atom(name).filter(|it| !cpbl_formats::network::is_auxiliary(it));
    let atoms = grounding
        .atom_names
        .iter_enumerated()
        .filter_map(|(atom, &name)| Some((atom.into(), is_state(name?)?.text)));
    let mut seen = HashSet::default();
    queries(grounding).chain(atoms).filter(|(_, text)| seen.insert(text.clone())).collect()
}

impl GroundProgram {
    fn choose(
        &self,
        question: &Question,
        score: Score,
        pose: impl FnOnce(&Grounding, &cpbl_base::Limits) -> cpbl_base::Result<Problem>,
    ) -> Result<Optimum> {
        let (start, grounding, limits) = (Instant::now(), &self.grounding, &self.limits.0);
        let problem =
            check(question).and_then(|()| pose(grounding, limits)).map_err(|fault| match fault.kind {
                FaultKind::ImpossibleEvidence => {
                    impossible(grounding, Task::new(&Compiled::default(), grounding.labels(), limits))
                }
                _ => self.with_largest_clause(fault),
            });
        let optimum = problem.and_then(|problem| {
            let stage = Stage::new(
                "maximise",
                start.elapsed(),
                format!("{}; {:?}", problem.size(), problem.techniques),
            );
            let mut optimum = Assessment { ground: self, question, problem: &problem, score }.optimum()?;
            optimum.warnings.splice(..0, self.warnings.iter().cloned());
            optimum.stages.splice(..0, self.stages.iter().cloned().chain([stage]));
            Ok(optimum)
        });
        optimum.map_err(|fault| self.error(fault))
    }
}

fn check(question: &Question) -> cpbl_base::Result<()> {
    if question.method != Method::Cpb || question.threshold.is_some() || question.covariance {
        return Err(
            Fault::new("choosing takes no method, no threshold and no covariances").help("leave them out")
        );
    } else if question.samples.is_some_and(|samples| samples < 2) {
        return Err(Fault::new("an interval needs at least 2 samples"));
    }
    question.check()
}
