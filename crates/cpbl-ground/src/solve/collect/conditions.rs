//! When each solution of a `findall` holds, as a decision diagram over the choices.
//!
//! With `0.5::a; 0.5::b.  p(1) :- a.  p(2) :- \+a.` the conjunction of the two diagrams is false, so no world has the
//! list `[1, 2]`. This needs no pattern: it sees through any rules. Where it runs out of its allowance, or meets a
//! cycle, it takes more worlds to be possible. That costs lists whose probability is zero, and never an answer.

use std::cmp::Reverse;

use cpbl_base::diagram::{FALSE, Function, Manager, Operation, Paused, TRUE};
use cpbl_base::{HashMap, HashSet, Result};
use cpbl_program::{Atom, ChoiceId, Literal, Outcome, Rewrite};

use crate::solve::solver::Solver;
use crate::solve::tables::Answer;

/// The steps that the solutions' own diagrams may take, about 5 ms, and more for each rule. Not tuned.
const SETUP_ALLOWANCE: usize = 1 << 18;
const ALLOWANCE_PER_RULE: usize = 1 << 8;
/// The steps that are added for each value and solution, times the outcomes of the widest choice. Not tuned.
const ALLOWANCE_PER_OUTCOME: usize = 32;

pub struct Conditions {
    manager: Manager,
    of_solutions: Vec<Function>,
    /// It is 0 once the allowance has run out.
    allowance_per_split: usize,
}

impl Conditions {
    /// The condition with a solution and without it; `None` for a case that no world has.
    pub fn split(&mut self, condition: Function, solution: usize) -> [Option<Function>; 2] {
        self.manager.allowance += self.allowance_per_split;
        [Operation::And, Operation::AndNot].map(|operation| {
            let result = self.manager.apply(operation, condition, self.of_solutions[solution]);
            Some(self.or_true(result)).filter(|&it| it != FALSE)
        })
    }

    pub fn any(&mut self, conditions: impl Iterator<Item = Function>) -> Function {
        let result = self.manager.any(conditions);
        self.or_true(result)
    }

    fn or_true(&mut self, result: Result<Function, Paused>) -> Function {
        result.inspect_err(|Paused| self.allowance_per_split = 0).unwrap_or(TRUE)
    }
}

struct Builder<'s, 'h> {
    solver: &'s Solver<'h>,
    manager: Manager,
    of_atoms: HashMap<Atom, Function>,
    /// A choice's level, and the first solution that has read it.
    levels: HashMap<ChoiceId, (u32, usize)>,
    level_count: u32,
    solution: usize,
    granted: usize,
    /// Whether two solutions may have something in common.
    are_dependent: bool,
    uses_evidence: bool,
}

impl Solver<'_> {
    /// `None` if the solutions are independent, or too costly to tell. The last solution gets the top levels, so that a
    /// fold in their order adds each on top.
    pub(super) fn conditions<'a>(
        &mut self,
        solutions: impl DoubleEndedIterator<Item = &'a Answer>,
    ) -> Result<Option<Conditions>> {
        let mut builder = Builder::new(self);
        let built: Result<Vec<_>, _> = solutions.rev().map(|it| builder.build(it.literal)).collect();
        let Builder { manager, granted, levels, are_dependent, uses_evidence, .. } = builder;
        self.tick(granted - manager.allowance)?;
        let Ok(mut of_solutions) = built else { return Ok(None) };
        of_solutions.reverse();
        let widest = levels.into_keys().map(|choice| self.choices.weights(choice).len()).max();
        let allowance_per_split = ALLOWANCE_PER_OUTCOME * widest.unwrap_or(1);
        self.rewrites.extend(uses_evidence.then_some(Rewrite::PrunedByEvidence));
        Ok((are_dependent || uses_evidence).then_some(Conditions {
            manager,
            of_solutions,
            allowance_per_split,
        }))
    }

    /// Puts solutions that begin with the same choice side by side, such as the faces of one die. A fold then has only
    /// one die to remember at a time.
    pub(super) fn bring_together(&mut self, solutions: &mut Vec<Answer>) -> Result<()> {
        if let Some(Conditions { manager, of_solutions, .. }) = self.conditions(solutions.iter())? {
            let mut levelled: Vec<_> =
                of_solutions.iter().map(|&it| manager.level(it)).zip(solutions.drain(..)).collect();
            levelled.sort_by_key(|&(level, _)| Reverse(level));
            solutions.extend(levelled.into_iter().map(|(_, solution)| solution));
        }
        Ok(())
    }
}

impl<'s, 'h> Builder<'s, 'h> {
    fn new(solver: &'s Solver<'h>) -> Self {
        let mut manager = Manager::default();
        manager.allowance = SETUP_ALLOWANCE;
        Self {
            solver,
            manager,
            of_atoms: HashMap::default(),
            levels: HashMap::default(),
            level_count: 0,
            solution: 0,
            granted: SETUP_ALLOWANCE,
            are_dependent: false,
            uses_evidence: false,
        }
    }

    /// Visits each atom twice on an explicit stack: to push what its rules read, and then to combine those.
    fn build(&mut self, solution: Literal) -> Result<Function, Paused> {
        self.solution += 1;
        let (mut stack, mut entered) = (vec![(solution.atom(), false)], HashSet::default());
        while let Some((atom, reads_done)) = stack.pop() {
            self.manager.allowance = self.manager.allowance.checked_sub(1).ok_or(Paused)?;
            let rules = self.solver.derivations.rules(atom).map(|(rule, _)| rule);
            if reads_done {
                let mut function = FALSE;
                for rule in rules {
                    self.manager.allowance += ALLOWANCE_PER_RULE;
                    self.granted += ALLOWANCE_PER_RULE;
                    let mut holds = rule.outcome.map_or(TRUE, |outcome| self.outcome(outcome));
                    for &literal in rule.body {
                        holds = self.and(holds, literal)?;
                    }
                    function = self.manager.apply(Operation::Or, function, holds)?;
                }
                self.of_atoms.insert(atom, function);
            } else if self.solver.derivations.simplified(atom) == Literal::TRUE {
                self.of_atoms.insert(atom, TRUE);
            } else if let Some(value) = self.solver.evidence.value(atom) {
                self.of_atoms.insert(atom, if value { TRUE } else { FALSE });
                self.uses_evidence = true;
            } else if entered.insert(atom) {
                if self.of_atoms.contains_key(&atom) {
                    self.are_dependent = true;
                } else {
                    stack.push((atom, true));
                    stack.extend(rules.flat_map(|rule| rule.body).map(|literal| (literal.atom(), false)));
                }
            }
        }
        self.and(TRUE, solution)
    }

    fn and(&mut self, function: Function, literal: Literal) -> Result<Function, Paused> {
        // An atom that has no function yet is in a cycle. Until it has one, it may have either value.
        let of_atom = *self.of_atoms.entry(literal.atom()).or_insert_with(|| {
            self.level_count += 1;
            self.manager.test(self.level_count, [false, true].into_iter())
        });
        let operation = if literal.is_positive() { Operation::And } else { Operation::AndNot };
        self.manager.apply(operation, function, of_atom)
    }

    fn outcome(&mut self, outcome: Outcome) -> Function {
        if let Some(value) = self.solver.evidence.outcome(outcome) {
            self.uses_evidence = true;
            return if value { TRUE } else { FALSE };
        }
        let (level, first_reader) = *self.levels.entry(outcome.choice).or_insert_with(|| {
            self.level_count += 1;
            (self.level_count, self.solution)
        });
        self.are_dependent |= first_reader != self.solution;
        let weights = self.solver.choices.weights(outcome.choice);
        self.manager.test(level, (0..weights.len() as u32).map(|value| value == outcome.value))
    }
}
