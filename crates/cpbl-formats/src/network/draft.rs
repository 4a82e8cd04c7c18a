//! A network as its file states it, and the checks that all formats share.

use cpbl_base::{Fault, HashSet, Meter, Result, Span};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::model::{Finding, Network, Rows, Variable};
use super::potential::{Checking, Potential};
use super::scanner::Word;
use super::warnings::Warnings;

#[derive(Default)]
pub struct Draft<'s> {
    /// Each with its states.
    pub variables: Vec<(Word<'s>, Vec<String>)>,
    pub potentials: Vec<Potential<'s>>,
    pub findings: Vec<Finding>,
    /// Whether a row holds proportions, which need not sum to 1.
    pub is_relative: bool,
    /// Whether the format means a table without numbers to be uniform.
    pub is_uniform_by_default: bool,
    pub warnings: Warnings,
}

/// The fault for a node that is not a discrete chance node.
pub fn unsupported(kind: &str, span: Span) -> Fault {
    Fault::new(format!("{kind} nodes are not supported"))
        .at(span, "this node")
        .help("cpbl reads plain networks of discrete chance nodes: replace or remove it")
}

impl Draft<'_> {
    /// For a file in which pyAgrum has the first parent change fastest, though the format says the last.
    pub fn use_agrum_order(&mut self, sign: Span) {
        self.potentials.iter_mut().for_each(|potential| potential.parents.reverse());
        if self.potentials.iter().any(|potential| potential.parents.len() > 1) {
            let warning = Fault::new(
                "the tables are read in pyAgrum's order, with the first parent changing fastest",
            )
            .at(sign, "the sign that pyAgrum wrote this")
            .help(
                "the format itself has the last change fastest: to leave no doubt, save the network as .bif",
            );
            self.warnings.add("order", warning);
        }
    }

    pub fn check(self, rows: Rows, meter: &mut Meter) -> Result<Network> {
        let mut network = Network { rows, saved_findings: self.findings, ..Network::default() };
        self.variables.into_iter().try_for_each(|(name, states)| declare(&mut network, name, states))?;
        let Self { is_relative, is_uniform_by_default, warnings, potentials, .. } = self;
        let mut checking = Checking { rows, is_relative, is_uniform_by_default, warnings, meter };
        potentials.iter().try_for_each(|potential| potential.enter(&mut network, &mut checking))?;
        for position in 0..network.variables.len() {
            let Variable { ref name, span, ref table, .. } = network.variables[position];
            if !table.is_empty() {
                continue;
            }
            let flaw = Fault::new(format!("`{name}` has no table")).at(span, "this variable");
            if !rows.are_learned {
                return Err(flaw.help(
                    "add its probabilities, or learn them from data; the file may have been cut short",
                ));
            } else if potentials.iter().any(|potential| !potential.entries.is_empty()) {
                let help = "others have numbers, so the file may have been cut short";
                checking
                    .warnings
                    .add("no table", flaw.with_more(", so it is learned without parents").help(help));
            }
            Potential::new(Word { text: name.clone().into(), span }, Vec::new())
                .enter(&mut network, &mut checking)?;
        }
        check_acyclic(&network.variables)?;
        network.warnings = checking.warnings.finish();
        network.name_predicates();
        Ok(network)
    }
}

fn declare(network: &mut Network, Word { text: name, span }: Word, states: Vec<String>) -> Result<()> {
    let mut seen = HashSet::default();
    let flaw = match states.iter().find(|&state| !seen.insert(state)) {
        Some(state) => Some(format!("has the state `{state}` twice")),
        None if states.is_empty() => Some("has no states".into()),
        None => network.positions.contains_key(&*name).then(|| "is declared twice".into()),
    };
    if let Some(flaw) = flaw {
        return Err(Fault::new(format!("`{name}` {flaw}"))
            .at(span, "this variable")
            .help("declare each variable once, with a list of different states"));
    }
    let states_before = network.variables.last().map_or(0, |last| last.states_before + last.states.len());
    network.positions.insert(name.to_string(), network.variables.len());
    network.variables.push(Variable {
        name: name.into(),
        span,
        states,
        states_before,
        ..Variable::default()
    });
    Ok(())
}

fn check_acyclic(variables: &[Variable]) -> Result<()> {
    let arcs = variables
        .iter()
        .zip(0..)
        .flat_map(|(variable, child)| variable.parents.iter().map(move |&parent| (parent as u32, child)));
    let components = kosaraju_scc(&DiGraph::<(), ()>::from_edges(arcs));
    let on_cycle = components.iter().map(|component| (component[0].index(), component.len()));
    match on_cycle.into_iter().find(|&(first, size)| size > 1 || variables[first].parents.contains(&first)) {
        None => Ok(()),
        Some((first, _)) => Err(Fault::new(format!("`{}` is its own ancestor", variables[first].name))
            .at(variables[first].span, "this variable")
            .help("a Bayesian network has no cycle: remove one of the arcs")),
    }
}
