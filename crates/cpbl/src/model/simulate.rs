//! From a question to its answers by simulation, which needs only the ground rules.

use std::time::Instant;

use cpbl_base::{Cause, Fault, FaultKind, Result};
use cpbl_circuit::Compiled;
use cpbl_cpb::Task;
use cpbl_program::{Grounding, Literal};
use cpbl_simulate::Simulated;
use cpbl_text::figures::{level, rough};

use super::conflict::impossible;
use super::warnings::{about, named, round_up, unmatched_covariance};
use crate::fitting::Fitting;
use crate::{Answer, Answers, Basis, GroundProgram, Question, Simulation, Stage, StandardError};

/// How many times the samples a warning suggests.
const MORE: f64 = 10.0;

/// The answers, with only their own warnings and stages.
pub fn answers(ground: &GroundProgram, question: &Question, observed: &[Option<bool>]) -> Result<Answers> {
    let (start, grounding, sampling) = (Instant::now(), &ground.grounding, question.sampling());
    ground.require_rules()?;
    if sampling.samples.is_some_and(|samples| samples < 2) {
        return Err(Fault::new("a variance needs at least 2 samples"));
    }
    let (program, labels) = (&grounding.program, grounding.labels());
    let more: Vec<Literal> =
        program.observables.iter().zip(observed).filter_map(|(it, &value)| Some(it.signed(value?))).collect();
    let found =
        cpbl_simulate::simulate(program, labels, &more, sampling, &question.limits.0).map_err(|fault| {
            if fault.kind != FaultKind::ImpossibleEvidence {
                return fault;
            }
            // Naming the observations that clash takes circuits, which are made only if they are small.
            let mut limits = question.limits.0.clone();
            limits.compiling = Some(1 << 20);
            impossible(grounding, Task { observed, ..Task::new(&Compiled::default(), labels, &limits) })
        })?;

    let fitting = Fitting::new(question, ground.prior);
    let answer = |(&target, Simulated { sample, variance_error, always }): (_, &Simulated)| {
        let mut answer = fitting.answer(grounding.text(target), sample.moments, Some(sample));
        answer.standard_error = Some(StandardError { mean: sample.mean_error, variance: *variance_error });
        answer.note = answer.note.filter(|_| always.is_none());
        answer
    };
    let queries = grounding.queries.iter().zip(&found.queries).map(answer).collect();
    let mut answers = Answers::new(question.method, found.log_evidence.0, queries);
    let simulation = Simulation {
        samples: found.samples,
        worlds: found.worlds,
        effective_worlds: found.effective_worlds,
        evidence_error: found.log_evidence.1,
        timed_out: found.is_cut_short,
    };
    let mut warnings = Vec::from_iter(found.unmatched.map(|label| unmatched_covariance(grounding, label)));
    warnings.extend(found.may_miss_worlds.then(missed_worlds));
    warnings.extend(doubts(grounding, &answers.queries, &found.queries, simulation));
    answers.warnings = warnings.iter().map(|fault| ground.warning(fault)).collect();
    let size = format!("{} samples, {} worlds", found.samples, found.worlds);
    (answers.simulation, answers.stages) =
        (Some(simulation), vec![Stage::new("simulate", start.elapsed(), size)]);
    Ok(answers)
}

fn missed_worlds() -> Fault {
    Fault::new(
        "the evidence is so rare that worlds which were never drawn may explain it better, and the errors do not allow for that",
    )
    .help("check with an exact method on a smaller program, or observe less")
}

fn doubts(
    grounding: &Grounding,
    answers: &[Answer],
    found: &[Simulated],
    simulation: Simulation,
) -> Vec<Fault> {
    let (samples, mut faults) = (simulation.samples, Vec::new());
    let mut remedy = Cause::TooFewSamples { wanted: round_up(MORE * samples as f64) };
    if simulation.timed_out {
        remedy = Cause::TimeLimit;
        let message = format!("the time limit ended the simulation after {samples} samples of the labels");
        faults.push(Fault::new(message).because(Cause::TimeLimit));
    }
    let having = |always| Vec::from_iter((0..found.len()).filter(|&at| found[at].always == always));
    for (value, unseen) in [(false, "true"), (true, "false")] {
        let queries = having(Some(value));
        faults.extend(queries.first().map(|&first| {
            let (interval, side) = (answers[first].interval, if value { "lower" } else { "upper" });
            let message = format!(
                "no world made {} {unseen}, so there is only a bound: the {side} end of the interval, {}",
                named(grounding, queries.iter().copied()),
                rough(if value { interval.lower } else { interval.upper }),
            );
            about(grounding, first, message, remedy.clone())
        }));
    }
    let mut queries = having(None);
    queries.retain(|&at| answers[at].interval.basis == Basis::Rough);
    faults.extend(queries.first().map(|&first| {
        let message = format!(
            "the interval is rough for {}: {samples} samples, with the noise of their worlds, are too few for {}",
            named(grounding, queries.iter().copied()),
            level(answers[first].interval.level),
        );
        about(grounding, first, message, remedy)
    }));
    faults
}
