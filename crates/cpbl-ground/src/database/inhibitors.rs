//! Negated heads, as in `0.3::\+alarm :- rain`.

use super::{Clause, Database, Goal, GoalKind, PROVED, Predicate, PredicateId};
use crate::term::Terms;

impl Database {
    /// Turns each `p` with negated heads into `p :- causes of p, \+ inhibitors of p`.
    pub(super) fn apply_inhibitors(&mut self, terms: &mut Terms) {
        for (whole, inhibitors) in std::mem::take(&mut self.inhibitors) {
            let causes = self.unnamed_copy(whole);
            self.predicates[causes].clauses = std::mem::take(&mut self.predicates[whole].clauses);
            self.causes.insert(whole, causes);
            let Predicate { name, arity, module, .. } = self.predicates[whole];
            let head = terms.most_general(name, arity);
            // A negation finds its predicate by name, so the inhibitors are reached through a wrapper.
            let wrapper = terms.atom(&format!("$inhibits{}", inhibitors.index()));
            let wrapped = terms.compound(&[wrapper, head]);
            let mut goal = |kind, term, next| self.goals.push(Goal { kind, term, span: None, next });
            let body = goal(GoalKind::Call(inhibitors), head, PROVED);
            let not_inhibited = goal(GoalKind::Not(module), wrapped, PROVED);
            let caused = goal(GoalKind::Call(causes), head, not_inhibited);
            let clause = Clause { head, body, variables: arity as u32, statement: None, position: 0 };
            let wrapper = self.predicate(wrapper, 1, module);
            self.predicates[wrapper].is_named = false;
            self.file(wrapper, Clause { head: wrapped, ..clause });
            self.file(whole, Clause { body: caused, ..clause });
        }
    }

    pub(super) fn inhibitors_of(&mut self, whole: PredicateId) -> PredicateId {
        self.inhibitors.get(&whole).copied().unwrap_or_else(|| {
            let inhibitors = self.unnamed_copy(whole);
            self.inhibitors.insert(whole, inhibitors);
            inhibitors
        })
    }
}
