//! Which variables are sure to have ground values, given the arguments that a call binds.
//!
//! With `next(X, Y) :- edge(X, Z), Y = f(Z)` and ground facts for `edge`, every answer of `next` is ground. Each way of
//! calling a predicate is first assumed to ground all its arguments, and the clauses then take away from that until
//! nothing changes. This is the simplest of the groundness analyses (Debray and Warren, "Automatic mode inference for
//! logic programs", 1988). It follows no aliasing, so it may miss a ground variable, but never invents one.

use std::collections::BTreeMap;

use cpbl_base::HashSet;

use super::{Branch, at};
use crate::database::{Database, Goal, GoalKind, Positions, PredicateId, positions_where};
use crate::term::{Term, Terms};

/// Variables that are ground.
pub type Ground = HashSet<Term>;

pub struct Groundness<'a> {
    database: &'a mut Database,
    terms: &'a Terms,
    /// For a predicate and the arguments that its call grounds, those that every answer does.
    answers: BTreeMap<(PredicateId, Positions), Positions>,
    /// Whether some goal might act otherwise if more of its variables had values.
    can_tell: bool,
}

pub fn is_ground(terms: &Terms, ground: &Ground, term: Term) -> bool {
    terms.variables(term).all(|variable| ground.contains(&variable))
}

impl<'a> Groundness<'a> {
    pub fn new(database: &'a mut Database, terms: &'a Terms) -> Self {
        Self { database, terms, answers: BTreeMap::new(), can_tell: false }
    }

    /// Whether binding further arguments before a call gives the same answers as unifying them after it, where the
    /// call grounds at least `bound`. `var/1` and `\==` break that, for example.
    pub fn is_logical(
        database: &mut Database,
        terms: &Terms,
        predicate: PredicateId,
        bound: Positions,
    ) -> bool {
        let mut analysis = Groundness::new(database, terms);
        analysis.answers.insert((predicate, bound), Positions::MAX);
        while analysis.revise() {}
        !analysis.can_tell
    }

    /// The same for one branch.
    pub fn branch_is_logical(
        database: &mut Database,
        terms: &Terms,
        branch: &Branch,
        bound: Positions,
    ) -> bool {
        let mut analysis = Groundness::new(database, terms);
        analysis.before_each_goal(branch, bound);
        !analysis.can_tell
    }

    /// What is ground before each goal of a branch, if its call grounds `bound`.
    pub fn before_each_goal(&mut self, branch: &Branch, bound: Positions) -> Vec<Ground> {
        loop {
            let mut before = Vec::new();
            self.run(branch, bound, |ground| before.push(ground.clone()));
            if !self.revise() {
                return before;
            }
        }
    }

    /// Runs every call that has been met once more. Returns whether that showed anything new.
    fn revise(&mut self) -> bool {
        let before = self.answers.clone();
        for (&(predicate, bound), &assumed) in &before {
            let mut found = assumed;
            for clause in self.database.predicates[predicate].clauses.clone() {
                match Branch::all(self.database, clause) {
                    Some(branches) => branches.iter().for_each(|it| found &= self.run(it, bound, |_| {})),
                    None => (found, self.can_tell) = (bound, true),
                }
            }
            self.answers.insert((predicate, bound), found);
        }
        self.answers != before
    }

    /// The arguments of the head that are ground at the end.
    fn run(&mut self, branch: &Branch, bound: Positions, mut before_goal: impl FnMut(&Ground)) -> Positions {
        let (terms, head) = (self.terms, self.terms.arguments(branch.head));
        let mut ground: Ground = at(bound, head).flat_map(|it| terms.variables(it)).collect();
        for &goal in &branch.goals {
            before_goal(&ground);
            let grounded = self.grounded_by(branch, goal, &ground);
            ground.extend(at(grounded, terms.arguments(goal.term)).flat_map(|it| terms.variables(it)));
        }
        positions_where(head.len(), |at| is_ground(terms, &ground, head[at]))
    }

    /// The arguments that a goal leaves ground.
    fn grounded_by(&mut self, branch: &Branch, goal: Goal, ground: &Ground) -> Positions {
        let (terms, arguments) = (self.terms, self.terms.arguments(goal.term));
        let bound = positions_where(arguments.len(), |at| is_ground(terms, ground, arguments[at]));
        let is_call = matches!(goal.kind, GoalKind::Call(_));
        if let Some(callee) = self.database.callee(terms, goal).filter(|_| is_call) {
            return *self.answers.entry((callee, bound)).or_insert(Positions::MAX);
        }
        // The arguments that a builtin grounds, and those that it needs so as to act as a plain relation.
        let (gives, needs): (Positions, Positions) = match (terms.name(goal.term), arguments.len()) {
            _ if !is_call => (0, Positions::MAX),
            ("=", 2) => (if bound == 0 { 0 } else { 0b11 }, 0),
            ("is", 2) => (0b11, 0b10),
            ("between", 3) => (0b111, 0b011),
            ("succ", 2) | ("plus", 3) => (0b111, Positions::MAX),
            ("$element", 3) if bound & 1 == 1 => (0b111, 0),
            _ => (0, Positions::MAX),
        };
        let is_local =
            |variable| !is_call && branch.terms().filter(|&it| terms.mentions(it, variable)).count() == 1;
        let needed = if needs == Positions::MAX { vec![goal.term] } else { at(needs, arguments).collect() };
        let mut variables = needed.into_iter().flat_map(|it| terms.variables(it));
        self.can_tell |= !variables.all(|variable| ground.contains(&variable) || is_local(variable));
        gives
    }
}
