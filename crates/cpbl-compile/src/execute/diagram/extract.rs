//! A decision diagram as a circuit: a node that branches on x becomes the gate x₀·child₀ + x₁·child₁ + ….

use std::collections::BTreeSet;

use cpbl_base::HashMap;
use cpbl_circuit::{Node, Part, Variable};

use super::functions::{Functions, Output};
use super::levels::Level;
use crate::part::PartBuilder;
use crate::subproblem::Subproblem;
use cpbl_base::diagram::{FALSE, TRUE};

pub fn parts(subproblem: &Subproblem, functions: &Functions) -> Vec<Part> {
    let mut parts: Vec<Part> =
        functions.outputs.iter().map(|output| part(subproblem, functions, output)).collect();
    // Each has all the evidence, which must count only once.
    parts[1..].iter_mut().for_each(|part| part.counts_evidence = false);
    parts
}

fn part(subproblem: &Subproblem, Functions { manager, levels, .. }: &Functions, output: &Output) -> Part {
    let (mut reached, mut stack) = (BTreeSet::new(), vec![output.root]);
    while let Some(function) = stack.pop() {
        if function > TRUE && reached.insert(function) {
            stack.extend(manager.children(function));
        }
    }

    // A target has its indicator even if the root is false, and so reaches nothing.
    let targets =
        output.queries.iter().chain(&subproblem.observables).map(|it| levels.of_indicator(it.test.var));
    let used: BTreeSet<u32> =
        reached.iter().map(|&function| manager.level(function)).chain(targets).collect();
    let (graph, mut part) = (&subproblem.whole.graph, PartBuilder::default());
    let variable = |level: u32| match levels.at(level) {
        Level::Choice(choice) => (level, part.add_choice(graph, choice)),
        Level::Indicator(var) => (level, part.add_indicator(graph, var)),
    };
    let variables: HashMap<u32, Variable> = used.into_iter().map(variable).collect();

    // Children have lower ids, so they come first.
    let mut nodes = HashMap::from_iter([(FALSE, Node::ZERO), (TRUE, Node::ONE)]);
    for function in reached {
        let variable = variables[&manager.level(function)];
        let branches = manager.children(function).enumerate().filter(|&(_, child)| child != FALSE);
        let products: Vec<_> =
            branches.map(|(value, child)| [part.circuit.leaf(variable, value), nodes[&child]]).collect();
        nodes.insert(function, part.circuit.sum(&products));
    }
    part.finish(nodes[&output.root], subproblem, &output.queries)
}
