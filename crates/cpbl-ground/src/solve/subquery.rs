//! `subquery/2,3,5`, which gives a program the probability of one of its own goals.
//!
//! With `0.5::a.  0.5::b.  c :- a ; b.` the goal `subquery(a, P, [c])` completes the tables of `a` and `c`, extracts
//! their rules as a program of its own, and has the host answer that. It then succeeds, in every world, with P = 2/3.
//!
//! These are the meta-calls of De Raedt and Kimmig, "Probabilistic (logic) programming concepts", 2015, section 4.8.
//! Each one costs a compilation. `P` is a plain number, taken at the labels' means, so their uncertainty is lost in it.

use cpbl_base::{Fault, Result};
use cpbl_program::{GroundProgram, Literal};

use super::continuation::{Continuation, Step};
use super::extract::Extract;
use super::solver::Solver;
use super::tables::{Answer, Answers};
use crate::database::USER;
use crate::term::{Number, Term, atom};

impl Solver<'_> {
    /// `subquery(Goal, Probability, Evidence)`. ProbLog's manual swaps the last two, so either order works.
    pub(super) fn subquery(&mut self, cont: &mut Continuation, call: Term, arguments: &[Term]) -> Step {
        let is_list = |term: Term| self.terms.elements(term).1 == atom::NIL;
        let (query, probability, evidence) = match *arguments {
            [query, probability] => (query, probability, atom::NIL),
            [query, probability, evidence, ..] if is_list(evidence) => (query, probability, evidence),
            [query, evidence, probability] if is_list(evidence) => (query, probability, evidence),
            _ => {
                return Err(Fault::new("the evidence of a subquery must be a list")
                    .help("write subquery(Goal, P, [a, \\+b])"));
            }
        };
        // The answers of the query, and then those of each goal of the evidence.
        let mut found: Vec<Vec<Answer>> = Vec::new();
        for goal in [query].into_iter().chain(self.terms.elements(evidence).0) {
            let Some(table) = self.complete_table_of(cont, goal, USER, self.listing_mode(), call)? else {
                return Ok(false);
            };
            found.push(match &self.plain_answers(table)?[..] {
                [] if goal.is_ground() => vec![Answer { term: goal, literal: Literal::FALSE }],
                answers => answers.to_vec(),
            });
        }
        let roots = found.iter().flatten().map(|answer| answer.literal).collect();
        let mut pairs = Answers::new();
        for (answer, value) in found[0].iter().zip(self.probabilities(roots, found[0].len())?) {
            let value = self.terms.computed(&Number::Float(value));
            pairs.push(Answer::certain(self.terms.compound(&[atom::META, answer.term, value])));
        }
        let pattern = self.terms.compound(&[atom::META, query, probability]);
        self.branch(cont, pattern, pairs)
    }

    /// The probability of each of the first `count` roots, given the others.
    fn probabilities(&mut self, mut roots: Vec<Literal>, count: usize) -> Result<Vec<f64>> {
        let Extract { rules, families, .. } = self.extract(&mut roots)?;
        let evidence = roots.split_off(count);
        // The choices are lent to the program, which saves a copy for each subquery.
        let choices = std::mem::take(&mut self.choices);
        let program =
            GroundProgram { rules, families, choices, queries: roots, evidence, observables: vec![] };
        program.debug_check(&self.book.set.labels);
        let probabilities = self.host.probabilities(&program, &self.book.set.labels);
        for (_, _, outcome) in program.rules.probabilistic() {
            self.book.set.inline(program.choices.weight(outcome));
        }
        self.choices = program.choices;
        probabilities.inspect(|found| assert_eq!(found.len(), count, "the host answers each query"))
    }
}

#[cfg(test)]
mod tests {
    use crate::solve::tests::probabilities;

    fn q(body: &str) -> String {
        probabilities(&format!("0.5::a. 0.5::b. c :- a ; b. 0.25::p(1). p(2). q(P) :- {body}."), "q(_)")
    }

    #[test]
    fn a_subquery_holds_in_every_world_and_takes_its_evidence_in_either_place() {
        assert_eq!(q("subquery(a, P, [c])"), "q(0.666666666666667) 1");
        assert_eq!(q("subquery(a, [c, \\+b], P)"), "q(1.0) 1");
    }

    #[test]
    fn each_answer_has_a_probability_and_a_ground_goal_without_one_has_zero() {
        assert_eq!(q("subquery(p(_), P)"), "q(0.25) 1, q(1.0) 1");
        assert_eq!(q("subquery(p(3), P)"), "q(0.0) 1");
    }

    #[test]
    fn the_choices_are_intact_after_a_subquery() {
        assert_eq!(q("subquery(a, P), b, c"), "q(0.5) 0.5");
    }
}
