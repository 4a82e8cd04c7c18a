//! Finds the clauses that a call may match, through an index on whichever arguments it binds.
//!
//! Among many facts `e(1, 2).  e(1, 3).  e(2, 3).  …` the first call of `e(_, 3)` groups them all by their second
//! argument, and later calls that bind just that one look up their group. A head with a variable there is tried by
//! every such call. So the program declares no index, and pays one pass over the clauses for each way of calling.

use cpbl_base::{HashMap, IndexVec, Interner, Ragged};
use smallvec::SmallVec;

use super::clause::{Clause, ClauseId, PredicateId};
use crate::term::{Term, Terms};

/// Up to this many clauses are tried without an index. An argument is indexed if at most this many heads, or one in
/// this many, have a variable in it. A plain bound, not tuned.
const FEW: usize = 8;

/// Last clause first, so that popping gives the program's order.
pub type Candidates = SmallVec<[ClauseId; 4]>;

/// A bit for each of the first 64 arguments.
pub type Positions = u64;

#[derive(Debug, Default)]
pub struct Indexes {
    /// The arguments that are ground in nearly all the heads.
    useful: HashMap<PredicateId, Positions>,
    built: HashMap<(PredicateId, Positions), Index>,
}

#[derive(Debug)]
struct Index {
    keys: Interner<usize, Term>,
    /// Row 0 has the clauses that are not ground where the key is; row `k + 1`, those with key `k`.
    clauses: Ragged<usize, ClauseId>,
}

fn key(arguments: &[Term], positions: Positions) -> SmallVec<[Term; 4]> {
    (0..64).zip(arguments).filter(|&(at, _)| positions >> at & 1 == 1).map(|(_, &it)| it).collect()
}

pub fn positions_where(arity: usize, holds: impl Fn(usize) -> bool) -> Positions {
    (0..arity.min(64)).filter(|&at| holds(at)).map(|at| 1 << at).sum()
}

fn may_match(terms: &Terms, a: Term, b: Term) -> bool {
    let both_ground = a.is_ground() && b.is_ground();
    a == b || a.is_variable() || b.is_variable() || (!both_ground && terms.functor(a) == terms.functor(b))
}

impl Indexes {
    /// Those of `all` the predicate's clauses that may match.
    pub fn candidates(
        &mut self,
        terms: &mut Terms,
        predicate: PredicateId,
        all: &[ClauseId],
        clauses: &IndexVec<ClauseId, Clause>,
        call: Term,
    ) -> Candidates {
        let (arguments, head) = (terms.arguments(call), |id: ClauseId| terms.arguments(clauses[id].head));
        let plausible =
            |&clause: &ClauseId| head(clause).iter().zip(arguments).all(|(&a, &b)| may_match(terms, a, b));
        if all.len() <= FEW {
            return all.iter().rev().copied().filter(plausible).collect();
        }
        let useful = *self.useful.entry(predicate).or_insert_with(|| {
            let open = |at: usize| all.iter().filter(|&&clause| !head(clause)[at].is_ground()).count();
            positions_where(arguments.len(), |at| open(at) <= FEW.max(all.len() / FEW))
        });
        let positions = useful & positions_where(arguments.len(), |at| arguments[at].is_ground());
        let index = self.built.entry((predicate, positions)).or_insert_with(|| {
            let mut keys = Interner::<usize, Term>::default();
            let mut row =
                |key: &[Term]| if key.iter().all(|term| term.is_ground()) { keys.intern(key) + 1 } else { 0 };
            let rows: Vec<_> =
                all.iter().map(|&clause| (row(&key(head(clause), positions)), clause)).collect();
            Index { clauses: Ragged::grouped(keys.rows().len() + 1, rows.iter().copied()), keys }
        });
        let row = index.keys.find(&key(arguments, positions));
        let (open, keyed) = (&index.clauses[0], row.map_or(&[][..], |row| &index.clauses[row + 1]));
        let mut found: Candidates = open.iter().chain(keyed).rev().copied().filter(plausible).collect();
        found.sort_unstable_by(|a, b| b.cmp(a));
        terms.unticked += open.len() + keyed.len();
        found
    }
}

#[cfg(test)]
mod tests {
    use super::FEW;
    use crate::solve::tests::answers;

    #[test]
    fn an_index_gives_the_clauses_that_trying_each_would_in_the_same_order() {
        // Three heads are open in the first argument: few enough that it is still indexed.
        let first = |n: usize| match n {
            5 | 20 => "_".into(),
            11 => "f(_)".into(),
            _ => format!("f({})", n % 4),
        };
        for count in [FEW, FEW + 1, 5 * FEW] {
            let facts: String = (0..count).map(|n| format!("e({}, {}, {n}). ", first(n), n % 3)).collect();
            for call in ["f(1), _", "_, 2", "f(3), 2", "f(_), 0", "f(9), _", "g, _", "_, _"] {
                let [indexed, tried] = [format!("e({call}, N)"), format!("e(A, B, N), (A, B) = ({call})")]
                    .map(|body| answers(&format!("{facts} q(N) :- {body}."), "q(_)"));
                assert_eq!(indexed, tried, "{call} among {count}");
            }
        }
    }
}
