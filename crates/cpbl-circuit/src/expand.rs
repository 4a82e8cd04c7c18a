//! Writes out the products of chains as stored gates.

use std::borrow::Cow;

use cpbl_base::{Meter, Result};

use crate::dense::{Chain, Term};
use crate::pieces::{Piece, pieces};
use crate::{Builder, Circuit, Compiled, Node, Part};

impl Circuit {
    /// The same circuit with every product stored, and without those that are always 0. The variables and the leaves
    /// keep their numbers, and the gates do not.
    pub fn expanded(&self, meter: &mut Meter) -> Result<Cow<'_, Circuit>> {
        if !self.has_chains() {
            return Ok(Cow::Borrowed(self));
        }
        let (mut builder, count) = (Builder::default(), self.product_count());
        let growing = || format!("a circuit with all its {count} products stored");
        builder.reserve(count, meter, growing)?;
        let mut copies = vec![Node::ZERO, Node::ONE];
        for variable in self.variables() {
            builder.variable(self.leaves(variable).len());
            copies.extend((0..self.leaves(variable).len()).map(|value| builder.leaf(variable, value)));
        }
        let mut products = Vec::new();
        for piece in pieces(self) {
            match piece {
                Piece::Gate(_, own) => {
                    products.clear();
                    products.extend(own.iter().map(|sides| sides.map(|side| copies[side.index()])));
                    copies.push(builder.sum(&products));
                }
                Piece::Chain(_, chain) => {
                    let last = expand(chain, &copies, &mut builder, meter)?;
                    copies.extend(chain.outputs.iter().map(|&position| last[position as usize]));
                }
            }
        }
        Ok(Cow::Owned(builder.finish(copies[self.root().index()])))
    }
}

/// Stores the products of a chain, and returns its last table. `copies` has the new node for each earlier node.
fn expand(chain: &Chain, copies: &[Node], builder: &mut Builder, meter: &mut Meter) -> Result<Vec<Node>> {
    let mut table: Vec<Node> = chain.start.iter().map(|node| copies[node.index()]).collect();
    let mut products = Vec::new();
    for step in &chain.steps {
        let mut result = vec![Node::ZERO; 4 * step.quads()];
        for (terms, row) in step.terms.rows().zip(result.chunks_exact_mut(step.row_length())) {
            meter
                .tick(terms.len() * step.repeats() / 4, || format!("{} products", builder.product_count()))?;
            for (entry, offset) in row.iter_mut().zip(step.offsets()) {
                let sides = |it: &Term| [table[(it.start + offset) as usize], copies[it.factor.index()]];
                products.clear();
                products.extend(terms.iter().map(sides).filter(|sides| sides[0] != Node::ZERO));
                *entry = builder.sum(&products);
            }
        }
        table = result;
    }
    Ok(table)
}

impl Part {
    /// With its circuit [expanded](Circuit::expanded).
    pub fn expanded(&self, meter: &mut Meter) -> Result<Cow<'_, Part>> {
        Ok(match self.circuit.expanded(meter)? {
            Cow::Borrowed(_) => Cow::Borrowed(self),
            Cow::Owned(circuit) => Cow::Owned(Part { circuit, ..self.clone() }),
        })
    }
}

impl Compiled {
    /// [Expands](Circuit::expanded) every circuit.
    pub fn expand(&mut self, meter: &mut Meter) -> Result<()> {
        for part in self.parts.iter_mut().filter(|part| part.circuit.has_chains()) {
            part.circuit = part.circuit.expanded(meter)?.into_owned();
        }
        Ok(())
    }
}
