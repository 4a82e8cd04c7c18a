//! A partial assignment, and unit propagation: once a and b are false, `a ∨ b ∨ c` makes c true.
//!
//! Each clause counts its literals that are not false. Watched literals would skip some of that work, but the
//! search for components needs the counts and the full lists of occurrences anyway.

use cpbl_base::{Id, Ragged};

use crate::formula::{Formula, Literal};

pub struct Propagator<'f> {
    pub clauses: &'f Ragged<usize, Literal>,
    /// For each literal, the other literal of each of its binary clauses.
    pub partners: Ragged<Literal, Literal>,
    /// For each literal, its longer clauses.
    pub occurrences: Ragged<Literal, u32>,
    /// For each longer clause, how many of its literals are not false.
    left: Vec<u32>,
    is_true: Vec<bool>,
    /// The true literals, in the order in which they became so.
    trail: Vec<Literal>,
    /// How many of those `left` allows for.
    counted: usize,
    /// How many clauses have been visited, since the caller last took this.
    pub visits: usize,
}

impl<'f> Propagator<'f> {
    /// Clauses of fewer than two literals are the caller's to deal with.
    pub fn new(formula: &'f Formula) -> Self {
        let (clauses, literals) = (formula.clauses(), 2 * formula.variables());
        let binary =
            clauses.rows().filter(|it| it.len() == 2).flat_map(|it| [(it[0], it[1]), (it[1], it[0])]);
        let longer = (0..).zip(clauses.rows()).filter(|(_, clause)| clause.len() > 2);
        let occurrences = longer.flat_map(|(id, clause)| clause.iter().map(move |&literal| (literal, id)));
        Self {
            clauses,
            partners: Ragged::grouped(literals, binary),
            occurrences: Ragged::grouped(literals, occurrences),
            left: clauses.rows().map(|clause| clause.len() as u32).collect(),
            is_true: vec![false; literals],
            trail: Vec::new(),
            counted: 0,
            visits: 0,
        }
    }

    #[inline]
    pub fn is_true(&self, literal: Literal) -> bool {
        self.is_true[literal.position()]
    }

    #[inline]
    pub fn is_open(&self, literal: Literal) -> bool {
        !(self.is_true(literal) | self.is_true(!literal))
    }

    /// The variable's literal that is true, if one is.
    #[inline]
    pub fn value(&self, variable: usize) -> Option<Literal> {
        let positive = Literal::new(variable, true);
        (!self.is_open(positive)).then(|| Literal::new(variable, self.is_true(positive)))
    }

    #[inline]
    pub fn satisfies(&self, clause: &[Literal]) -> bool {
        clause.iter().any(|&literal| self.is_true(literal))
    }

    /// How many literals of a longer clause are not false.
    #[inline]
    pub fn left(&self, clause: usize) -> usize {
        self.left[clause] as usize
    }

    pub fn trail(&self) -> &[Literal] {
        &self.trail
    }

    /// Makes a literal true, and what it implies. Returns false at a conflict, which the caller must undo.
    ///
    /// `follows` is given an implied literal and the length of the trail, and may leave the literal open. The
    /// conflict is still found if its negation is assigned later.
    #[must_use]
    #[inline]
    pub fn assign(&mut self, literal: Literal, follows: impl Fn(Literal, usize) -> bool) -> bool {
        if !self.is_open(literal) {
            return self.is_true(literal);
        }
        let Self { clauses, partners, occurrences, left, is_true, trail, counted, visits } = self;
        is_true[literal.position()] = true;
        trail.push(literal);
        let mut is_consistent = true;
        while is_consistent && *counted < trail.len() {
            let failed = !trail[*counted];
            *counted += 1;
            *visits += 1 + partners[failed].len() + occurrences[failed].len();
            let mut imply = |is_true: &mut [bool], implied: Literal| {
                if !is_true[implied.position()] && follows(implied, trail.len()) {
                    is_true[implied.position()] = true;
                    trail.push(implied);
                }
            };
            for &partner in &partners[failed] {
                if is_true[(!partner).position()] {
                    is_consistent = false;
                    break;
                }
                imply(is_true, partner);
            }
            // Every count is lowered even after a conflict, as `undo` raises them all.
            for &clause in &occurrences[failed] {
                left[clause as usize] -= 1;
                if left[clause as usize] <= 1 && is_consistent {
                    match clauses[clause as usize].iter().find(|&&it| !is_true[(!it).position()]) {
                        Some(&last) => imply(is_true, last),
                        None => is_consistent = false,
                    }
                }
            }
        }
        is_consistent
    }

    /// Goes back to when the trail had this length.
    #[inline]
    pub fn undo(&mut self, length: usize) {
        for &literal in &self.trail[length..self.counted] {
            self.occurrences[!literal].iter().for_each(|&clause| self.left[clause as usize] += 1);
        }
        self.trail.drain(length..).for_each(|literal| self.is_true[literal.position()] = false);
        self.counted = length;
    }
}
