//! The order in which a walk meets the stored gates and the chains of a circuit.

use crate::{Chain, Circuit, Node};

/// A stored gate with its index among all nodes and its products, or a whole chain with its position among the chains.
pub(crate) enum Piece<'a> {
    Gate(usize, &'a [[Node; 2]]),
    Chain(usize, &'a Chain),
}

/// The pieces of a circuit, children first.
pub(crate) fn pieces(circuit: &Circuit) -> impl DoubleEndedIterator<Item = Piece<'_>> {
    let chains = circuit.chains();
    (0..=chains.len()).flat_map(move |number| {
        let start = number.checked_sub(1).map_or(0, |before| chains[before].gates().end);
        let end = chains.get(number).map_or(circuit.stored().len(), |chain| chain.first_gate);
        let gates =
            (start..end).map(|gate| Piece::Gate(circuit.first_gate() + gate, &circuit.stored()[gate]));
        gates.chain(chains.get(number).map(|chain| Piece::Chain(number, chain)))
    })
}
