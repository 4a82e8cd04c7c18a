//! `subquery/2,3,5`, which gives a program the probability of one of its own goals.
//!
//! With `0.5::a.  0.5::b.  c :- a ; b.` the goal `subquery(a, P, [c])` completes the tables of `a` and `c`, extracts
//! their rules as a program of its own, and has the host answer that. It then succeeds, in every world, with P = 2/3.
//!
//! These are the meta-calls of De Raedt and Kimmig, "Probabilistic (logic) programming concepts", 2015, section 4.8.
//! Each one costs a compilation. `P` is a plain number, taken at the labels' means, so their uncertainty is lost in it,
//! and a warning says so.

use cpbl_base::{Fault, Result, Span};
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
        if let Some(&semiring) =
            arguments.get(3).filter(|&&it| !matches!(self.terms.name(it), "prob" | "logprob"))
        {
            return Err(Fault::new(format!(
                "a subquery in the semiring `{}` is not supported",
                self.terms.brief(semiring)
            ))
            .help("leave the last two arguments out, to get the probability"));
        }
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
        let (mut pairs, span) = (Answers::new(), self.span(cont.table, cont.goal));
        for (answer, value) in found[0].iter().zip(self.probabilities(roots, found[0].len(), span)?) {
            let value = self.terms.computed(&Number::Float(value));
            pairs.push(Answer::certain(self.terms.compound(&[atom::META, answer.term, value])));
        }
        let pattern = self.terms.compound(&[atom::META, query, probability]);
        self.branch(cont, pattern, pairs)
    }

    /// The probability of each of the first `count` roots, given the others.
    fn probabilities(&mut self, mut roots: Vec<Literal>, count: usize, span: Span) -> Result<Vec<f64>> {
        let Extract { rules, families, .. } = self.extract(&mut roots)?;
        let is_decision = |choice| self.decisions.binary_search_by_key(&choice, |it| it.choice).is_ok();
        if rules.probabilistic().any(|(_, _, outcome)| is_decision(outcome.choice)) {
            return Err(Fault::new("a subquery cannot depend on a decision")
                .help("give the goal a utility instead, which weighs it by its probability"));
        }
        let evidence = roots.split_off(count);
        // The choices are lent to the program, which saves a copy for each subquery.
        let choices = std::mem::take(&mut self.choices);
        let program =
            GroundProgram { rules, families, choices, queries: roots, evidence, observables: vec![] };
        program.debug_check(&self.book.set.labels);
        let probabilities = self.host.probabilities(&program, &self.book.set.labels);
        let mut is_uncertain = false;
        for weight in program.rules.probabilistic().map(|(_, _, outcome)| program.choices.weight(outcome)) {
            let labels = &self.book.set.labels;
            is_uncertain |= weight.parameter.is_some_and(|it| labels.strength(labels.owner(it)).is_finite());
            self.book.set.inline(weight);
        }
        if is_uncertain && self.checked_subqueries.insert(span) {
            self.warnings.push(
                Fault::new("a subquery takes each label at its mean, so the error bars leave out what goes through it")
                    .at(span, "this gives a plain number")
                    .help("query the goal itself; a threshold then gives the credence that it is above some value"),
            );
        }
        self.choices = program.choices;
        probabilities.inspect(|found| assert_eq!(found.len(), count, "the host answers each query"))
    }
}

#[cfg(test)]
mod tests {
    use crate::solve::tests::{ask, probabilities, solver};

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
    fn only_a_subquery_of_an_uncertain_label_warns_and_only_once() {
        for (goal, warnings) in [("a", 0), ("b(N)", 1)] {
            let mut solver =
                solver(&format!("0.5::a. beta(1, 1)::b(_). q :- between(1, 3, N), subquery({goal}, _)."));
            ask(&mut solver, "q").unwrap();
            assert_eq!(solver.warnings.len(), warnings);
        }
    }

    #[test]
    fn the_choices_are_intact_after_a_subquery() {
        assert_eq!(q("subquery(a, P), b, c"), "q(0.5) 0.5");
    }
}
