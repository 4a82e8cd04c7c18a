//! A compiled program as one Boolean d-DNNF in c2d's format, with its label table.
//!
//! A choice with k outcomes becomes k − 1 variables, of which the first that is true gives the outcome.
//! The two weights of each then sum to 1, so a counter gets the same total whether or not it smooths.

use std::collections::BTreeSet;

use cpbl_base::{Fault, HashMap, HashSet, Meter, Result, Span};
use cpbl_circuit::{Compiled, Event, Part, Variable};
use cpbl_labels::{Beta, Label, LabelId, ParameterId, Weight};
use cpbl_program::{Grounding, Target};

use super::naming::Namer;
use super::nnf::{Kind, Nnf};
use super::table::{Choice, Parameter, Table, Truth};

/// The nodes that every file starts with.
const FALSE: u32 = 0;
const TRUE: u32 = 1;

struct Writer<'g> {
    grounding: &'g Grounding,
    /// The labels in use, in order.
    labels: Vec<LabelId>,
    nnf: Nnf,
    table: Table,
    means: String,
}

pub fn write_nnf(grounding: &Grounding, compiled: &Compiled, meter: &mut Meter) -> Result<String> {
    let mut targets = grounding.queries.iter().chain(&grounding.observables).chain(&grounding.evidence);
    if let Some(&open) = targets.find(|&&target| !grounding.names.is_ground(target.atom)) {
        return Err(Fault::new(format!("`{}` has variables, so it cannot be saved", grounding.text(open)))
            .at(open.span, "it comes from here")
            .help("give the variables values, here or in the clauses that define it"));
    }
    let used = compiled.parts.iter().flat_map(|part| &part.weights).filter_map(|weight| weight.parameter);
    let labels: BTreeSet<LabelId> = used.map(|parameter| grounding.labels().owner(parameter)).collect();
    let mut writer = Writer {
        grounding,
        labels: labels.into_iter().collect(),
        nnf: Nnf::default(),
        table: Table::default(),
        means: String::new(),
    };
    writer.gate(Kind::Or, []);
    writer.gate(Kind::And, []);
    writer.add_labels();
    writer.add_targets(compiled);
    compiled.parts.iter().try_for_each(|part| writer.add_part(&*part.expanded(meter)?, meter))?;
    let Writer { mut nnf, table, means, .. } = writer;
    nnf.push(Kind::And, table.parts.iter().map(|&(root, _)| root), Span::default());
    let mut text = nnf.to_string();
    table.write(&mut text, &nnf, &means).expect("a string takes any text");
    Ok(text)
}

impl Writer<'_> {
    fn gate(&mut self, kind: Kind, children: impl IntoIterator<Item = u32>) -> u32 {
        self.nnf.push(kind, children, Span::default())
    }

    fn and(&mut self, factors: &[u32]) -> u32 {
        match *factors {
            [only] | [TRUE, only] | [only, TRUE] => only,
            _ => self.gate(Kind::And, factors.iter().copied()),
        }
    }

    fn new_variable(&mut self) -> i32 {
        self.nnf.variables += 1;
        self.nnf.variables as i32
    }

    /// `None` if no circuit uses its label.
    fn parameter(&self, parameter: ParameterId) -> Option<Parameter> {
        let label = self.grounding.labels().owner(parameter);
        Some((
            self.labels.binary_search(&label).ok()?,
            parameter.index() - self.grounding.labels().first_part(label).index(),
        ))
    }

    fn add_labels(&mut self) {
        let (labels, mut namer) = (self.grounding.labels(), Namer::new(self.grounding));
        for &id in &self.labels {
            let label = match labels.get(id) {
                Label::Beta(Beta { alpha, beta })
                    if namer.given.contains_key(&(labels.first_part(id) + 1)) =>
                {
                    Label::Dirichlet(vec![alpha, beta])
                }
                label => label,
            };
            let named = if let Label::Dirichlet(alphas) = &label { alphas.len() } else { 1 };
            self.table
                .labels
                .push((label, labels.parts(id).take(named).map(|part| namer.name(part)).collect()));
        }
        let stated = self.grounding.label_set.covariances();
        self.table.covariances = stated
            .filter_map(|(a, b, value)| Some((self.parameter(a)?, self.parameter(b)?, value)))
            .collect();
    }

    /// Lists the queries, the observables and the evidence, and defines the atoms that are in no part.
    fn add_targets(&mut self, compiled: &Compiled) {
        let grounding = self.grounding;
        let texts = |targets: &[Target]| targets.iter().map(|&target| grounding.text(target)).collect();
        (self.table.queries, self.table.evidence) = (texts(&grounding.queries), texts(&grounding.evidence));
        self.table.observables =
            grounding.observables.iter().map(|&target| grounding.unsigned_text(target)).collect();
        let settled = (grounding.evidence.iter().map(|target| (target, &Some(true))))
            .chain(grounding.queries.iter().zip(&compiled.settled_queries))
            .chain(grounding.observables.iter().zip(&compiled.settled_observables));
        let mut seen = HashSet::default();
        for (&target, holds) in settled {
            let (name, is_positive) = (grounding.unsigned_text(target), target.is_positive);
            if let Some(holds) = holds.filter(|_| seen.insert(name.clone())) {
                self.table.atoms.push((name, Truth::Settled(holds == is_positive)));
            }
        }
    }

    fn add_part(&mut self, part: &Part, meter: &mut Meter) -> Result<()> {
        let (grounding, circuit) = (self.grounding, &part.circuit);
        let watched = (part.queries.iter().map(|(position, event)| (grounding.queries[*position], event)))
            .chain(
                part.observables.iter().map(|(position, event)| (grounding.observables[*position], event)),
            );
        let (mut events, mut seen) = (HashMap::<Variable, Vec<(i32, &Event)>>::default(), HashSet::default());
        for (target, event) in watched {
            let (name, is_positive) = (grounding.unsigned_text(target), target.is_positive);
            if seen.insert(name.clone()) {
                let variable = self.new_variable();
                self.table.atoms.push((name, Truth::Literal(variable)));
                events
                    .entry(event.variable)
                    .or_default()
                    .push((if is_positive { variable } else { -variable }, event));
            }
        }
        let mut nodes = vec![FALSE, TRUE];
        for variable in circuit.variables() {
            let leaves = self.leaves(part, variable, events.get(&variable).map_or(&[], Vec::as_slice));
            meter.tick(leaves.len(), || format!("{} nodes", self.nnf.kinds.len()))?;
            nodes.extend(leaves);
        }
        for products in circuit.gates().rows() {
            meter.tick(products.len(), || format!("{} nodes", self.nnf.kinds.len()))?;
            let terms: Vec<u32> =
                products.iter().map(|product| self.and(&product.map(|child| nodes[child.index()]))).collect();
            nodes.push(if let [only] = terms[..] { only } else { self.gate(Kind::Or, terms) });
        }
        self.table.parts.push((nodes[circuit.root().index()], part.counts_evidence));
        Ok(())
    }

    /// A node for each value: its outcome if it has a weight, and a literal for each atom that it decides.
    fn leaves(&mut self, part: &Part, variable: Variable, events: &[(i32, &Event)]) -> Vec<u32> {
        let (circuit, range) = (&part.circuit, part.circuit.leaves(variable));
        let mut factors = vec![Vec::new(); range.len()];
        if events.is_empty() || part.weights[range.clone()].iter().any(|&weight| weight != Weight::known(1.0))
        {
            let outcomes = self.choice(part, variable);
            factors.iter_mut().zip(outcomes).for_each(|(factors, outcome)| factors.extend(outcome));
        }
        for &(atom, event) in events {
            let mut literals = [None; 2];
            for (leaf, holds) in event.leaves(circuit).filter(|&(leaf, _)| circuit.uses(leaf)) {
                let add = || self.gate(Kind::Literal(if holds { atom } else { -atom }), []);
                factors[leaf - range.start].push(*literals[usize::from(holds)].get_or_insert_with(add));
            }
        }
        factors.iter().map(|factors| if factors.is_empty() { FALSE } else { self.and(factors) }).collect()
    }

    /// A node for each outcome that the circuit uses.
    fn choice(&mut self, part: &Part, variable: Variable) -> Vec<Option<u32>> {
        let (circuit, range) = (&part.circuit, part.circuit.leaves(variable));
        let Some(last_used) = range.clone().rfind(|&leaf| circuit.uses(leaf)) else { return Vec::new() };
        let mean = |leaf: usize| part.weights[leaf].mean(self.grounding.labels());
        let (mut nodes, mut none_so_far, mut mass) = (Vec::new(), TRUE, 1.0);
        for leaf in range.start..=last_used {
            let is_used = circuit.uses(leaf);
            if leaf + 1 == range.end && range.len() > 1 {
                nodes.push(Some(none_so_far));
                break;
            }
            let (boolean, later) =
                (self.new_variable(), (leaf + 1..range.end).map(mean).fold(0.0, |sum, it| sum + it));
            let [chosen, passed] = if mass > 0.0 { [mean(leaf) / mass, later / mass] } else { [1.0, 0.0] };
            self.means += &format!("c p weight {boolean} {chosen:?} 0\nc p weight -{boolean} {passed:?} 0\n");
            let mut extended = |literal: i32| {
                let literal = self.gate(Kind::Literal(literal), []);
                self.and(&[none_so_far, literal])
            };
            nodes.push(is_used.then(|| extended(boolean)));
            (none_so_far, mass) = (if leaf < last_used { extended(-boolean) } else { FALSE }, later);
        }
        nodes.resize(range.len(), None);
        let weight = |weight: &Weight| {
            (
                weight.scale,
                weight.parameter.map(|it| self.parameter(it).expect("every label in use is listed")),
            )
        };
        let outcomes = nodes.iter().copied().zip(part.weights[range].iter().map(weight)).collect();
        self.table.choices.push(Choice { id: part.choices[variable], outcomes });
        nodes
    }
}
