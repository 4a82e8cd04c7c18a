//! The rules of a cycle as small factors: at most three of its atoms, and one test of what lies outside it.
//!
//! ```text
//! 0.5::p :- q, r, s, rain.      C is a CPT: the coin falls its way, and it rains
//!                               t :- r, s.        t is a new atom of the cycle
//!                               p :- q, t, C = true.
//! ```

use cpbl_base::HashMap;
use cpbl_program::Atom;
use smallvec::SmallVec;

use super::body::Body;
use super::define::Definer;
use super::graph::{CyclicRule, Kind, Test, Truth, Var};

/// A rule whose head is on a cycle, with its body in two.
pub struct SplitRule {
    pub head: Atom,
    /// The atoms of the same cycle. Stratification makes them all positive.
    pub inside: SmallVec<[Atom; 4]>,
    pub outside: Body,
}

/// Defines the atoms of one cycle, and returns when each of them holds.
pub fn define_cycle(definer: &mut Definer, atoms: &[Atom], rules: Vec<SplitRule>) -> Vec<Truth> {
    // The conditions come first, to keep the factors in topological order and the cycle's variables together.
    let conditions: Vec<Truth> = rules.iter().map(|rule| definer.define_alone(&mut [rule.outside])).collect();
    let graph = &mut definer.graph;
    let first = graph.sizes.next_idx();
    let mut new_atom = || graph.add_variable(2, Kind::Cyclic { first });
    let vars: HashMap<Atom, Var> = atoms.iter().map(|&atom| (atom, new_atom())).collect();

    let mut short = Vec::new();
    for (rule, condition) in rules.iter().zip(conditions).filter(|it| it.1 != Truth::Constant(false)) {
        let mut body: SmallVec<[Var; 2]> = rule.inside.iter().map(|atom| vars[atom]).collect();
        while body.len() > 2 {
            let both = new_atom();
            short.push(CyclicRule {
                head: both,
                body: body.drain(body.len() - 2..).collect(),
                condition: None,
            });
            body.push(both);
        }
        short.push(CyclicRule { head: vars[&rule.head], body, condition: condition.test() });
    }

    let scope = |rule: &CyclicRule| (rule.atoms(), rule.condition.map(|test| test.var));
    short.sort_by_cached_key(scope);
    for alike in short.chunk_by(|a, b| scope(a) == scope(b)) {
        graph.cells.push([]);
        graph.cyclic_rules.push(alike.iter().cloned());
        graph.parents.push(alike[0].condition.map(|test| test.var));
        graph.heads.push(first);
    }

    // An atom that is left without a rule is false.
    let mut truths = vec![Truth::Constant(false); graph.sizes.len() - first.index()];
    short.iter().for_each(|rule| truths[(rule.head - first).index()] = Truth::Test(Test::is_one(rule.head)));
    truths.truncate(atoms.len());
    truths
}
