//! The clauses of a program, compiled to goals and filed by predicate.

mod body;
mod calls;
mod clause;
mod decisions;
mod frame;
mod index;
mod inhibitors;
mod libraries;
mod load;
mod statement;
mod tables;
mod updates;

use std::collections::BTreeMap;

use cpbl_base::{Fault, HashMap, HashSet, IndexVec, Ragged, Span};
use smallvec::SmallVec;

pub use self::calls::CallGraph;
pub use self::clause::{
    Clause, ClauseId, Definition, Goal, GoalId, GoalKind, LIBRARY, Module, PROVED, Predicate, PredicateId,
    Statement, StatementId, USER, Variable,
};
pub use self::index::{Candidates, Positions, positions_where};
pub use self::libraries::library_defining;
pub use self::load::load;
pub use self::statement::can_be_head;
use crate::builtins;
use crate::term::{Term, Terms, atom};

/// How many predicates are found without hashing. Not tuned.
const RECENT: usize = 32;

#[derive(Debug, Default)]
pub struct Database {
    pub predicates: IndexVec<PredicateId, Predicate>,
    pub clauses: IndexVec<ClauseId, Clause>,
    pub goals: IndexVec<GoalId, Goal>,
    pub statements: IndexVec<StatementId, Statement>,
    /// One for each head; none for a certain clause.
    pub labels: Ragged<StatementId, (Term, Span)>,
    pub variables: Ragged<StatementId, Variable>,
    /// The heads of each statement whose labels are `?`.
    pub decisions: BTreeMap<StatementId, Vec<Term>>,
    /// The first `?` of the text.
    pub written_decision: Option<Span>,
    pub directives: Vec<ClauseId>,
    pub warnings: Vec<Fault>,
    /// Set by `unknown(fail)`.
    pub undefined_fails: bool,
    by_name: HashMap<(Term, usize, Module), PredicateId>,
    /// A cache of `by_name`, by the last bits of the name.
    recent: [Option<PredicateId>; RECENT],
    exports: HashSet<(Term, usize, Module)>,
    /// For a predicate with negated heads, the one that holds those clauses.
    inhibitors: BTreeMap<PredicateId, PredicateId>,
    /// Once those have been applied, the one that holds its other clauses.
    causes: HashMap<PredicateId, PredicateId>,
    /// The statements from this one on were asserted, and are in no text.
    first_asserted: Option<StatementId>,
    indexes: index::Indexes,
}

impl Database {
    /// The predicate that a name stands for in a module.
    pub fn predicate(&mut self, name: Term, arity: usize, module: Module) -> PredicateId {
        let is_shared = module > LIBRARY
            && (name == atom::QUERY
                || name == atom::EVIDENCE
                || self.exports.contains(&(name, arity, module)));
        let module = if is_shared || (name, arity) == (atom::SCOPE, 2) { USER } else { module };
        let is_it = |it: &Predicate| (it.name, it.arity, it.module) == (name, arity, module);
        let recent = &mut self.recent[name.payload() % RECENT];
        if let Some(id) = recent.filter(|&id| is_it(&self.predicates[id])) {
            return id;
        }
        *recent.insert(*self.by_name.entry((name, arity, module)).or_insert_with(|| {
            let (clauses, is_named) = (SmallVec::new(), name != atom::META);
            let definition = None;
            self.predicates.push(Predicate {
                name,
                arity,
                module,
                clauses,
                is_extensional: true,
                is_named,
                is_dynamic: false,
                is_read: false,
                definition,
            })
        }))
    }

    #[inline]
    pub fn predicate_of(&mut self, terms: &Terms, goal: Term, module: Module) -> PredicateId {
        self.predicate(terms.functor(goal), terms.arguments(goal).len(), module)
    }

    /// A module's own clauses come first, then the user's, then a library's, then a builtin.
    /// The result is kept, so this must wait until loading is over.
    #[inline]
    pub fn definition(&mut self, terms: &Terms, id: PredicateId) -> Definition {
        self.predicates[id].definition.unwrap_or_else(|| self.look_up(terms, id))
    }

    #[cold]
    fn look_up(&mut self, terms: &Terms, id: PredicateId) -> Definition {
        let Predicate { name, arity, module, .. } = self.predicates[id];
        let visible: &[Module] = if module == LIBRARY { &[LIBRARY] } else { &[module, USER, LIBRARY] };
        let mut candidates =
            visible.iter().filter_map(|&module| self.by_name.get(&(name, arity, module)).copied());
        let defined = candidates.find(|&candidate| self.predicates[candidate].is_defined());
        let builtin = || builtins::find(terms.name(name), arity).map(Definition::Builtin);
        let found = defined.map(Definition::Clauses).or_else(builtin).unwrap_or(Definition::Undefined);
        *self.predicates[id].definition.insert(found)
    }

    /// Like `alarm/0`.
    pub fn indicator(&self, terms: &Terms, id: PredicateId) -> String {
        format!("{}/{}", terms.brief(self.predicates[id].name), self.predicates[id].arity)
    }

    /// The clauses of a predicate that a call may match.
    pub fn candidates(&mut self, terms: &mut Terms, predicate: PredicateId, call: Term) -> Candidates {
        self.predicates[predicate].is_read = true;
        self.indexes.candidates(terms, predicate, &self.predicates[predicate].clauses, &self.clauses, call)
    }

    /// Keeps only the statements and the predicates' names, for messages.
    pub fn drop_clauses(&mut self) {
        (self.clauses, self.goals, self.indexes) = Default::default();
    }

    /// Where a clause is written. An alias or a row of a table has no statement, and so no place.
    pub fn span_of(&self, clause: ClauseId) -> Span {
        self.clauses[clause].statement.map(|statement| self.statements[statement].span).unwrap_or_default()
    }

    /// The statement of a probabilistic clause; `None` for a certain one.
    #[inline]
    pub fn labelled(&self, clause: Clause) -> Option<StatementId> {
        clause.statement.filter(|&statement| !self.labels[statement].is_empty())
    }

    /// Whether no clause of the predicate has a label.
    pub fn is_certain(&self, predicate: PredicateId) -> bool {
        self.predicates[predicate].clauses.iter().all(|&clause| self.labelled(self.clauses[clause]).is_none())
    }

    /// The predicate whose clauses a call or a negation runs, if it is not a builtin or a compound goal.
    pub fn callee(&mut self, terms: &Terms, goal: Goal) -> Option<PredicateId> {
        let named = match goal.kind {
            GoalKind::Call(predicate) => predicate,
            GoalKind::Not(module) if goal.term.is_callable() => self.predicate_of(terms, goal.term, module),
            _ => return None,
        };
        let Definition::Clauses(predicate) = self.definition(terms, named) else { return None };
        Some(predicate)
    }

    pub fn is_library_member(&self, terms: &Terms, predicate: PredicateId) -> bool {
        let Predicate { name, arity, module, .. } = self.predicates[predicate];
        (terms.name(name), arity, module) == ("member", 2, LIBRARY)
    }

    /// A predicate without clauses, which no goal of the program can name.
    pub fn unnamed_copy(&mut self, original: PredicateId) -> PredicateId {
        let definition = Some(Definition::Clauses(self.predicates.next_idx()));
        let clauses = SmallVec::new();
        self.predicates.push(Predicate {
            clauses,
            is_extensional: false,
            is_named: false,
            definition,
            ..self.predicates[original]
        })
    }

    #[inline]
    pub fn file(&mut self, predicate: PredicateId, clause: Clause) {
        let is_certain = self.labelled(clause).is_none();
        let predicate = &mut self.predicates[predicate];
        predicate.is_extensional &= is_certain && clause.body == PROVED;
        predicate.clauses.push(self.clauses.push(clause));
    }
}
