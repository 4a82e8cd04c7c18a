//! How the rules of a subproblem's cycles use their atoms.

use cpbl_base::HashMap;

use super::encoding::Cycles;
use crate::factor::{CyclicRule, Var};
use crate::subproblem::Subproblem;
use crate::table::{Column, Frontier, Place, Share};

/// Counts of factors.
#[derive(Default)]
pub struct Uses {
    /// Those that have each atom as a head, and in a body.
    of_atoms: HashMap<Var, [u32; 2]>,
    facts: u32,
    /// A guess must be checked whatever reads it, so such an atom stays open in both ways.
    is_guessed: bool,
}

fn uses(rules: &[CyclicRule], atom: Var) -> [u32; 2] {
    [rules.iter().any(|rule| rule.head == atom), rules.iter().any(|rule| rule.body.contains(&atom))]
        .map(u32::from)
}

fn facts(rules: &[CyclicRule]) -> u32 {
    rules.iter().any(|rule| rule.body.is_empty()).into()
}

fn cyclic_factors<'a>(subproblem: &'a Subproblem) -> impl Iterator<Item = &'a [CyclicRule]> {
    let all = subproblem.factors.iter().map(|&factor| &subproblem.whole.graph.cyclic_rules[factor]);
    all.filter(|rules| !rules.is_empty())
}

impl Uses {
    /// The `outputs` are read out at the end.
    pub fn new(subproblem: &Subproblem, cycles: Cycles, outputs: &[Var]) -> Self {
        let of_atoms = outputs.iter().map(|&atom| (atom, [0, 1])).collect();
        let mut all = Self { of_atoms, facts: 0, is_guessed: cycles == Cycles::Guessed };
        for rules in cyclic_factors(subproblem) {
            all.facts += facts(rules);
            for atom in rules[0].atoms() {
                let (counts, own) = (all.of_atoms.entry(atom).or_default(), uses(rules, atom));
                *counts = [counts[0] + own[0], counts[1] + own[1]];
            }
        }
        all
    }

    /// The frontier of one factor's table.
    pub fn frontier(&self, rules: &[CyclicRule], atoms: impl Iterator<Item = (Var, Column)>) -> Frontier {
        let share = |absorbed, all| if self.is_guessed { Share::ENDLESS } else { Share { absorbed, all } };
        let place = |(var, atom)| {
            let (own, all) = (uses(rules, var), self.of_atoms[&var]);
            Some(Place { atom, heads: share(own[0], all[0]), bodies: share(own[1], all[1]) })
        };
        Frontier { places: atoms.map(place).collect(), facts: share(facts(rules), self.facts) }
    }
}

/// Whether most factors with an arc have its opposite too, under the same condition.
pub fn is_symmetric(subproblem: &Subproblem) -> bool {
    let lead = |rules: &[CyclicRule]| match rules {
        [a, b] if a.head != b.head && a.condition == b.condition => 1,
        _ => -i64::from(!rules[0].body.is_empty()),
    };
    cyclic_factors(subproblem).map(lead).sum::<i64>() > 0
}
