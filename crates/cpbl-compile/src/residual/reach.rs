//! Residual programs of linear recursion: who reaches whom on the frontier.
//!
//! A linear rule `v :- u` is an arc from u to v, and an atom is derived if a fact reaches it. All that
//! matters of the absorbed arcs is which frontier atoms they connect. This is the state of frontier-based
//! search (Kawahara, Inoue, Iwashita and Minato, "Frontier-Based Search for Enumerating All Constrained
//! Subgraphs with Compressed Representation", 2017), with directed arcs.
//!
//! A residual program is a matrix with the set of atoms that the facts reach, and the set that each atom reaches:
//!
//! ```text
//!                                      facts   a   b      c   d
//! a.  c :- b.                          a       -   c      -   -
//! merged with  d :- c.                 a       -   c d    d   -
//! and then c leaves the frontier       a       -   d          -
//! ```
//!
//! The relation is transitively closed. Rows of a table are summed if their matrices are equal, so a matrix
//! forgets whatever cannot change an answer:
//!
//! - that an atom reaches itself, or one that is derived anyway;
//! - what an atom reaches, once no other rule can derive it, and what reaches an atom, once no other rule reads it;
//! - what else an atom reaches, if it reaches all the goals;
//! - all but the derived goals, once no more can be derived.

use super::matrix::{FACTS, Packing, Row, places_in};
use super::step::{Clause, Step, WIDEST_FRONTIER};
use crate::table::{Column, Frontier, Place};

/// The transitively closed matrix of some linear clauses.
pub fn residual(frontier: &Frontier, clauses: &[Clause]) -> Vec<u64> {
    let place = |atom| frontier.find(atom).expect("a clause's atoms are on the frontier");
    let packing = Packing::new(frontier.places.len());
    let mut words = vec![0; packing.words()];
    for Clause { head, body } in clauses {
        let row = match body[..] {
            [] => FACTS,
            [tail] => 1 + place(tail),
            _ => unreachable!("the recursion is linear"),
        };
        packing.row(row).add(&mut words, 1 << place(*head));
    }
    (0..frontier.places.len()).for_each(|at| close(packing, &mut words, (at, packing.row(1 + at))));
    words
}

/// A step of Warshall's algorithm: what reaches the pivot reaches all that the pivot does.
#[inline(always)]
fn close(packing: Packing, words: &mut [u64], (pivot, row): (usize, Row)) {
    let reached = row.get(words);
    words.iter_mut().for_each(|word| *word |= packing.having(*word, pivot) * reached);
}

/// A [`Step`] in terms of bits. Each set is of places on the joint frontier.
pub struct Merge {
    packing: Packing,
    /// The large table's packing and its number of places, if its matrices must be repacked.
    of_large: Option<(Packing, usize)>,
    /// The small table's matrices, end to end, with the atoms in their joint places.
    small: Vec<u64>,
    /// The place and the row of each atom that both tables have.
    shared: Vec<(usize, Row)>,
    /// The places of the atoms that the join reads out.
    asked: Vec<usize>,
    /// A mask of the bits that can still matter: which exits the facts and the entries reach. Empty if no atom stays.
    relevant: Vec<u64>,
    /// The set of the atoms that leave and must be derived, and a mask of the rows of the entries that stay.
    must_follow: (u64, Vec<u64>),
    /// The set of the goals, or 0 unless they are all on the frontier.
    goals: u64,
    /// Whether other rules may derive a goal, and whether they have any facts.
    are_goals_open: bool,
    are_facts_open: bool,
}

impl Merge {
    pub fn new<'a>(step: &Step, small_rows: impl Iterator<Item = &'a [u64]>) -> Self {
        let joint = step.joint();
        assert!(joint.places.len() <= WIDEST_FRONTIER, "no plan has a wider frontier");
        let packing = Packing::new(joint.places.len());
        let place = |atom: Column| joint.find(atom).expect("the atom is on a frontier");
        let set = |has: &dyn Fn(&Place) -> bool| -> u64 {
            joint.places.iter().zip(0..).map(|(it, at)| u64::from(it.as_ref().is_some_and(has)) << at).sum()
        };
        let leaving = set(&|it| step.leaving.contains(&it.atom));
        let goals = Some(set(&|it| step.goals.contains(&it.atom)));
        let goals = goals.filter(|set| set.count_ones() as usize == step.goals.len()).unwrap_or(0);
        let (entries, exits) = (set(&Place::is_entry) & !leaving, set(&Place::is_exit) & !leaving);

        let (mut relevant, mut staying) = (vec![0; packing.words()], vec![0; packing.words()]);
        packing.row(FACTS).add(&mut relevant, exits);
        for at in places_in(entries) {
            packing.row(1 + at).add(&mut staying, packing.full_row());
            packing.row(1 + at).add(&mut relevant, if goals == 1 << at { 0 } else { exits & !(1 << at) });
        }
        if set(&|_| true) == leaving {
            relevant.clear();
        }
        let of_large = Packing::new(step.large.places.len());
        let shared = step.small.atoms().filter_map(|atom| step.large.find(atom));
        Self {
            packing,
            of_large: (of_large != packing && !step.large.is_empty())
                .then_some((of_large, step.large.places.len())),
            small: moved(step.small, small_rows, &place, packing),
            shared: shared.map(|at| (at, packing.row(1 + at))).collect(),
            asked: step.asked.iter().copied().map(place).collect(),
            relevant,
            must_follow: (if step.must_be_derived { leaving } else { 0 }, staying),
            goals,
            are_goals_open: goals & set(&|it| !it.heads.is_complete()) != 0,
            are_facts_open: !joint.facts.is_complete(),
        }
    }

    /// Appends the merged matrix of a pair of rows to `key`. Returns a bit for each atom that is asked about, set if it
    /// is derived; or `None` if the pair is dropped, as an atom that must be derived no longer can be.
    #[inline]
    pub fn run(&self, large: &[u64], small_row: usize, key: &mut Vec<u64>) -> Option<u64> {
        let (packing, start, length) = (self.packing, key.len(), self.must_follow.1.len());
        key.extend(self.small[small_row * length..][..length].iter().copied());
        let merged = &mut key[start..];
        match self.of_large {
            None => merged.iter_mut().zip(large).for_each(|(word, more)| *word |= more),
            Some((own, places)) => {
                (0..=places).for_each(|row| packing.row(row).add(merged, own.row(row).get(large)))
            }
        }
        // Both programs are closed, so a new path crosses from one to the other, at an atom that they share.
        self.shared.iter().for_each(|&pivot| close(packing, merged, pivot));
        let derived = merged[0] & packing.full_row();
        // Where atoms are guessed, all must end up derived: those guessed false were entered as facts. So an
        // atom may leave underived only if it follows from one that stays.
        let (leaving, staying) = &self.must_follow;
        let follows =
            |at: usize| merged.iter().zip(staying).any(|(word, rows)| packing.having(word & rows, at) != 0);
        if !places_in(leaving & !derived).all(follows) {
            return None;
        }
        if self.relevant.is_empty() {
            key.truncate(start);
        } else {
            self.forget(merged, derived);
        }
        Some(self.asked.iter().zip(0..).map(|(place, at)| (derived >> place & 1) << at).sum())
    }

    /// Clears what cannot change an answer, as listed at the head of this file. `derived` is the row of the facts.
    #[inline(always)]
    fn forget(&self, words: &mut [u64], derived: u64) {
        let (packing, wanted) = (self.packing, self.goals & !derived);
        let (underived, mut present) = (!(packing.every_row() * derived), 0);
        for (word, relevant) in words.iter_mut().zip(&self.relevant) {
            *word &= relevant & underived;
            if wanted != 0 {
                // The winners are the rows that reach every goal that is not yet derived. They keep only those goals.
                let winners =
                    places_in(wanted).fold(packing.every_row(), |all, at| all & packing.having(*word, at));
                *word &= !(winners * (packing.full_row() & !wanted));
            }
            present |= *word;
        }
        let derived = derived & self.relevant[0];
        // One more goal can be derived only if other rules have it as a head, or if an entry reaches it. Nothing at all
        // can be, if no exit is derived and the other rules have no facts.
        let may_win = wanted != 0 && (self.are_goals_open || present & (packing.every_row() * wanted) != 0);
        if (self.goals != 0 && !may_win) || (derived == 0 && !self.are_facts_open) {
            words.fill(0);
            words[0] = derived & self.goals;
        } else {
            words[0] |= derived;
        }
    }
}

/// Matrices on one frontier, with each atom at a new place and in a new packing.
fn moved<'a>(
    frontier: &Frontier,
    matrices: impl Iterator<Item = &'a [u64]>,
    new_place: &dyn Fn(Column) -> usize,
    packing: Packing,
) -> Vec<u64> {
    let own = Packing::new(frontier.places.len());
    let places: Vec<Option<usize>> =
        frontier.places.iter().map(|it| it.map(|it| new_place(it.atom))).collect();
    let of_atoms = (1..).zip(&places).filter_map(|(row, &new)| Some((row, 1 + new?)));
    let rows = (!frontier.is_empty()).then_some((FACTS, FACTS)).into_iter().chain(of_atoms);
    let rows: Vec<(Row, Row)> = rows.map(|(from, to)| (own.row(from), packing.row(to))).collect();
    let mut words = Vec::new();
    for matrix in matrices {
        let start = words.len();
        words.resize(start + packing.words(), 0);
        for (from, to) in &rows {
            let set =
                places_in(from.get(matrix)).map(|at| 1 << places[at].expect("a free place has no bits"));
            to.add(&mut words[start..], set.sum());
        }
    }
    words
}
