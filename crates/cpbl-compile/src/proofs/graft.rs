//! Puts the circuits of the summed modules in place of their stand-ins' leaves.

use cpbl_base::{HashMap, IndexVec, Meter, Result};
use cpbl_circuit::{Builder, Event, Node, Part, Variable};
use cpbl_labels::Weight;
use cpbl_program::{ChoiceId, Outcome};

use super::Summed;
use super::sums::Operand;

/// A part that is being copied.
struct Grafter<'s> {
    summed: &'s Summed,
    circuit: Builder,
    weights: Vec<Weight>,
    choices: IndexVec<Variable, Option<u32>>,
    /// The variables of the modules' choices.
    variables: HashMap<ChoiceId, Variable>,
    /// The copy of each of the modules' gates that this part needs.
    gates: &'s mut [Node],
}

impl Summed {
    pub fn graft(&self, parts: &mut [Part], meter: &mut Meter) -> Result<()> {
        let mut gates = vec![Node::ZERO; self.gates.products.len()];
        for part in parts.iter_mut() {
            if part.choices.iter().any(|&choice| self.stand_in(choice).is_some()) {
                part.circuit = part.circuit.expanded(meter)?.into_owned();
                let (circuit, weights, choices, variables) = Default::default();
                Grafter { summed: self, circuit, weights, choices, variables, gates: &mut gates }
                    .replace(part);
                part.circuit.charge(meter)?;
            }
        }
        Ok(())
    }

    fn stand_in(&self, choice: Option<u32>) -> Option<&[Operand]> {
        self.stand_ins.get(&ChoiceId::from_raw(choice?)).map(Vec::as_slice)
    }
}

impl Grafter<'_> {
    fn replace(mut self, part: &mut Part) {
        // The copy of each node of the part, and of each variable that stays.
        let (mut nodes, mut kept) = (vec![Node::ZERO, Node::ONE], HashMap::default());
        for (variable, &choice) in part.choices.iter_enumerated() {
            if let Some(outcomes) = self.summed.stand_in(choice) {
                self.add_gates(outcomes);
                nodes.extend(outcomes.iter().map(|&outcome| self.node(outcome)));
            } else {
                let weights = &part.weights[part.circuit.leaves(variable)];
                let copy = *kept.entry(variable).or_insert(self.add_variable(weights, choice));
                nodes.extend((0..weights.len()).map(|value| self.circuit.leaf(copy, value)));
            }
        }
        let mut products = Vec::new();
        for gate in part.circuit.gates().rows() {
            products.clear();
            products.extend(gate.iter().map(|product| product.map(|node| nodes[node.index()])));
            products.retain(|product| !product.contains(&Node::ZERO));
            nodes.push(self.circuit.sum(&products));
        }
        for (_, Event { variable, .. }) in part.queries.iter_mut().chain(&mut part.observables) {
            *variable = kept[&*variable];
        }
        part.circuit = self.circuit.finish(nodes[part.circuit.root().index()]);
        (part.weights, part.choices) = (self.weights, self.choices);
    }

    fn add_variable(&mut self, weights: &[Weight], choice: Option<u32>) -> Variable {
        self.weights.extend_from_slice(weights);
        self.choices.push(choice);
        self.circuit.variable(weights.len())
    }

    fn add_gates(&mut self, roots: &[Operand]) {
        let (gates, mut products) = (&self.summed.gates, Vec::new());
        for gate in gates.under(roots) {
            products.clear();
            products
                .extend(gates.products[gate as usize].iter().map(|product| product.map(|it| self.node(it))));
            self.gates[gate as usize] = self.circuit.sum(&products);
        }
    }

    fn node(&mut self, operand: Operand) -> Node {
        match operand {
            Operand::Zero => Node::ZERO,
            Operand::One => Node::ONE,
            Operand::Gate(gate) => self.gates[gate as usize],
            Operand::Leaf(Outcome { choice, value }) => {
                if !self.variables.contains_key(&choice) {
                    let variable =
                        self.add_variable(self.summed.program.choices.weights(choice), Some(choice.raw()));
                    self.variables.insert(choice, variable);
                }
                self.circuit.leaf(self.variables[&choice], value as usize)
            }
        }
    }
}
