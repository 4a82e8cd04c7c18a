//! Gives the queries variables whose every value they tell apart, so that choosing the queries is choosing values.
//!
//! ```text
//! 0.4::sky(rain); 0.3::sky(fog); 0.3::sky(sun).      The likeliest value of Sky is rain. But the query is more
//! query(sky(rain)).                                  likely false, so it gets a variable that merges fog and sun.
//! ```

use std::collections::BTreeMap;

use cpbl_base::{IndexVec, Interner};
use cpbl_program::Atom;

use super::graph::{Cell, FactorGraph, Kind, Test, Truth, Var};
use crate::simplify::Simplified;

/// Whether each atom is a query, or is determined by the queries. A variable that held such an atom together with
/// another would have to be summed out, and would tie together all that reads it.
pub fn outer_atoms(program: &Simplified) -> IndexVec<Atom, bool> {
    let (rules, queries) = (&*program.rules, &program.roots[..program.original.queries.len()]);
    let mut is_query: IndexVec<Atom, bool> = rules.atoms().map(|_| false).collect();
    queries.iter().for_each(|query| is_query[query.atom()] = true);
    let (readers, mut is_outer): (_, IndexVec<Atom, bool>) =
        (rules.readers(), rules.atoms().map(|_| true).collect());
    let mut random: Vec<Atom> = rules.probabilistic().map(|(head, ..)| head).collect();
    while let Some(atom) = random.pop() {
        if !is_query[atom] && std::mem::take(&mut is_outer[atom]) {
            random.extend(&readers[atom]);
        }
    }
    is_outer
}

pub fn give_own_variables(graph: &mut FactorGraph, queries: &mut [Truth]) {
    let mut tests: BTreeMap<Var, Vec<(usize, Test)>> = BTreeMap::new();
    for (query, test) in queries.iter().enumerate().filter_map(|(query, it)| Some((query, it.test()?))) {
        tests.entry(test.var).or_default().push((query, test));
    }
    for (var, tests) in tests {
        // Two values are of one class if the same queries list them.
        let mut listed_by = vec![Vec::new(); graph.sizes[var] as usize];
        for &(query, test) in &tests {
            graph.sets[test.set].iter().for_each(|&value| listed_by[value as usize].push(query));
        }
        let mut known = Interner::<usize, usize>::default();
        let classes: Vec<u32> = listed_by.iter().map(|queries| known.intern(queries) as u32).collect();
        if known.rows().len() == classes.len() {
            continue;
        }
        let class = graph.add_variable(known.rows().len() as u32, Kind::Cpt);
        graph.cells.push(classes.iter().map(|&class| Cell::Value(class)));
        graph.cpts[class] = Some(graph.add_factor(class, [var]));
        for (query, test) in tests {
            let mut set: Vec<u32> =
                graph.sets[test.set].iter().map(|&value| classes[value as usize]).collect();
            set.sort_unstable();
            set.dedup();
            queries[query] = Truth::Test(Test { var: class, set: graph.add_set(&set), ..test });
        }
    }
    graph.index_factors();
}
