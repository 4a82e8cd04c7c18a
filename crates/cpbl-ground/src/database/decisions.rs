//! `decision(d).`, which is another way to write `?::d.`

use cpbl_base::Span;

use super::statement::{Head, can_be_head};
use super::{Database, Statement, USER};
use crate::lower::Placed;
use crate::term::{Term, Terms};

impl Database {
    /// A program may also use `decision/1` as it would any other predicate. So a clause declares a decision only if
    /// the program has utilities, and nothing else defines that atom's predicate.
    pub(super) fn declare_decisions(&mut self, terms: &mut Terms) {
        self.written_decision = self.first_decision();
        if !(terms.has_atom("decision") && terms.has_atom("utility")) {
            return;
        }
        let [declarations, utilities] = [("decision", 1), ("utility", 2)]
            .map(|(name, arity)| self.predicate(terms.atom(name), arity, USER));
        if !self.predicates[utilities].is_defined() {
            return;
        }
        let mut declared = Vec::new();
        for clause in self.predicates[declarations].clauses.clone() {
            let clause = self.clauses[clause];
            let atom = terms.arguments(clause.head)[0];
            if self.labelled(clause).is_none() && can_be_head(terms, atom) {
                let predicate = self.predicate_of(terms, atom, USER);
                let is_new = !self.predicates[predicate].is_defined();
                declared.extend(clause.statement.filter(|_| is_new).map(|statement| (statement, atom)));
            }
        }
        for (statement, atom) in declared {
            let Statement { span, body, module } = self.statements[statement];
            let names: Vec<Term> = self.variables[statement].iter().map(|variable| variable.name).collect();
            let parts = (&[Head::decision(atom, span)][..], Placed::nowhere(body));
            self.add_clauses(terms, parts, &names, span, module, |_, named, _| named);
        }
    }

    /// Where the first decision is, however it is written.
    pub fn first_decision(&self) -> Option<Span> {
        self.decisions.keys().next().map(|&statement| self.labels[statement][0].1)
    }
}
