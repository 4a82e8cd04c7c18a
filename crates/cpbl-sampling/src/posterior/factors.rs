//! The probability of the evidence as a product of distinct factors, each a small circuit with an exponent.
//!
//! A circuit has a variable for each choice, so a thousand flips of one coin have a thousand. As a function of θ
//! that is just θ⁷⁰⁰(1 − θ)³⁰⁰. Leaves of equal weight are therefore merged, and then gates with equal children,
//! and the product at the root is taken apart. Repeated trials then cost one pass for each kind of outcome, do not
//! underflow, and show which labels have nothing to do with each other. A chain stays one factor.
//!
//! The result is no longer decomposable, and serves only for the value and its derivatives.

use std::collections::BTreeMap;

use cpbl_base::{IndexVec, Interner, Meter, Result};
use cpbl_circuit::{Builder, Node, Part};
use cpbl_cpb::Task;
use cpbl_labels::{ParameterId, Weight};

/// A *shape* is a node up to equality: one leaf, or the products of a gate.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Term {
    /// The bits of a scale, and an uncertain parameter.
    Leaf(u64, Option<ParameterId>),
    /// The numbers of two shapes, which are lower than their parent's.
    Product([usize; 2]),
}

#[derive(Default)]
struct Shapes(Interner<usize, Term>);

/// The factors that some label moves, with their exponents.
pub fn factors(task: Task, meter: &mut Meter) -> Result<Vec<(Part, f64)>> {
    let (mut shapes, mut exponents) = (Shapes::default(), BTreeMap::<usize, f64>::new());
    for part in task.compiled.parts.iter().filter(|part| part.counts_evidence) {
        let part = &*part.expanded(meter)?;
        let (circuit, of_node) = (&part.circuit, shapes.add(part, task, meter)?);
        let mut powers = vec![0.0; circuit.node_count()];
        powers[circuit.root().index()] = 1.0;
        for node in (0..powers.len()).rev() {
            let power = powers[node];
            match node.checked_sub(circuit.first_gate()).map(|gate| &circuit.gates()[gate]) {
                _ if power == 0.0 => {}
                Some([sides]) => sides.iter().for_each(|side| powers[side.index()] += power),
                _ => *exponents.entry(of_node[node]).or_default() += power,
            }
        }
    }
    let all = exponents.into_iter().map(|(shape, exponent)| (shapes.circuit(shape), exponent));
    Ok(all.filter(|(part, _)| part.weights.iter().any(|weight| weight.parameter.is_some())).collect())
}

impl Shapes {
    /// The shape of each node of a part.
    fn add(
        &mut self,
        part: &Part,
        Task { labels, observed, .. }: Task,
        meter: &mut Meter,
    ) -> Result<Vec<usize>> {
        let known = |value: f64| Term::Leaf(value.to_bits(), None);
        let leaves = part.weights.iter().zip(part.means(labels, observed)).map(|(weight, mean)| match weight
            .parameter
        {
            Some(it) if mean > 0.0 && labels.is_uncertain(labels.owner(it)) => {
                Term::Leaf(weight.scale.to_bits(), Some(it))
            }
            _ => known(mean),
        });
        let mut of_node: Vec<usize> =
            [known(0.0), known(1.0)].into_iter().chain(leaves).map(|it| self.0.intern(&[it])).collect();
        for products in part.circuit.gates().rows() {
            meter.tick(2 + products.len(), || part.circuit.size())?;
            let mut products: Vec<_> =
                products.iter().map(|sides| sides.map(|side| of_node[side.index()])).collect();
            products.iter_mut().for_each(|sides| sides.sort_unstable());
            products.sort_unstable();
            of_node.push(self.0.intern(&Vec::from_iter(products.into_iter().map(Term::Product))));
        }
        Ok(of_node)
    }

    /// None for a leaf.
    fn products(&self, shape: usize) -> impl Iterator<Item = [usize; 2]> {
        self.0[shape].iter().filter_map(|term| match *term {
            Term::Product(sides) => Some(sides),
            Term::Leaf(..) => None,
        })
    }

    /// A circuit for one shape, with a variable for each leaf.
    fn circuit(&self, root: usize) -> Part {
        let (mut nodes, mut stack) = (BTreeMap::new(), vec![root]);
        while let Some(shape) = stack.pop() {
            if nodes.insert(shape, Node::ZERO).is_none() {
                stack.extend(self.products(shape).flatten());
            }
        }
        let (mut builder, mut weights) = (Builder::default(), Vec::new());
        for shape in Vec::from_iter(nodes.keys().copied()) {
            let node = match self.0[shape] {
                [Term::Leaf(scale, parameter)] => {
                    weights.push(Weight { scale: f64::from_bits(scale), parameter });
                    let variable = builder.variable(1);
                    builder.leaf(variable, 0)
                }
                _ => builder.sum(&Vec::from_iter(self.products(shape).map(|it| it.map(|side| nodes[&side])))),
            };
            nodes.insert(shape, node);
        }
        let (circuit, choices) =
            (builder.finish(nodes[&root]), IndexVec::from_vec(vec![None; weights.len()]));
        Part {
            circuit,
            weights,
            choices,
            queries: Vec::new(),
            observables: Vec::new(),
            counts_evidence: true,
        }
    }
}
