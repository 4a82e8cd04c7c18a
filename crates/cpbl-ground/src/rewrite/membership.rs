//! Recognises a test that a list lacks an element, whoever has written it.
//!
//! ```text
//! \+ member(X, L)           absent(X, L)       where   absent(_, []).
//! \+ memberchk(X, L)                                   absent(X, [Y|L]) :- X \= Y, absent(X, L).
//! ```
//!
//! What `visited` needs of such a test, on ground terms, is this: another element at the front of the list changes
//! nothing, and the element itself can only make the test fail.

use super::{Branch, Rewriter};
use crate::database::{Goal, GoalKind, PredicateId};
use crate::term::{Term, atom};

/// How many predicates may lie between a test and the recursion that makes it. A plain bound, not tuned.
const MOST_WRAPPERS: usize = 3;

impl Rewriter<'_> {
    /// The element that a goal finds absent from `list`.
    pub(super) fn absent_element(&mut self, goal: Goal, list: Term) -> Option<Term> {
        let &[first, second] = self.terms.arguments(goal.term) else { return None };
        let (element, list_position) = if second == list { (first, 1) } else { (second, 0) };
        (self.terms.arguments(goal.term)[list_position] == list && !self.terms.mentions(element, list))
            .then_some(())?;
        self.goal_tests(goal, list_position, false, MOST_WRAPPERS).then_some(element)
    }

    /// Whether a goal on an element and a list holds just if `is_member` is so.
    fn goal_tests(&mut self, goal: Goal, list_position: usize, is_member: bool, wrappers: usize) -> bool {
        let is_member = is_member != matches!(goal.kind, GoalKind::Not(_));
        let Some(predicate) = self.database.callee(self.terms, goal) else { return false };
        if self.database.is_library_member(self.terms, predicate) {
            return is_member && list_position == 1;
        }
        let clauses = self.database.predicates[predicate].clauses.clone();
        let branches = clauses.iter().map(|&clause| self.unfold_clause(clause, &|_, _, _, _| false));
        let Some(branches) = branches.collect::<Option<Vec<_>>>().map(|it| it.concat()) else { return false };
        if let [Branch { head, ref goals, .. }] = branches[..]
            && let ([inner], &[a, b]) = (&goals[..], self.terms.arguments(head))
            && (a.is_variable() && b.is_variable() && a != b && wrappers > 0)
        {
            let same_order = [[b, a], [a, b]].iter().position(|it| it == self.terms.arguments(inner.term));
            let position = same_order.map(|same| if same == 1 { list_position } else { 1 - list_position });
            return position.is_some_and(|it| self.goal_tests(*inner, it, is_member, wrappers - 1));
        }
        let cases = branches.iter().map(|branch| self.case(predicate, branch, list_position));
        let cases: Vec<Case> = cases.collect();
        cases.contains(&Case::Skips)
            && cases.contains(&Case::Finds) == is_member
            && !cases.contains(&Case::Other)
    }

    fn case(&mut self, predicate: PredicateId, branch: &Branch, list_position: usize) -> Case {
        let arguments = self.terms.arguments(branch.head);
        let (element, list) = (arguments[1 - list_position], arguments[list_position]);
        let [atom::CONS, first, rest] = *self.terms.parts(list) else {
            return if list == atom::NIL { Case::Ends } else { Case::Other };
        };
        if ![element, first, rest].iter().all(|it| it.is_variable()) || [element, first].contains(&rest) {
            return Case::Other;
        }
        let recursion = self.terms.with_argument(branch.head, list_position, rest);
        let (mut recurses, mut differs) = (false, true);
        for &goal in &branch.goals {
            let is_call = matches!(goal.kind, GoalKind::Call(_));
            if is_call && goal.term == recursion && self.database.callee(self.terms, goal) == Some(predicate)
            {
                recurses = true;
            } else {
                differs &= goal.comparison(self.terms).is_some_and(|(sides, are_equal)| {
                    !are_equal && (sides == [element, first] || sides == [first, element])
                });
            }
        }
        match (element == first, recurses && differs) {
            (true, _) if branch.goals.is_empty() => Case::Finds,
            (false, true) => Case::Skips,
            _ => Case::Other,
        }
    }
}

/// What one branch of a recursion down a list does.
#[derive(PartialEq)]
enum Case {
    /// It is for the empty list.
    Ends,
    /// It succeeds if the element comes first.
    Finds,
    /// It goes on with the rest, at least if another element comes first.
    Skips,
    Other,
}
