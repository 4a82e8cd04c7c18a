//! Which cells of a CPT can occur, given that its parents have ancestors in common.
//!
//! ```text
//! 0.5::stuck(0); 0.5::stuck(1) :- broken.      In the cell Stuck = 0, Broken = false, In = 1 both values of `out`
//! out(V) :- stuck(V).                          hold. But no world has that cell, as only a broken gate sticks.
//! out(V) :- \+broken, in(V).                   In the others exactly one holds, so `out` is one variable.
//! ```
//!
//! The search looks a few generations up from the parents, for a variable that two of them depend on. It then lists
//! the joint values of the variables on the paths down from it, and lets any other ancestor have any value. That
//! can only call too many cells possible, which costs width and never an answer.

use smallvec::{SmallVec, smallvec};

use super::graph::{FactorGraph, IMPOSSIBLE, Values, Var};

/// How many generations are searched. A helper predicate between two rules is one more. Not tuned.
pub const MOST_GENERATIONS: usize = 3;
/// The most ancestors that are looked at, which bounds the depth of the recursion. Not tuned.
const MOST_ANCESTORS: usize = 32;
/// The most cells that are read for one CPT, about a tenth of a millisecond. Not tuned.
const MOST_READ: usize = 1 << 13;

struct Search<'g> {
    graph: &'g FactorGraph<'g>,
    parents: &'g [Var],
    /// The variables whose joint values are listed, each after its parents.
    vars: Vec<Var>,
    values: Values,
    is_possible: Vec<bool>,
    read: usize,
}

/// For each cell, whether it may occur. `None` if all may, as far as this many generations show.
pub fn possible_cells(graph: &FactorGraph, parents: &[Var], generations: usize) -> Option<Vec<bool>> {
    let cells = parents.iter().fold(1usize, |cells, &var| cells.saturating_mul(graph.sizes[var] as usize));
    if cells > MOST_READ {
        return None;
    }
    let vars = correlated(graph, parents, generations)?;
    let mut search =
        Search { graph, parents, vars, values: Values::new(), is_possible: vec![false; cells], read: 0 };
    search.extend();
    (search.read <= MOST_READ && search.is_possible.contains(&false)).then_some(search.is_possible)
}

/// The common ancestors of two parents, and the variables on the way down from them. Sorted.
fn correlated(graph: &FactorGraph, parents: &[Var], generations: usize) -> Option<Vec<Var>> {
    let above = |var: Var| graph.cpts[var].map_or(&[][..], |cpt| &graph.parents[cpt]);
    // Each variable, once for every parent that it is, or is an ancestor of.
    let mut all: SmallVec<[Var; 64]> = SmallVec::new();
    for &parent in parents {
        let (mut line, mut start): (SmallVec<[Var; 16]>, _) = (smallvec![parent], 0);
        for _ in 0..generations {
            for child in std::mem::replace(&mut start, line.len())..line.len() {
                for &var in above(line[child]) {
                    line.extend((line.len() < MOST_ANCESTORS && !line.contains(&var)).then_some(var));
                }
            }
        }
        all.extend_from_slice(&line);
    }
    let mut vars = Vec::new();
    all.sort_unstable();
    for repeats in all.chunk_by(|a, b| a == b) {
        let (var, count) = (repeats[0], repeats.len());
        if count > 1 || above(var).iter().any(|parent| vars.contains(parent)) {
            vars.push(var);
        }
    }
    (1..=MOST_ANCESTORS).contains(&vars.len()).then_some(vars)
}

impl Search<'_> {
    /// Each of these variables has just its own value if it has one by now, or else all its values.
    fn options(&self, vars: &[Var]) -> impl Fn(usize, u32) -> Option<u32> + use<> {
        let known = |var: &Var| self.values.get(self.vars.binary_search(var).ok()?).map(|&it| (it, it + 1));
        let ranges: SmallVec<[(u32, u32); 8]> =
            vars.iter().map(|var| known(var).unwrap_or((0, self.graph.sizes[*var]))).collect();
        move |at, from| Some(from.max(ranges[at].0)).filter(|&value| value < ranges[at].1)
    }

    /// Tries each value that the next variable can have, given those before it.
    fn extend(&mut self) {
        let graph = self.graph;
        let Some(&var) = self.vars.get(self.values.len()) else {
            return graph.for_each_assignment(self.parents, self.options(self.parents), |_, cell| {
                self.is_possible[cell] = true;
                self.read += 1;
            });
        };
        let mut values = Values::new();
        match graph.cpts[var].filter(|&cpt| graph.cells[cpt].len() <= MOST_READ) {
            None => values.extend(0..graph.sizes[var]),
            Some(cpt) => graph.for_each_assignment(
                &graph.parents[cpt],
                self.options(&graph.parents[cpt]),
                |_, cell| {
                    values.extend(
                        graph.values(&graph.cells[cpt][cell]).iter().copied().filter(|&it| it != IMPOSSIBLE),
                    );
                },
            ),
        }
        self.read += 1 + values.len();
        values.sort_unstable();
        values.dedup();
        for value in values {
            if self.read <= MOST_READ {
                self.values.push(value);
                self.extend();
                self.values.pop();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::factor::Kind;
    use crate::tests::{assert_means, factored, ground};

    const GATE: &str = "0.25::broken. 0.5::in(0); 0.5::in(1). out(V) :- stuck(V). out(V) :- \\+broken, in(V).
        query(out(_)).";

    fn is_one_binary_variable(text: &str) -> bool {
        let program = ground(text);
        let whole = factored(&program);
        let [first, second] = [0, 1].map(|query| whole.queries[query].test().unwrap().var);
        first == second && whole.graph.kinds[first] == Kind::Cpt && whole.graph.sizes[first] == 2
    }

    #[test]
    fn values_that_exclude_each_other_through_an_ancestor_are_one_variable() {
        for stuck in ["broken.", "worn. 0.5::hot. worn :- broken, hot. worn :- broken, \\+hot."] {
            let text = format!("{GATE} 0.25::stuck(0); 0.75::stuck(1) :- {stuck}");
            assert!(is_one_binary_variable(&text), "{stuck}");
            assert_means(&text, &[0.4375, 0.5625]);
        }
    }

    #[test]
    fn values_that_only_look_exclusive_are_not() {
        let text = format!("{GATE} 0.25::stuck(0); 0.75::stuck(1).");
        assert!(!is_one_binary_variable(&text));
        assert_means(&text, &[1.0 - 0.75 * 0.625, 1.0 - 0.25 * 0.625]);
    }
}
