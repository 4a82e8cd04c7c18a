//! Finds the clauses that a call may match, through an index on whichever arguments it binds.
//!
//! Among many facts `e(1, 2).  e(1, 3).  e(2, 3).  …` the first call of `e(_, 3)` groups them all by their second
//! argument, and later calls that bind just that one look up their group. A head with a variable there is tried by
//! every such call. So the program declares no index, and pays one pass over the clauses for each way of calling.

use cpbl_base::{IndexVec, Interner, Ragged};
use smallvec::SmallVec;

use super::clause::{Clause, ClauseId, PredicateId};
use crate::term::{Term, Terms};

/// Up to this many clauses are tried without an index. An argument is indexed if at most this many heads, or one in
/// this many, have a variable in it. Keys are close if there is a clause for each so many of the terms between them.
/// A plain bound, not tuned.
const FEW: usize = 8;

/// Last clause first, so that popping gives the program's order.
pub type Candidates = SmallVec<[ClauseId; 4]>;

/// A bit for each of the first 64 arguments.
pub type Positions = u64;

#[derive(Debug, Default)]
pub struct Indexes(IndexVec<PredicateId, Option<Box<Indexed>>>);

#[derive(Debug)]
struct Indexed {
    /// The arguments that are ground in nearly all the heads.
    useful: Positions,
    built: Vec<(Positions, Index)>,
}

#[derive(Debug)]
struct Index {
    keys: Keys,
    /// Row 0 has the clauses that are not ground where the key is; row `k + 1`, those with key `k`.
    clauses: Ragged<usize, ClauseId>,
}

/// Numbers for the keys of an index.
#[derive(Debug)]
enum Keys {
    /// Single terms that lie close together, as the steps of a process or the names of a table do. They are counted
    /// from the first, which saves a cache miss for each clause and each call.
    Close {
        first: Term,
        count: usize,
    },
    Hashed(Interner<usize, Term>),
}

impl Keys {
    fn close(keys: impl Iterator<Item = Term> + Clone, most: usize) -> Option<Self> {
        let first = keys.clone().min()?;
        let last = keys.map(|key| key.distance_from(first)).try_fold(0, |last, at| Some(at?.max(last)))?;
        (last < most).then_some(Self::Close { first, count: last + 1 })
    }

    fn count(&self) -> usize {
        match self {
            Self::Close { count, .. } => *count,
            Self::Hashed(keys) => keys.rows().len(),
        }
    }

    fn find(&self, key: &[Term]) -> Option<usize> {
        match self {
            Self::Close { first, count } => key[0].distance_from(*first).filter(|at| at < count),
            Self::Hashed(keys) => keys.find(key),
        }
    }

    fn add(&mut self, key: &[Term]) -> usize {
        match self {
            Self::Close { .. } => self.find(key).expect("the keys have been measured"),
            Self::Hashed(keys) => keys.intern(key),
        }
    }
}

impl Index {
    fn new<'t>(all: &[ClauseId], head: impl Fn(ClauseId) -> &'t [Term], positions: Positions) -> Self {
        let width = positions.count_ones() as usize;
        let (mut key, mut written) = (SmallVec::new(), Vec::with_capacity(width * all.len()));
        for &clause in all {
            read_key(&mut key, head(clause), positions);
            key.iter().for_each(|&term| written.push(term));
        }
        let ground = written.iter().copied().filter(|term| term.is_ground());
        let close = (width == 1).then(|| Keys::close(ground, FEW * all.len())).flatten();
        let mut keys = close.unwrap_or(Keys::Hashed(Interner::default()));
        let mut row =
            |key: &[Term]| if key.iter().all(|it| it.is_ground()) { keys.add(key) as u32 + 1 } else { 0 };
        let rows: Vec<u32> = (0..all.len()).map(|at| row(&written[at * width..][..width])).collect();
        let pairs = rows.iter().zip(all).map(|(&row, &clause)| (row as usize, clause));
        Self { clauses: Ragged::grouped(keys.count() + 1, pairs), keys }
    }
}

/// The arguments at some positions, in the place of what `key` held.
#[inline]
fn read_key(key: &mut SmallVec<[Term; 4]>, arguments: &[Term], mut positions: Positions) {
    key.clear();
    while positions != 0 {
        key.push(arguments[positions.trailing_zeros() as usize]);
        positions &= positions - 1;
    }
}

#[inline]
pub fn positions_where(arity: usize, holds: impl Fn(usize) -> bool) -> Positions {
    (0..arity.min(64)).fold(0, |positions, at| positions | Positions::from(holds(at)) << at)
}

/// Whether a head agrees with a call in the tops of their arguments.
#[inline(always)]
fn may_unify(terms: &Terms, head: Term, arguments: &[Term]) -> bool {
    for (&a, &b) in terms.arguments(head).iter().zip(arguments) {
        let is_open = a == b || a.is_variable() || b.is_variable();
        if !is_open && ((a.is_ground() && b.is_ground()) || terms.functor(a) != terms.functor(b)) {
            return false;
        }
    }
    true
}

impl Indexes {
    /// For a predicate whose clauses have changed.
    pub fn forget(&mut self, predicate: PredicateId) {
        self.0.get_mut(predicate).map(Option::take);
    }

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
        let (mut found, mut key) = (Candidates::new(), SmallVec::new());
        let mut add_plausible = |tried: &[ClauseId]| {
            for &clause in tried.iter().rev() {
                if may_unify(terms, clauses[clause].head, arguments) {
                    found.push(clause);
                }
            }
        };
        if all.len() <= FEW {
            add_plausible(all);
            return found;
        }
        if self.0.len() <= predicate.index() {
            self.0.raw.resize_with(predicate.index() + 1, || None);
        }
        let Indexed { useful, built } = &mut **self.0[predicate].get_or_insert_with(|| {
            let with_variables = || all.iter().filter(|&&clause| !clauses[clause].head.is_ground());
            let open = |at: usize| with_variables().filter(|&&clause| !head(clause)[at].is_ground()).count();
            let useful = positions_where(arguments.len(), |at| open(at) <= FEW.max(all.len() / FEW));
            Box::new(Indexed { useful, built: Vec::new() })
        });
        let positions = *useful & positions_where(arguments.len(), |at| arguments[at].is_ground());
        let place = built.iter().position(|index| index.0 == positions).unwrap_or_else(|| {
            built.push((positions, Index::new(all, head, positions)));
            built.len() - 1
        });
        let index = &built[place].1;
        read_key(&mut key, arguments, positions);
        let (open, keyed) =
            (&index.clauses[0], index.keys.find(&key).map_or(&[][..], |row| &index.clauses[row + 1]));
        add_plausible(keyed);
        if !open.is_empty() {
            add_plausible(open);
            found.sort_unstable_by(|a, b| b.cmp(a));
        }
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
        // Three heads are open in the first argument: few enough that it is still indexed. The second has close keys.
        let first = |n: usize| match n {
            5 | 20 => "_".into(),
            11 => "f(_)".into(),
            _ => format!("f({})", n % 4),
        };
        for count in [FEW, FEW + 1, 5 * FEW] {
            let facts: String = (0..count).map(|n| format!("e({}, {}, {n}). ", first(n), n % 3)).collect();
            for call in
                ["f(1), _", "_, 2", "f(3), 2", "f(_), 0", "f(9), _", "g, _", "_, _", "_, 3", "_, -1", "_, g"]
            {
                let [indexed, tried] = [format!("e({call}, N)"), format!("e(A, B, N), (A, B) = ({call})")]
                    .map(|body| answers(&format!("{facts} q(N) :- {body}."), "q(_)"));
                assert_eq!(indexed, tried, "{call} among {count}");
            }
        }
    }
}
