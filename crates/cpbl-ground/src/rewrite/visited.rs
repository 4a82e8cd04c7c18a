//! A walk that lists the nodes it has visited makes a call for each simple path. Tabling ends cycles anyway.
//!
//! ```text
//! walk(X, X, _).
//! walk(X, Y, Seen) :- edge(X, Z), \+member(Z, Seen), walk(Z, Y, [Z|Seen]).    →    …, walk(Z, Y, Seen).
//! ```
//!
//! The list no longer grows, and the test stays, so the walk still avoids the nodes that its caller has listed.
//!
//! **Conditions.** No clause has a label. A *step* calls the predicate once, with more at the front of the list.
//! Nothing else reads the list but tests for absence. `walk.rs` has the other conditions, and why the answers stay.
//!
//! A walk may also return its path. If a goal ignores that argument, it calls a copy that leaves it unbound
//! (Ramakrishnan, Beeri and Krishnamurthy, "Optimizing existential Datalog queries", 1988).

use cpbl_base::HashMap;
use cpbl_program::Rewrite;

use super::walk::{Move, Walk};
use super::{Branch, Rewriter, Shortcut};
use crate::database::{ClauseId, Goal, GoalKind, LIBRARY, Positions, PredicateId, positions_where};
use crate::term::Term;

/// How many predicates may pass on an ignored path. It bounds the recursion. A plain bound, not tuned.
const MOST_CALLERS: usize = 4;
/// A predicate with more branches than this is left as it is, since every two are compared. A plain bound, not tuned.
const MOST_BRANCHES: usize = 32;

/// The predicates that may be walks, with the argument that grows, and the copies that ignore some arguments.
#[derive(Default)]
struct Walks {
    lists: HashMap<PredicateId, usize>,
    copies: HashMap<(PredicateId, Positions), Option<PredicateId>>,
}

impl Rewriter<'_> {
    pub(super) fn forget_visits(&mut self, recursive: Vec<PredicateId>) {
        let mut walks = Walks::default();
        for predicate in recursive {
            let Some(list) = self.visited_list(predicate) else { continue };
            walks.lists.insert(predicate, list);
            if let Some(moves) = self.moves(predicate, list, 0) {
                self.add_shortcut(predicate, &Walk { list, ignored: 0, moves });
            }
        }
        if walks.lists.is_empty() {
            return;
        }
        for id in self.database.clauses.indices() {
            let clause = self.database.clauses[id];
            // Each variable of a labelled clause tells its choices apart, so none is ignored.
            if clause.variables > 0 && self.database.labelled(clause).is_none() {
                self.redirect(&mut walks, id, MOST_CALLERS);
            }
        }
    }

    /// An argument that some step both tests and pushes on.
    fn visited_list(&mut self, predicate: PredicateId) -> Option<usize> {
        let (arity, module) =
            (self.database.predicates[predicate].arity, self.database.predicates[predicate].module);
        let clauses = self.database.predicates[predicate].clauses.clone();
        (module != LIBRARY && clauses.len() <= MOST_BRANCHES).then_some(())?;
        (0..arity).find(|&list| {
            clauses.iter().any(|&clause| {
                let branches = self.branches_without(predicate, clause, list, 0).unwrap_or_default();
                let mut moves =
                    branches.into_iter().filter_map(|it| self.read_step(predicate, clause, it, list));
                moves.any(|it| !it.pushed.is_empty() && !it.tests.is_empty())
            })
        })
    }

    /// The branches of a clause whose head ignores some arguments, with the helpers that get the list worked in.
    fn branches_without(
        &mut self,
        predicate: PredicateId,
        clause: ClauseId,
        list: usize,
        ignored: Positions,
    ) -> Option<Vec<Branch>> {
        let gets_list = |it: &Self, branch: &Branch, goal: Goal, callee: PredicateId| {
            let list = it.terms.arguments(branch.head)[list];
            let is_own = it.database.predicates[callee].module != LIBRARY && callee != predicate;
            is_own && (it.terms.mentions(goal.term, list) || it.calls.lead_to_each_other(callee, predicate))
        };
        let branches = self.ignoring(clause, ignored)?;
        self.unfold(branches, &gets_list)
    }

    /// The branches of an unlabelled clause, with new variables for some arguments of the head.
    fn ignoring(&mut self, clause: ClauseId, ignored: Positions) -> Option<Vec<Branch>> {
        self.database.labelled(self.database.clauses[clause]).is_none().then_some(())?;
        let mut branches = Branch::all(self.database, clause)?;
        for branch in &mut branches {
            for position in (0..Positions::BITS as usize).filter(|at| ignored >> at & 1 == 1) {
                branch.head =
                    self.terms.with_argument(branch.head, position, Term::variable(branch.variables));
                branch.variables += 1;
            }
        }
        Some(branches)
    }

    /// Sorts the goals of a branch. What else may mention the list is not checked here.
    fn read_step(
        &mut self,
        predicate: PredicateId,
        source: ClauseId,
        branch: Branch,
        list: usize,
    ) -> Option<Move> {
        let seen = Some(self.terms.arguments(branch.head)[list]).filter(|it| it.is_variable())?;
        let (mut call, mut pushed, mut tests) = (None, Vec::new(), Vec::new());
        for (position, &goal) in branch.goals.iter().enumerate() {
            if self.database.callee(self.terms, goal) == Some(predicate) {
                let (elements, end) = self.terms.elements(self.terms.arguments(goal.term)[list]);
                (matches!(goal.kind, GoalKind::Call(_)) && call.is_none() && end == seen).then_some(())?;
                (call, pushed) = (Some(position), elements);
            } else {
                tests.extend(self.absent_element(goal, seen).map(|element| (position, element)));
            }
        }
        Some(Move { source, branch, call, pushed, tests })
    }

    /// All the branches of a walk, if only tests read its list.
    fn moves(&mut self, predicate: PredicateId, list: usize, ignored: Positions) -> Option<Vec<Move>> {
        let mut moves = Vec::new();
        for clause in self.database.predicates[predicate].clauses.clone() {
            for branch in self.branches_without(predicate, clause, list, ignored)? {
                let seen = self.terms.arguments(branch.head)[list];
                let reversals =
                    branch.goals.iter().filter(|&&it| self.reverses_in_vain(&branch, it, seen)).count();
                let step = self.read_step(predicate, clause, branch, list)?;
                let harmless = 1 + reversals + step.tests.len() + usize::from(step.call.is_some());
                (self.terms.occurrences(seen, step.branch.terms()) == harmless).then_some(())?;
                moves.push(step);
            }
        }
        (moves.len() <= MOST_BRANCHES).then_some(moves)
    }

    /// Whether a goal is the library's `reverse` of the list, with a result that is ignored.
    fn reverses_in_vain(&mut self, branch: &Branch, goal: Goal, seen: Term) -> bool {
        let callee = self.database.callee(self.terms, goal);
        callee.is_some_and(|it| self.database.predicates[it].module == LIBRARY)
            && matches!((self.terms.name(goal.term), self.terms.arguments(goal.term)),
                ("reverse", &[list, result]) if self.terms.elements(list).1 == seen && branch.is_void(self.terms, result))
    }

    /// Lets `holder` run the moves without pushing, if the conditions hold.
    fn add_shortcut(&mut self, holder: PredicateId, walk: &Walk) -> Option<()> {
        let needs_ground = walk.checked(self.database, self.terms)?;
        let clauses = self.database.unnamed_copy(holder);
        for step in &walk.moves {
            let mut branch = step.branch.clone();
            if let Some(call) = step.call.map(|call| &mut branch.goals[call]) {
                let seen = self.terms.arguments(branch.head)[walk.list];
                (call.kind, call.term) =
                    (GoalKind::Call(holder), self.terms.with_argument(call.term, walk.list, seen));
            }
            self.add_clause(clauses, &branch, step.source);
        }
        let shortcut = Shortcut { rewrite: Rewrite::ForgottenVisits, needs_ground, clauses };
        self.found.of_predicates.insert(holder, vec![shortcut]);
        Some(())
    }

    /// Sends each goal that ignores a walk's path to a copy. Returns whether there is such a goal.
    fn redirect(&mut self, walks: &mut Walks, clause: ClauseId, depth: usize) -> bool {
        let (clause, mut has_redirected) = (self.database.clauses[clause], false);
        let ids: Vec<_> = self.database.goals_of(clause).collect();
        let goals = ids.iter().map(|&id| self.database.goals[id]).collect();
        let whole = Branch { head: clause.head, goals, variables: clause.variables as usize };
        for (id, &goal) in ids.into_iter().zip(&whole.goals) {
            let callee = self.database.callee(self.terms, goal);
            let Some(callee) = callee.filter(|&it| self.calls.leads_to_recursion(it)) else { continue };
            let arguments = self.terms.arguments(goal.term);
            let ignored = positions_where(arguments.len(), |at| whole.is_void(self.terms, arguments[at]));
            if ignored == 0 || depth == 0 {
                continue;
            }
            if !walks.copies.contains_key(&(callee, ignored)) {
                let copy = match walks.lists.get(&callee) {
                    Some(&list) => self.copy_walk(callee, list, ignored & !(1 << list)),
                    None => self.copy_caller(walks, callee, ignored, depth - 1),
                };
                walks.copies.insert((callee, ignored), copy);
            }
            if let Some(copy) = walks.copies[&(callee, ignored)] {
                self.found.of_goals.insert(id, copy);
                has_redirected = true;
            }
        }
        has_redirected
    }

    /// A walk that leaves unbound those of the ignored arguments which its steps only build or pass on.
    fn copy_walk(
        &mut self,
        predicate: PredicateId,
        list: usize,
        mut ignored: Positions,
    ) -> Option<PredicateId> {
        let walk = loop {
            let moves = self.moves(predicate, list, ignored)?;
            let is_unread = |step: &Move, at: usize| {
                step.arguments_of_call(self.terms)
                    .is_none_or(|call| step.branch.is_void(self.terms, call[at]))
            };
            let arity = self.database.predicates[predicate].arity;
            match ignored & positions_where(arity, |at| moves.iter().all(|step| is_unread(step, at))) {
                0 => return None,
                same if same == ignored => break Walk { list, ignored, moves },
                fewer => ignored = fewer,
            }
        };
        let copy = self.database.unnamed_copy(predicate);
        for Move { branch, call, source, .. } in &walk.moves {
            let mut branch = branch.clone();
            call.iter().for_each(|&call| branch.goals[call].kind = GoalKind::Call(copy));
            self.add_clause(copy, &branch, *source);
        }
        self.add_shortcut(copy, &walk).map(|()| copy)
    }

    /// A predicate that leaves some arguments unbound, if it then ignores the path of a walk that it calls.
    fn copy_caller(
        &mut self,
        walks: &mut Walks,
        predicate: PredicateId,
        ignored: Positions,
        depth: usize,
    ) -> Option<PredicateId> {
        let clauses = self.database.predicates[predicate].clauses.clone();
        (clauses.len() <= MOST_BRANCHES && !self.calls.lead_to_each_other(predicate, predicate))
            .then_some(())?;
        let (copy, mut has_redirected) = (self.database.unnamed_copy(predicate), false);
        for clause in clauses {
            let branches = self.ignoring(clause, ignored)?;
            for branch in self.unfold(branches, &|_, _, _, _| false)? {
                self.add_clause(copy, &branch, clause);
                has_redirected |= self.redirect(walks, self.database.clauses.last_idx(), depth);
            }
        }
        has_redirected.then_some(copy)
    }
}
