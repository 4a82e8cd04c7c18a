//! The circuits of atoms whose proofs are exclusive and independent, and of "none of these atoms holds".
//!
//! An atom is the sum of its proofs, each the product of its literals. A circuit cannot subtract, so a failure is
//! summed too, along the decision tree: either no condition of a test holds, or one does and the test after it fails.
//! For the tree in `exclusion`:
//!
//! ```text
//! none{s(3), s(4)} = none{np(1), np(2)} + np(1)·none{vp(1,3), vp(1,4)} + np(2)·none{vp(2,3)}
//! ```
//!
//! These are the failure programs of Sato, Kameya and Zhou, "Generative modeling with failure in PRISM", 2005.

use cpbl_base::{HashMap, HashSet, IndexVec, Meter, Ragged, Result};
use cpbl_program::{Atom, ChoiceId, Choices, Literal, Outcome, Rules};
use smallvec::SmallVec;

use super::exclusion::{AtomSet, Condition, Subject, Test, Trees};
use super::modules::Modules;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Zero,
    One,
    Leaf(Outcome),
    Gate(u32),
}

/// Sums of products, children first. Unlike a circuit, they have many roots.
pub struct Gates {
    pub products: Ragged<usize, [Operand; 2]>,
    outcome_counts: IndexVec<ChoiceId, u32>,
    /// For some outcomes of a choice, the sum of its others.
    others: HashMap<(ChoiceId, SmallVec<[u32; 4]>), Operand>,
}

/// The circuits for the sets of some [`Trees`].
pub struct Sums<'t> {
    trees: &'t Trees,
    holds: HashMap<Atom, Operand>,
    /// `None` until it is built.
    none_holds: IndexVec<AtomSet, Option<Operand>>,
}

impl Sums<'_> {
    /// The circuit of each atom of a set, and then that of none.
    pub fn outcomes(&self, set: &[Atom]) -> Vec<Operand> {
        set.iter().map(|atom| self.holds[atom]).chain([self.none_of(set)]).collect()
    }

    fn none_of(&self, atoms: &[Atom]) -> Operand {
        self.none_in(self.trees.sets.find(atoms).expect("the set has a tree"))
    }

    fn none_in(&self, set: AtomSet) -> Operand {
        self.none_holds[set].expect("lower sets are built first")
    }

    fn literal(&self, literal: Literal) -> Operand {
        if literal.is_positive() { self.holds[&literal.atom()] } else { self.none_of(&[literal.atom()]) }
    }
}

impl Gates {
    pub fn new(choices: &Choices) -> Self {
        let outcome_counts = choices.ids().map(|choice| choices.weights(choice).len() as u32).collect();
        Self { products: Ragged::default(), outcome_counts, others: HashMap::default() }
    }

    pub fn add_sums<'t>(
        &mut self,
        rules: &Rules,
        modules: &Modules,
        trees: &'t Trees,
        meter: &mut Meter,
    ) -> Result<Sums<'t>> {
        let sets = trees.sets.rows();
        let mut sums =
            Sums { trees, holds: HashMap::default(), none_holds: sets.indices().map(|_| None).collect() };
        // A set needs only sets whose highest atom is lower than its own.
        let mut order: Vec<AtomSet> = sets.indices().collect();
        order.sort_by_cached_key(|&set| sets[set].iter().map(|&atom| modules.rank[atom]).max());
        let mut failures = Vec::new();
        for set in order {
            let before = self.products.items().len();
            for &atom in &sets[set] {
                if !sums.holds.contains_key(&atom) {
                    let sum = self.proofs(rules, atom, &sums);
                    sums.holds.insert(atom, sum);
                }
            }
            // The last test first, so the failure of test t is at `last - t`.
            let tests = trees.tests_of[set].clone();
            failures.clear();
            for test in tests.clone().rev() {
                let after = |next: u32| failures[(tests.end - 1 - next) as usize];
                let failure = self.failure(&trees.tests[test as usize], after, &sums);
                failures.push(failure);
            }
            sums.none_holds[set] = failures.pop();
            let products = self.products.items().len();
            meter.tick(1 + products - before, || format!("sums of proofs with {products} products"))?;
        }
        Ok(sums)
    }

    fn proofs(&mut self, rules: &Rules, atom: Atom, sums: &Sums) -> Operand {
        let mut products = SmallVec::<[_; 8]>::new();
        for rule in rules.of(atom) {
            let mut factors =
                rule.body.iter().map(|&it| sums.literal(it)).chain(rule.outcome.map(Operand::Leaf));
            let first = factors.next().expect("no atom is certain");
            products.push([first, factors.fold(Operand::One, |rest, factor| self.sum([[rest, factor]]))]);
        }
        self.sum(products)
    }

    /// That no proof under a test holds, given the same for each test `after` it.
    fn failure(&mut self, test: &Test, after: impl Fn(u32) -> Operand, sums: &Sums) -> Operand {
        let branches = &sums.trees.branches[test.branches.start as usize..test.branches.end as usize];
        let circuit = |condition| match condition {
            Condition::Outcome(outcome) => Operand::Leaf(outcome),
            Condition::Literal(literal) => sums.literal(literal),
        };
        let no_branch = match test.subject {
            Subject::Atoms(set) => sums.none_in(set),
            Subject::Negation(set) if branches.len() == 1 => sums.holds[&sums.trees.sets[set][0]],
            Subject::Negation(_) => Operand::Zero,
            Subject::Choice(choice) => {
                let value = |branch: &(Condition, _)| match branch.0 {
                    Condition::Outcome(outcome) => outcome.value,
                    Condition::Literal(_) => unreachable!("a test of a choice has only outcomes"),
                };
                self.other_outcomes(choice, branches.iter().map(value).collect())
            }
        };
        let later = branches.iter().filter_map(|&(condition, next)| Some([circuit(condition), after(next?)]));
        self.sum(later.chain([[no_branch, Operand::One]]))
    }

    fn other_outcomes(&mut self, choice: ChoiceId, values: SmallVec<[u32; 4]>) -> Operand {
        let key = (choice, values);
        if let Some(&known) = self.others.get(&key) {
            return known;
        }
        let others = (0..self.outcome_counts[choice]).filter(|value| key.1.binary_search(value).is_err());
        let sum = self.sum(others.map(|value| [Operand::Leaf(Outcome { choice, value }), Operand::One]));
        *self.others.entry(key).or_insert(sum)
    }

    fn sum(&mut self, products: impl IntoIterator<Item = [Operand; 2]>) -> Operand {
        let products: SmallVec<[_; 8]> =
            products.into_iter().filter(|it| !it.contains(&Operand::Zero)).collect();
        match products[..] {
            [] => Operand::Zero,
            [[Operand::One, only] | [only, Operand::One]] => only,
            _ => Operand::Gate(self.products.push(products) as u32),
        }
    }

    /// The gates that some operands reach, children first.
    pub fn under(&self, roots: &[Operand]) -> Vec<u32> {
        let (mut reached, mut stack) = (HashSet::default(), roots.to_vec());
        while let Some(operand) = stack.pop() {
            if let Operand::Gate(gate) = operand
                && reached.insert(gate)
            {
                stack.extend_from_slice(self.products[gate as usize].as_flattened());
            }
        }
        let mut gates = Vec::from_iter(reached);
        gates.sort_unstable();
        gates
    }
}
