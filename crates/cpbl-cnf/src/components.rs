//! The components that a partial assignment leaves, each with its cache key and the variable to decide next.
//!
//! ```text
//! clause 0: a ∨ b ∨ c,   clause 1: ¬a ∨ c ∨ d,   d ∨ e      With a false, the keys are {b, c; 0} and {d, e;}
//! ```
//!
//! A key lists the variables, and the clauses that have lost a literal but do not hold yet. Any other clause is in the
//! component just if all its variables are (Thurley, "sharpSAT", 2006).
//!
//! The variable to decide is the busiest of those in the highest clique of the tree. That keeps the tree's bound on
//! the work (Korhonen and Järvisalo, "Integrating Tree Decompositions into Decision Heuristics of Propositional Model
//! Counters", 2021).

use std::cmp::Reverse;

use crate::formula::Literal;
use crate::propagate::Propagator;
use crate::tree::Tree;

/// A clause adds 1 to the score of each of its variables. One that had three or more literals adds this too once two
/// are left, and half as much for each further one. That favours the cell of a sudoku that has the fewest digits left.
/// On `tests/benchmarks/cnfs.py`, 0 takes up to three times as long, and 8 to 1,024 differ little.
const BONUS: u32 = 64;

pub struct Finder {
    /// The round in which each variable and each clause was last reached.
    variable_rounds: Vec<u64>,
    clause_rounds: Vec<u64>,
    round: u64,
    scores: Vec<u32>,
    variables: Vec<u32>,
    shortened: Vec<u32>,
    /// How many clauses have been visited, since the caller last took this.
    pub visits: usize,
}

/// The variables in a component's key, which starts with their count.
pub fn variables_in(key: &[u32]) -> &[u32] {
    &key[1..=key[0] as usize]
}

impl Finder {
    pub fn new(variables: usize, clauses: usize) -> Self {
        Self {
            variable_rounds: vec![0; variables],
            clause_rounds: vec![0; clauses],
            round: 0,
            scores: vec![0; variables],
            variables: Vec::new(),
            shortened: Vec::new(),
            visits: 0,
        }
    }

    /// Forgets which variables have been reached.
    pub fn start_round(&mut self) {
        self.round += 1;
    }

    pub fn has_reached(&self, variable: usize) -> bool {
        self.variable_rounds[variable] == self.round
    }

    /// Appends the key of an open variable's component, and returns the variable to decide in it.
    /// Does neither if the variable is in no clause that is left.
    pub fn find(
        &mut self,
        start: usize,
        state: &Propagator,
        tree: &Tree,
        key: &mut Vec<u32>,
    ) -> Option<usize> {
        self.variables.clear();
        self.shortened.clear();
        self.reach(start, 0);
        let mut next = 0;
        while let Some(&variable) = self.variables.get(next) {
            next += 1;
            self.spread(Literal::new(variable as usize, true), state);
            self.spread(Literal::new(variable as usize, false), state);
        }
        // After unit propagation, a clause that is left has two open variables.
        if self.variables.len() == 1 {
            return None;
        }
        self.variables.sort_unstable();
        self.shortened.sort_unstable();
        key.push(self.variables.len() as u32);
        key.extend(self.variables.iter().chain(&self.shortened));
        let clique_end = tree.subtrees[self.variables[0] as usize].clique_end;
        let highest = self.variables.iter().take_while(|&&it| it < clique_end).map(|&it| it as usize);
        highest.min_by_key(|&variable| Reverse(self.scores[variable]))
    }

    #[inline]
    fn reach(&mut self, variable: usize, score: u32) {
        if std::mem::replace(&mut self.variable_rounds[variable], self.round) != self.round {
            self.variables.push(variable as u32);
            self.scores[variable] = 0;
        }
        self.scores[variable] = self.scores[variable].saturating_add(score);
    }

    /// Reaches the open variables of the literal's clauses.
    #[inline]
    fn spread(&mut self, literal: Literal, state: &Propagator) {
        self.visits += 1 + state.partners[literal].len() + state.occurrences[literal].len();
        for &partner in state.partners[literal].iter().filter(|&&partner| !state.is_true(partner)) {
            self.reach(partner.variable(), 1);
        }
        for &id in &state.occurrences[literal] {
            if std::mem::replace(&mut self.clause_rounds[id as usize], self.round) == self.round {
                continue;
            }
            let (clause, left) = (&state.clauses[id as usize], state.left(id as usize));
            if !state.satisfies(clause) {
                self.shortened.extend((left < clause.len()).then_some(id));
                let score = 1 + (BONUS >> (left - 2).min(31));
                for &other in clause.iter().filter(|&&other| state.is_open(other)) {
                    self.reach(other.variable(), score);
                }
            }
        }
    }
}
