//! A clause without `;`, and with its equalities and its helper predicates worked in.
//!
//! ```text
//! path(A, B) :- edge(A, B) ; via(A, _, B).               path(A, B) :- edge(A, B).
//! via(X, Y, Z) :- path(X, M), Y = M, path(Y, Z).    →    path(A, B) :- path(A, M), path(M, B).
//! ```
//!
//! This is unfolding (Tamaki and Sato, "Unfold/fold transformation of logic programs", 1984). Goals can tell whether
//! a variable has a value, so they keep their order, and an equality is solved only if no earlier goal would notice.

use super::Rewriter;
use crate::database::{Clause, ClauseId, Database, Goal, GoalId, GoalKind, LIBRARY, PROVED, PredicateId};
use crate::term::{Bindings, Term, Terms, atom};

/// A body with more goals than this, over all its branches, is left as it is. A plain bound, not tuned.
const MOST_GOALS: usize = 256;
/// A predicate with more clauses than this is data, and no helper. A plain bound, not tuned.
const MOST_HELPER_CLAUSES: usize = 8;

/// One way through the disjunctions of a clause.
#[derive(Clone, Debug)]
pub struct Branch {
    pub head: Term,
    /// In the order in which they run. Their links to the next mean nothing.
    pub goals: Vec<Goal>,
    pub variables: usize,
}

impl Branch {
    /// The branches of a clause from one of its goals on; `None` if there are too many.
    pub fn from_goal(database: &Database, clause: Clause, first: GoalId) -> Option<Vec<Branch>> {
        let (mut branches, mut unfinished, mut size) = (Vec::new(), vec![(Vec::new(), first)], 0);
        while let Some((mut goals, id)) = unfinished.pop() {
            size += 1;
            match database.goals.get(id) {
                _ if size > MOST_GOALS => return None,
                None => {
                    branches.push(Branch { head: clause.head, goals, variables: clause.variables as usize })
                }
                Some(&Goal { kind: GoalKind::Either(left, right), .. }) => {
                    unfinished.extend([(goals.clone(), right), (goals, left)]);
                }
                Some(&goal) => {
                    goals.push(goal);
                    unfinished.push((goals, goal.next));
                }
            }
        }
        Some(branches)
    }

    pub fn all(database: &Database, clause: ClauseId) -> Option<Vec<Branch>> {
        Self::from_goal(database, database.clauses[clause], database.clauses[clause].body)
    }

    /// The head, and then the goals.
    pub fn terms(&self) -> impl Iterator<Item = Term> {
        [self.head].into_iter().chain(self.goals.iter().map(|goal| goal.term))
    }

    /// Whether a term is a variable that occurs only once.
    pub fn is_void(&self, terms: &Terms, term: Term) -> bool {
        term.is_variable() && terms.occurrences(term, self.terms()) == 1
    }

    pub fn map(&mut self, mut change: impl FnMut(Term) -> Term) {
        self.head = change(self.head);
        self.goals.iter_mut().for_each(|goal| goal.term = change(goal.term));
    }

    /// A copy whose variables are numbered from `first`.
    pub fn shifted(&self, terms: &mut Terms, first: usize) -> Branch {
        let mut copy = Branch { variables: first + self.variables, ..self.clone() };
        copy.map(|term| Bindings::shifted(terms, term, first).0);
        copy
    }

    /// Applies the equality at a position to the whole branch. `None` if it fails; `false` if it has to stay.
    fn solve(&mut self, terms: &mut Terms, position: usize, [left, right]: [Term; 2]) -> Option<bool> {
        let (before, mut after) = (Bindings::unbound(self.variables), Bindings::unbound(self.variables));
        after.unify(terms, left, right).then_some(())?;
        let earlier = terms.tuple(self.terms().take(position + 1));
        if position > 0 && before.canonical(terms, earlier) != after.canonical(terms, earlier) {
            return Some(false);
        }
        self.goals.remove(position);
        self.map(|term| after.resolve(terms, term));
        Some(true)
    }
}

impl Rewriter<'_> {
    /// The branches of an unlabelled clause, where `is_helper` says which calls to replace by their clauses.
    pub(super) fn unfold_clause(
        &mut self,
        clause: ClauseId,
        is_helper: &impl Fn(&Self, &Branch, Goal, PredicateId) -> bool,
    ) -> Option<Vec<Branch>> {
        self.database.labelled(self.database.clauses[clause]).is_none().then_some(())?;
        self.unfold(Branch::all(self.database, clause)?, is_helper)
    }

    pub(super) fn unfold(
        &mut self,
        branches: Vec<Branch>,
        is_helper: &impl Fn(&Self, &Branch, Goal, PredicateId) -> bool,
    ) -> Option<Vec<Branch>> {
        let (mut finished, mut steps) = (Vec::new(), 0..MOST_GOALS);
        let mut unfinished: Vec<_> = branches.into_iter().rev().map(|branch| (branch, 0)).collect();
        while let Some((mut branch, position)) = unfinished.pop() {
            steps.next()?;
            let Some(&goal) = branch.goals.get(position) else {
                finished.push(branch);
                continue;
            };
            let is_call = matches!(goal.kind, GoalKind::Call(_));
            let callee = self.database.callee(self.terms, goal);
            match *self.terms.parts(goal.term) {
                [atom::UNIFY, left, right] if is_call => {
                    let is_gone = branch.solve(self.terms, position, [left, right]);
                    unfinished.extend(is_gone.map(|is_gone| (branch, position + usize::from(!is_gone))));
                }
                _ => match callee
                    .filter(|&it| is_call && self.can_inline(it) && is_helper(self, &branch, goal, it))
                {
                    Some(helper) => {
                        let inlined = self.inline(&branch, position, helper)?;
                        unfinished.extend(inlined.into_iter().rev().map(|branch| (branch, position)));
                    }
                    None => unfinished.push((branch, position + 1)),
                },
            }
        }
        Some(finished)
    }

    fn can_inline(&self, predicate: PredicateId) -> bool {
        self.database.predicates[predicate].clauses.len() <= MOST_HELPER_CLAUSES
            && !self.calls.calls_itself(predicate)
            && self.database.is_certain(predicate)
    }

    /// Replaces a call by each branch of its predicate, after an equality with that branch's head.
    fn inline(&mut self, caller: &Branch, position: usize, helper: PredicateId) -> Option<Vec<Branch>> {
        let (call, mut inlined) = (caller.goals[position], Vec::new());
        let kind = GoalKind::Call(self.database.predicate(atom::UNIFY, 2, LIBRARY));
        for &clause in &self.database.predicates[helper].clauses {
            for branch in Branch::all(self.database, clause)? {
                let Branch { head, goals, variables } = branch.shifted(self.terms, caller.variables);
                let entry = Goal { kind, term: self.terms.compound(&[atom::UNIFY, call.term, head]), ..call };
                let goals =
                    [&caller.goals[..position], &[entry], &goals, &caller.goals[position + 1..]].concat();
                inlined.push(Branch { head: caller.head, goals, variables });
            }
        }
        Some(inlined)
    }

    /// Makes a branch the last clause of a predicate. It takes its place in the text from `source`.
    pub(super) fn add_clause(&mut self, predicate: PredicateId, branch: &Branch, source: ClauseId) {
        let link = |next, &goal: &Goal| self.database.goals.push(Goal { next, ..goal });
        let (body, variables) = (branch.goals.iter().rev().fold(PROVED, link), branch.variables as u32);
        let clause = Clause { head: branch.head, body, variables, ..self.database.clauses[source] };
        self.database.file(predicate, clause);
    }
}
