//! Whether a lazy list can stand in for a real one, and how much of its front must be built first.
//!
//! Follow the variable that holds the list's unbuilt end. It may be matched or compared with a list, whose own end is
//! then followed, or be handed to a predicate that keeps the same rules, or to `length`, `sort` or a sum. In
//!
//! ```text
//! rising([_]).    rising([A, B|Rest]) :- A < B, rising([B|Rest]).
//! ```
//!
//! the clauses look two elements deep, and `Rest` goes only to `rising`. Any other use is refused: `write(Rest)`, a
//! term that holds it, a result that returns it, or a labelled clause, which makes a choice for each list.

use cpbl_base::HashSet;

use super::folds::BuiltinFold;
use crate::database::{Definition, Goal, GoalKind, LIBRARY, USER};
use crate::rewrite::Branch;
use crate::solve::continuation::Continuation;
use crate::solve::demands::{Argument, Demand, MOST_DEPTH};
use crate::solve::solver::Solver;
use crate::solve::tables::Mode;
use crate::term::{Term, atom};

impl Solver<'_> {
    /// What the goals after the current one ask of its result `list`, with all the predicates that they hand it to.
    pub(super) fn demand_of_rest(&mut self, cont: &Continuation, list: Term) -> Option<Demand> {
        let (clause, subgoal) = (self.database.clauses[cont.clause], self.tables[cont.table].subgoal);
        (subgoal.mode == Mode::Answers && self.database.labelled(clause).is_none()).then_some(())?;
        let [list, mut head] = [list, cont.head].map(|term| cont.bindings.resolve(&mut self.terms, term));
        // The clause may return it, as its callers ask this question again.
        let (end, asked) = (self.terms.elements(list).1, self.terms.arguments(subgoal.term));
        let returned =
            (0..asked.len()).find(|&at| asked[at].is_variable() && self.terms.arguments(head)[at] == end);
        if let Some(position) = returned {
            head = self.terms.with_argument(head, position, atom::NIL);
        }
        let mut demand = Demand::default();
        for mut branch in Branch::from_goal(&self.database, clause, self.database.goals[cont.goal].next)? {
            branch.map(|term| cont.bindings.resolve(&mut self.terms, term));
            branch.head = self.terms.tuple([list, head]);
            demand = demand.or(self.demand_of_goals(&branch, list, 0)?);
        }
        demand.readers += usize::from(returned.is_some());
        let mut seen = HashSet::default();
        while let Some(argument) = demand.callees.pop() {
            if seen.insert(argument) {
                let of_clauses = self.demand_of_clauses(argument)?;
                demand = demand.or(Demand { recurses: of_clauses.depth > 0, depth: 0, ..of_clauses });
            }
        }
        // A sum or a sort cannot start while an element in front of the list may be unbound.
        (demand.depth <= MOST_DEPTH && !(demand.pushes && demand.needs_ground)).then_some(demand)
    }

    fn demand_of_clauses(&mut self, argument: Argument) -> Option<Demand> {
        if !self.collections.demands.contains_key(&argument) {
            let demand = self.find_demand(argument).filter(|demand| demand.depth <= MOST_DEPTH);
            self.collections.demands.insert(argument, demand);
        }
        self.collections.demands[&argument].clone()
    }

    fn find_demand(&mut self, (predicate, position): Argument) -> Option<Demand> {
        // The library's `member` takes a lazy list for an open one, and recurses down it.
        if position == 1 && self.database.is_library_member(&self.terms, predicate) {
            let open_member = self.database.predicate(self.terms.atom("$open_member"), 2, LIBRARY);
            return Some(Demand { readers: 1, callees: vec![(open_member, 1)], ..Demand::default() });
        }
        self.database.is_certain(predicate).then_some(())?;
        let mut demand = Demand::default();
        for clause in self.database.predicates[predicate].clauses.clone() {
            for branch in Branch::all(&self.database, clause)? {
                demand = demand.or(self.demand_of_goals(
                    &branch,
                    self.terms.arguments(branch.head)[position],
                    0,
                )?);
            }
        }
        // A comparison with `[]` in a callee needs one element built.
        Some(demand.behind(0))
    }

    /// What is asked of a list that has been matched with `pattern`, by that and by the goals from `first` on.
    fn demand_of_goals(&mut self, branch: &Branch, pattern: Term, first: usize) -> Option<Demand> {
        let (elements, end) = self.terms.elements(pattern);
        let mut demand = Demand { tests_emptiness: !end.is_variable(), ..Demand::default() };
        if end.is_variable() {
            let readers =
                (first..branch.goals.len()).filter(|&at| self.terms.mentions(branch.goals[at].term, end));
            let readers: Vec<usize> = readers.collect();
            (self.terms.occurrences(end, branch.terms()) == 1 + readers.len()).then_some(())?;
            for position in readers {
                demand = demand.and(self.demand_of_goal(branch, position, end)?);
            }
        }
        Some(if elements.is_empty() { demand } else { demand.behind(elements.len()) })
    }

    /// What a goal asks of a variable that it mentions once.
    fn demand_of_goal(&mut self, branch: &Branch, position: usize, list: Term) -> Option<Demand> {
        let mut goal = branch.goals[position];
        let is_call = matches!(goal.kind, GoalKind::Call(_));
        if let Some(([left, right], _)) = goal.comparison(&self.terms) {
            let pattern = if left == list { right } else { Some(left).filter(|_| right == list)? };
            let binds = is_call && self.terms.functor(goal.term) == atom::UNIFY;
            return self.demand_of_goals(
                branch,
                pattern,
                if binds { position + 1 } else { branch.goals.len() },
            );
        }
        if let [atom::CALL, closure, ref extra @ ..] = *self.terms.parts(goal.term)
            && (is_call && closure.is_callable() && self.database.callee(&self.terms, goal).is_none())
        {
            goal.term = self
                .terms
                .compound(&[&[self.terms.functor(closure)], self.terms.arguments(closure), extra].concat());
            goal.kind = GoalKind::Call(self.database.predicate_of(&self.terms, goal.term, USER));
        }
        let arguments = self.terms.arguments(goal.term);
        let at = arguments.iter().position(|&argument| self.terms.elements(argument).1 == list)?;
        let demand = Demand {
            readers: 1,
            pushes: arguments[at] != list,
            comes_back: !is_call || position + 1 < branch.goals.len(),
            ..Demand::default()
        };
        match self.database.callee(&self.terms, goal) {
            Some(callee) => Some(Demand { callees: vec![(callee, at)], ..demand }),
            // It raises an error or fails, which need not wait for 2ⁿ lists.
            None if self.is_undefined(goal) => Some(demand),
            None => {
                let fold = BuiltinFold::of(&self.terms, goal.term).filter(|_| at == 0)?;
                Some(Demand { needs_ground: fold != BuiltinFold::Length, ..demand })
            }
        }
    }

    fn is_undefined(&mut self, goal: Goal) -> bool {
        let GoalKind::Call(predicate) = goal.kind else { return false };
        matches!(self.database.definition(&self.terms, predicate), Definition::Undefined)
    }
}
