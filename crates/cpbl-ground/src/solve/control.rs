//! The builtins that need more than their arguments: they call goals, read the database or talk to the host.
//!
//! Those that call goals reduce to tabling and negation, by Prolog's usual definitions. `forall(p(X), q(X))` is
//! `\+ (p(X), \+ q(X))`. `call((a, b))` compiles the clause `(a, b) :- a, b`, and solves it in a table of its own.
//! That costs a table for each such goal, and in return the solver never calls itself, however they are nested.

use cpbl_base::Fault;
use cpbl_program::Literal;

use super::continuation::{Continuation, Step};
use super::solver::Solver;
use super::tables::{Answer, Answers};
use crate::builtins::{Builtin, Control};
use crate::database::{Definition, Module, USER};
use crate::term::{Term, atom};

impl Solver<'_> {
    pub(super) fn control(
        &mut self,
        cont: &mut Continuation,
        kind: Control,
        call: Term,
        module: Module,
    ) -> Step {
        let call = cont.bindings.resolve(&mut self.terms, call);
        let arguments = self.terms.arguments(call).to_vec();
        let span = self.span(cont.table, cont.goal);
        match kind {
            Control::Call | Control::TryCall => return self.call_closure(cont, kind, &arguments),
            Control::Forall => return self.forall(cont, arguments[0], arguments[1], module),
            Control::Possible => return self.possible(cont, call, arguments[0]),
            Control::Subquery => return self.subquery(cont, call, &arguments),
            Control::Clause => return self.clause(cont, call, &arguments),
            Control::Draw => return self.draw(cont, arguments[0], arguments[1], arguments[2]),
            Control::Sequence => {
                self.sequence += 1;
                let number = Answer::certain(Term::ordinal(self.sequence));
                return self.branch(cont, arguments[0], smallvec::smallvec![number]);
            }
            Control::Error => {
                return Err(Fault::new(self.terms.plain_text(&arguments, "")?).at(span, "raised here"));
            }
            // The rest have an effect, and then succeed.
            Control::Label => self
                .book
                .declare(&mut self.terms, arguments[0], arguments[1], span)
                .map_err(|fault| fault.or_at(span, "this declaration"))?,
            Control::Covariance => self.book.declare_covariance(call, span),
            Control::Write => self.host.write(&self.terms.plain_text(&arguments, "")?),
            Control::WriteLine => self.host.write(&(self.terms.plain_text(&arguments, "")? + "\n")),
            Control::DebugPrint => self.host.write(&(self.terms.plain_text(&arguments, " ")? + "\n")),
        }
        self.effects += 1;
        Ok(self.proceed(cont, Literal::TRUE))
    }

    /// `call(Closure, Extra…)`, and `try_call`, which fails if the predicate is undefined.
    fn call_closure(&mut self, cont: &mut Continuation, kind: Control, arguments: &[Term]) -> Step {
        let (closure, extra) = (arguments[0], &arguments[1..]);
        if !closure.is_callable() {
            let what = match closure.is_variable() {
                true => "an unbound variable".into(),
                false => format!("`{}`", self.terms.brief(closure)),
            };
            return Err(Fault::new(format!("{what} cannot be called as a goal"))
                .help("a goal is an atom or a compound term, whose name starts with a small letter"));
        }
        let parts = [&[self.terms.functor(closure)], self.terms.arguments(closure), extra].concat();
        let goal = self.terms.compound(&parts);
        // These have no definition, because they are compiled into the bodies that hold them.
        let is_inline = matches!(parts[..], [atom::AND | atom::OR, _, _] | [atom::NOT | atom::NOT_WORD, _]);
        match self.definition_of(goal, USER) {
            Definition::Undefined if kind == Control::TryCall && !is_inline => Ok(false),
            Definition::Clauses(predicate) => self.call_clauses(cont, predicate, goal),
            Definition::Builtin(Builtin::Pure(builtin)) => self.call_pure(cont, builtin, goal),
            _ => self.call_in_own_table(cont, goal, USER),
        }
    }

    fn forall(&mut self, cont: &mut Continuation, condition: Term, action: Term, module: Module) -> Step {
        let fails = self.terms.compound(&[atom::NOT, action]);
        let counterexample = self.terms.compound(&[atom::AND, condition, fails]);
        // Its variables are meant to be unbound, so this negation gets no warning.
        self.checked_negations.insert(cont.goal);
        self.negate(cont, counterexample, module)
    }

    /// `possible(Goal)` gives each answer of the goal as if it were certain.
    fn possible(&mut self, cont: &mut Continuation, call: Term, goal: Term) -> Step {
        let Some(table) = self.complete_table_of(cont, goal, USER, self.listing_mode(), call)? else {
            return Ok(false);
        };
        let answers = self.plain_answers(table)?.into_iter().map(|answer| Answer::certain(answer.term));
        self.branch(cont, goal, answers.collect())
    }

    /// `clause(Head, Body)` and `clause(Head, Body, Label)`.
    fn clause(&mut self, cont: &mut Continuation, call: Term, arguments: &[Term]) -> Step {
        let head = arguments[0];
        if !head.is_callable() {
            return Err(Fault::new("clause needs a head to look for")
                .help("give its name and arity, as in clause(p(_), Body)"));
        }
        let Definition::Clauses(predicate) = self.definition_of(head, USER) else { return Ok(false) };
        let mut found = Answers::new();
        for id in self.database.candidates(&mut self.terms, predicate, head).into_iter().rev() {
            let clause = self.database.clauses[id];
            let body = clause.statement.map_or(atom::TRUE, |it| self.database.statements[it].body);
            let label = match self.database.labelled(clause) {
                Some(statement) => self.database.labels[statement][clause.position as usize].0,
                None => self.terms.float(1.0),
            };
            let parts = [self.terms.functor(call), clause.head, body, label];
            found.push(Answer::certain(self.terms.compound(&parts[..=arguments.len()])));
        }
        self.branch(cont, call, found)
    }
}

#[cfg(test)]
mod tests {
    use crate::solve::tests::{answers, fault, probabilities};

    const FACTS: &str = "0.5::p(1). 0.25::p(2). n(1). n(2).";

    #[test]
    fn a_goal_means_the_same_however_it_is_called() {
        for body in ["p(X)", "call(p, X)", "call(call, call(p), X)", "G = (n(X), \\+ \\+ p(X)), G"] {
            assert_eq!(
                probabilities(&format!("{FACTS} q(X) :- {body}."), "q(_)"),
                "q(1) 0.5, q(2) 0.25",
                "{body}"
            );
        }
    }

    #[test]
    fn forall_needs_every_instance_and_possible_needs_none() {
        assert_eq!(probabilities(&format!("{FACTS} q :- forall(n(X), p(X))."), "q"), "q 0.125");
        assert_eq!(probabilities(&format!("{FACTS} q(X) :- possible(p(X))."), "q(_)"), "q(1) 1, q(2) 1");
    }

    #[test]
    fn only_try_call_passes_over_an_undefined_predicate() {
        assert_eq!(answers("q(1) :- try_call(missing). q(2) :- try_call((true, true)).", "q(_)"), ["q(2)"]);
        assert_eq!(fault("q :- call(missing).", "q"), "missing/0 is not defined");
    }
}
