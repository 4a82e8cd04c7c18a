//! Soft evidence on a circuit that is already built: it scales the weights of an atom's leaves.

use cpbl_circuit::Compiled;
use cpbl_labels::Weight;

use super::assembly::Assembly;

/// The weights are for when the observable at this position holds, and when it does not.
pub fn weigh(compiled: &mut Compiled, observable: usize, weights: [f64; 2]) {
    let weight = |holds: bool| weights[usize::from(!holds)];
    for part in &mut compiled.parts {
        for (_, event) in part.observables.iter().filter(|(position, _)| *position == observable) {
            for (leaf, holds) in event.leaves(&part.circuit) {
                let own = &mut part.weights[leaf];
                *own = if weight(holds) > 0.0 {
                    Weight { scale: own.scale * weight(holds), ..*own }
                } else {
                    Weight::known(0.0)
                };
            }
        }
    }
    // An atom that has only one value is in no part, and its weight is just a factor of the evidence.
    if let Some(holds) = compiled.settled_observables[observable] {
        let mut assembly = Assembly::default();
        let constant = assembly.variable(&[Weight::known(weight(holds))], None);
        let root = assembly.builder.leaf(constant, 0);
        compiled.parts.push(assembly.finish(root, true));
    }
}
