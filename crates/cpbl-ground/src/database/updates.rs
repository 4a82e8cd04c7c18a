//! Adding and removing clauses once the program is loaded.

use cpbl_base::{Fault, Result, Span};

use super::statement::{Heads, read_heads};
use super::{ClauseId, Database, Module, PredicateId, StatementId};
use crate::lower::Placed;
use crate::term::{Term, Terms, atom};

impl Database {
    pub(super) fn declare_dynamic(&mut self, predicate: PredicateId) {
        self.predicates[predicate].is_dynamic = true;
    }

    /// Adds a fact, a rule or an annotated disjunction, whose variables are numbered from 0.
    /// Returns whether answers that were found before may no longer be right.
    pub fn assert(&mut self, terms: &mut Terms, statement: Term, span: Span, module: Module) -> Result<bool> {
        let (all_heads, body) = match *terms.parts(statement) {
            [atom::IF | atom::ARROW, heads, body] => (heads, body),
            _ => (statement, atom::TRUE),
        };
        // A term that was built may repeat its parts exponentially often.
        terms.check_length(&[statement])?;
        let (mut written, mut unread, mut heads) = (Vec::new(), vec![all_heads], Heads::new());
        while let Some(head) = unread.pop() {
            match *terms.parts(head) {
                [atom::OR, left, right] => unread.extend([right, left]),
                [atom::LABELLED, label, head] => {
                    written.push((Some(Placed::nowhere(label)), Placed::nowhere(head)))
                }
                _ => written.push((None, Placed::nowhere(head))),
            }
        }
        read_heads(terms, written.into_iter(), |_| span, &mut heads)?;
        if heads.iter().any(|head| head.is_negated) {
            return Err(Fault::new("a clause with a negated head cannot be asserted")
                .help("write that clause in the program, and assert the facts that its body reads"));
        }
        self.first_asserted.get_or_insert(self.statements.next_idx());
        let (names, mut is_stale) = (vec![terms.atom("_"); terms.variable_count(statement)], false);
        self.add_clauses(
            terms,
            (&heads, Placed::nowhere(body)),
            &names,
            span,
            module,
            |database, named, _| {
                is_stale |= database.prepare_change(named);
                database.holder(named)
            },
        );
        Ok(is_stale)
    }

    /// Removes some clauses of a predicate, which are in increasing order. Returns what [`assert`](Self::assert) does.
    pub fn retract(&mut self, named: PredicateId, clauses: &[ClauseId]) -> bool {
        let (is_stale, holder) = (self.prepare_change(named), self.holder(named));
        self.predicates[holder].clauses.retain(|clause| clauses.binary_search(clause).is_err());
        is_stale
    }

    /// The predicate that has the clauses that are written for this one, but for those with negated heads.
    pub fn holder(&self, named: PredicateId) -> PredicateId {
        self.causes.get(&named).copied().unwrap_or(named)
    }

    fn prepare_change(&mut self, named: PredicateId) -> bool {
        let (is_new, holder) = (!self.predicates[named].is_defined(), self.holder(named));
        if is_new {
            // Calls that have found nothing, or a library's predicate of this name, must look again.
            let looked_up = self.predicates.iter_mut().filter(|it| it.is_named);
            looked_up.for_each(|predicate| predicate.definition = None);
        }
        self.declare_dynamic(named);
        self.indexes.forget(holder);
        is_new || self.predicates[holder].is_read
    }

    pub fn forget_reads(&mut self) {
        self.predicates.iter_mut().for_each(|predicate| predicate.is_read = false);
    }

    pub fn is_asserted(&self, statement: StatementId) -> bool {
        self.first_asserted.is_some_and(|first| statement >= first)
    }
}
