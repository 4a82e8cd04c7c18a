//! When a walk has the same answers whether or not it lists where it has been.
//!
//! The arguments that some step changes are the *node*, and the others but for the list are *fixed*.
//!
//! **Conditions.** The node, what is pushed and what is tested are ground, and a step binds nothing in the fixed
//! arguments. And whenever a test could fail on something that an earlier step has pushed, the proof has a *detour*:
//! it has come to some node twice, or it could have ended at that earlier step.
//!
//! **Why the answers stay.** A shorter list fails no more tests, so no answer is lost. And of all the new proofs of an
//! answer in some world, the shortest has no detour, so it passes the tests as written.

use super::groundness::{Groundness, is_ground};
use super::{Branch, at};
use crate::database::{ClauseId, Database, Goal, GoalKind, Positions, positions_where};
use crate::term::{Bindings, Term, Terms, atom};

pub struct Walk {
    /// The argument that lists what has been visited.
    pub list: usize,
    /// Arguments that stay unbound.
    pub ignored: Positions,
    pub moves: Vec<Move>,
}

/// One branch of a walk: a step, or an end.
pub struct Move {
    pub source: ClauseId,
    pub branch: Branch,
    /// The position of the recursive call among the goals; `None` at an end.
    pub call: Option<usize>,
    pub pushed: Vec<Term>,
    /// The position of each test, and the element that it looks for.
    pub tests: Vec<(usize, Term)>,
}

impl Move {
    pub fn arguments_of_call<'t>(&self, terms: &'t Terms) -> Option<&'t [Term]> {
        Some(terms.arguments(self.branch.goals[self.call?].term))
    }

    /// Whether this is a step that could bind the fixed argument at a position.
    fn may_bind(&self, terms: &Terms, position: usize) -> bool {
        let only_tests = |goal: &&Goal| {
            matches!(goal.kind, GoalKind::Not(_))
                || matches!(terms.functor(goal.term), atom::DIFFER | atom::SAME | atom::NOT_SAME)
        };
        let binding = self.branch.goals.iter().filter(|goal| !only_tests(goal)).map(|goal| goal.term);
        let argument = terms.arguments(self.branch.head)[position];
        // The head and the recursive call have it once each.
        let is_passed_on =
            argument.is_variable() && terms.occurrences(argument, binding.chain([self.branch.head])) == 2;
        self.call.is_some() && !is_passed_on
    }
}

impl Walk {
    /// The arguments that a call must ground for the conditions to hold; `None` if they do not.
    pub fn checked(&self, database: &mut Database, terms: &mut Terms) -> Option<Positions> {
        let arity = terms.arguments(self.moves[0].branch.head).len();
        let rest = positions_where(arity, |at| at != self.list) & !self.ignored;
        let changes = |step: &Move, at: usize| {
            step.arguments_of_call(terms)
                .is_some_and(|call| call[at] != terms.arguments(step.branch.head)[at])
        };
        let node = rest & positions_where(arity, |at| self.moves.iter().any(|step| changes(step, at)));
        let bindable = positions_where(arity, |at| self.moves.iter().any(|step| step.may_bind(terms, at)));
        let needs_ground = node | 1 << self.list | rest & bindable;

        let mut groundness = Groundness::new(database, terms);
        for step in &self.moves {
            let before = groundness.before_each_goal(&step.branch, needs_ground);
            let passed = at(needs_ground, step.arguments_of_call(terms).unwrap_or_default());
            let mut needed = step.tests.iter().copied().chain(passed.filter_map(|it| Some((step.call?, it))));
            needed.all(|(goal, term)| is_ground(terms, &before[goal], term)).then_some(())?;
        }
        for (earlier, later) in self.moves.iter().flat_map(|a| self.moves.iter().map(move |b| (a, b))) {
            let is_logical = later.call.is_none()
                && Groundness::branch_is_logical(database, terms, &later.branch, needs_ground);
            for (&pushed, &(_, tested)) in
                earlier.pushed.iter().flat_map(|a| later.tests.iter().map(move |b| (a, b)))
            {
                let Some(meeting) = Meeting::new(terms, earlier, pushed, later, tested, rest & !node) else {
                    continue;
                };
                (meeting.repeats(terms, node) || is_logical && meeting.could_have_ended(terms, self.ignored))
                    .then_some(())?;
            }
        }
        Some(needs_ground)
    }
}

/// Two moves of one walk, in the most general case where the later one tests what the earlier one has pushed.
struct Meeting<'w> {
    earlier: &'w Move,
    later: &'w Move,
    /// The later move with variables of its own.
    apart: Branch,
    bindings: Bindings,
}

impl<'w> Meeting<'w> {
    /// `None` if there is no such case.
    fn new(
        terms: &mut Terms,
        earlier: &'w Move,
        pushed: Term,
        later: &'w Move,
        tested: Term,
        fixed: Positions,
    ) -> Option<Self> {
        let first = earlier.branch.variables;
        let (apart, tested) = (later.branch.shifted(terms, first), Bindings::shifted(terms, tested, first).0);
        let [ours, theirs] = [earlier.branch.head, apart.head].map(|head| at(fixed, terms.arguments(head)));
        let mut bindings = Bindings::unbound(apart.variables);
        let meet = ours.zip(theirs).chain([(pushed, tested)]).all(|(a, b)| bindings.unify(terms, a, b));
        meet.then_some(Self { earlier, later, apart, bindings })
    }

    /// Whether a node comes twice. The later move may well start where the earlier one has led.
    fn repeats(&self, terms: &mut Terms, node: Positions) -> bool {
        let mut nodes = |branch: &Branch, call: Option<usize>| {
            [Some(branch.head), call.map(|call| branch.goals[call].term)].map(|goal| {
                let node = terms.tuple(Vec::from_iter(at(node, terms.arguments(goal?))));
                Some(self.bindings.resolve(terms, node))
            })
        };
        let ([from, to], [later_from, later_to]) =
            (nodes(&self.earlier.branch, self.earlier.call), nodes(&self.apart, self.later.call));
        from == later_from || from == later_to || to == later_to
    }

    /// Whether the earlier step has proved all that the later move, an end, would need at that step's node. A step that
    /// begins with `edge(X, Z)` and pushes `Z` could have ended by `walk(X, Z, _) :- edge(X, Z)`, if `Z` is the goal.
    fn could_have_ended(&self, terms: &mut Terms, ignored: Positions) -> bool {
        let (step, end) = (&self.earlier.branch, self.later.branch.shifted(terms, self.apart.variables));
        let mut bindings = self.bindings.fork(terms);
        (self.apart.variables..end.variables).for_each(|_| _ = bindings.fresh());
        let [ours, theirs] = [step.head, end.head].map(|head| at(!ignored, terms.arguments(head)));
        let is_proved = ours.zip(theirs).all(|(a, b)| bindings.unify(terms, a, b))
            && end.goals.iter().all(|wanted| {
                let same = step
                    .goals
                    .iter()
                    .find(|it| it.kind == wanted.kind && bindings.can_unify(terms, it.term, wanted.term));
                same.is_some_and(|same| bindings.unify(terms, same.term, wanted.term))
            });
        // It must hold for every such meeting, and not just for some of them.
        let both = terms.tuple(step.terms().chain(self.apart.terms()));
        is_proved && bindings.canonical(terms, both) == self.bindings.canonical(terms, both)
    }
}
