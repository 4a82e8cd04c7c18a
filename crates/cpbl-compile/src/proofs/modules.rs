//! Finds the modules: atoms under which lies nothing that the rest of the program reads.
//!
//! One depth-first search stamps each atom and choice with the dates of its first and its last visit. An atom is
//! a module if all that lies under it is visited only between entering the atom and leaving it (Dutuit and Rauzy,
//! "A linear-time algorithm to find modules of fault trees", 1996).
//!
//! ```text
//! q :- a, b.        q, a and b are modules. The search meets x twice, but both times within a.
//! a :- c, x.        c is not: x is visited again after c was left.
//! c :- x.
//! ```

use cpbl_base::{IndexVec, Meter, Result};
use cpbl_program::{Atom, ChoiceId};
use petgraph::unionfind::UnionFind;

use crate::simplify::Simplified;

/// Roots that share atoms or choices with each other, and none with any other root.
#[derive(Default)]
pub struct Component {
    /// Sorted.
    pub roots: Vec<Atom>,
    pub has_only_queries: bool,
    /// How many rules and literals lie under the roots.
    pub size: usize,
    /// Its modules, each before those under it.
    modules: Vec<Atom>,
}

/// When the search first and last came to an atom or a choice. The first date is 1.
#[derive(Clone, Copy, Default)]
struct Visits {
    first: u32,
    last: u32,
    /// Which root the first visit started from.
    root: u32,
}

pub struct Modules {
    /// Each atom comes after those that it reads, unless it is on a cycle.
    pub post_order: Vec<Atom>,
    /// The position of each atom there.
    pub rank: IndexVec<Atom, u32>,
    /// The choices, numbered as the search met them. Those under one atom tend to be neighbours.
    pub choice_rank: IndexVec<ChoiceId, u32>,
    pub components: Vec<Component>,
    atoms: IndexVec<Atom, Visits>,
    left_at: IndexVec<Atom, u32>,
}

impl Modules {
    pub fn new(program: &Simplified, meter: &mut Meter) -> Result<Self> {
        let (rules, roots) = (&*program.rules, &program.roots);
        let mut found = Self {
            post_order: Vec::new(),
            rank: rules.atoms().map(|_| 0).collect(),
            choice_rank: program.original.choices.ids().map(|_| 0).collect(),
            components: Vec::new(),
            atoms: rules.atoms().map(|_| Visits::default()).collect(),
            left_at: rules.atoms().map(|_| 0).collect(),
        };
        let mut choices: IndexVec<ChoiceId, Visits> =
            found.choice_rank.iter().map(|_| Visits::default()).collect();
        let (mut sharing, mut date, mut choices_met) = (UnionFind::<u32>::new(roots.len()), 0, 0);
        let (mut sizes, mut stack) = (vec![0; roots.len()], Vec::new());
        for (root, literal) in (0..).zip(roots).filter(|(_, literal)| literal.constant().is_none()) {
            let start = date;
            // Returns whether this is the first visit.
            let mut visit = |visits: &mut Visits, date: &mut u32| {
                *date += 1;
                if visits.first == 0 {
                    *visits = Visits { first: *date, last: *date, root };
                } else if visits.root != root {
                    sharing.union(visits.root, root);
                }
                visits.last = *date;
                visits.first == *date
            };
            stack.push((literal.atom(), false));
            while let Some((atom, is_leaving)) = stack.pop() {
                meter.tick(1, || format!("a search of {} atoms for modules", rules.atoms().len()))?;
                if is_leaving {
                    (found.left_at[atom], found.rank[atom]) = (date, found.post_order.len() as u32);
                    found.post_order.push(atom);
                } else if visit(&mut found.atoms[atom], &mut date) {
                    for choice in program.choices_of(atom) {
                        if visit(&mut choices[choice], &mut date) {
                            (found.choice_rank[choice], choices_met) = (choices_met, choices_met + 1);
                        }
                    }
                    stack.push((atom, true));
                    stack.extend(rules.reads(atom).map(|literal| (literal.atom(), false)));
                }
            }
            sizes[root as usize] = (date - start) as usize;
        }

        let leaders = sharing.into_labeling();
        let mut components: Vec<Component> = Vec::new();
        components.resize_with(roots.len(), || Component { has_only_queries: true, ..Component::default() });
        for (position, literal) in
            roots.iter().enumerate().filter(|(_, literal)| literal.constant().is_none())
        {
            let component = &mut components[leaders[position] as usize];
            component.roots.push(literal.atom());
            component.has_only_queries &= position < program.original.queries.len();
            component.size += sizes[position];
        }
        for atom in found.modules(program, &choices).into_iter().rev() {
            components[leaders[found.atoms[atom].root as usize] as usize].modules.push(atom);
        }
        components.retain(|component| !component.roots.is_empty());
        for Component { roots, .. } in &mut components {
            roots.sort_unstable();
            roots.dedup();
        }
        Ok(Self { components, ..found })
    }

    /// In post-order.
    fn modules(&self, program: &Simplified, choices: &IndexVec<ChoiceId, Visits>) -> Vec<Atom> {
        // The first and the last date of any visit to something under each atom.
        let mut under: IndexVec<Atom, (u32, u32)> = self.atoms.iter().map(|_| (u32::MAX, 0)).collect();
        let dates = |visits: Visits| (visits.first, visits.last);
        let mut modules = Vec::new();
        for &atom in &self.post_order {
            let read =
                program.rules.reads(atom).flat_map(|it| [dates(self.atoms[it.atom()]), under[it.atom()]]);
            let all = read.chain(program.choices_of(atom).map(|choice| dates(choices[choice])));
            let (first, last) = all.fold((u32::MAX, 0), |a, b| (a.0.min(b.0), a.1.max(b.1)));
            under[atom] = (first, last);
            modules.extend((first > self.atoms[atom].first && last <= self.left_at[atom]).then_some(atom));
        }
        modules
    }

    /// Offers a component's modules of at least this size, but none under one that `takes` has taken.
    pub fn outermost(
        &self,
        component: &Component,
        smallest: usize,
        mut takes: impl FnMut(Atom) -> Result<bool>,
    ) -> Result<()> {
        let mut taken = 0..0;
        for &atom in &component.modules {
            let dates = self.atoms[atom].first..self.left_at[atom] + 1;
            if dates.len() >= smallest && !taken.contains(&dates.start) && takes(atom)? {
                taken = dates;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::{ground, meter};

    /// For each component, how many roots and how many modules it has.
    fn shapes(text: &str) -> Vec<(usize, usize)> {
        let program = ground(text);
        let modules = Modules::new(&Simplified::new(&program), &mut meter()).unwrap();
        modules.components.iter().map(|it| (it.roots.len(), it.modules.len())).collect()
    }

    #[test]
    fn an_atom_is_no_module_if_another_reads_what_is_under_it() {
        let text = "0.5::x. 0.5::b. q :- a, b. a :- c, x. c :- x. query(q).";
        // All but c; and then a and q are lost too.
        assert_eq!(shapes(text), [(1, 4)]);
        assert_eq!(shapes(&format!("{text} evidence(x).")), [(2, 2)]);
    }

    #[test]
    fn the_heads_of_one_choice_are_one_component_and_no_modules() {
        assert_eq!(shapes("0.5::a; 0.5::b. 0.5::c. query(a). query(b). query(c)."), [(2, 0), (1, 1)]);
    }
}
