//! Decides which atoms share a variable.
//!
//! Grounding has turned each many-valued variable into unrelated atoms. To find them again, the atoms are
//! defined in topological layers, so that those which read the same variables come up together:
//!
//! ```text
//! heads(2, 0) :- \+c1, \+c2.                 All four read C1 and C2, and so come in one layer.
//! heads(2, 1) :- c1, \+c2 ; \+c1, c2.        Together they take 4 joint values, and 4 ≤ 4 + 1,
//! heads(2, 2) :- c1, c2.                     so they become one variable.
//! first :- c1, \+c2.
//! ```
//!
//! A group of n atoms is kept if it has at most n + 1 joint values. If it has more, the atoms are not the
//! values of one variable, and smaller groups are tried: by predicate, then by family (all arguments but the
//! last), then each cluster alone. Any grouping is correct, so these are only hints. A miss costs width: atoms
//! that exclude each other but read different variables stay separate bits of a separator.
//!
//! The gain is that of encoding a network's variables, and not its Boolean indicators (Chavira and
//! Darwiche, "On probabilistic inference by weighted model counting", 2008).

use cpbl_base::{IndexVec, Meter, Result};
use cpbl_program::{Atom, ChoiceId, Family, Rule};

use super::agenda::{Agenda, Cluster};
use super::cycle::{SplitRule, define_cycle};
use super::define::Definer;
use super::graph::{FactorGraph, Truth};
use super::tabulate::{Body, Definition, Parents, parents_of};
use crate::simplify::Simplified;
use crate::{Preserve, Techniques};

/// The most parents that a CPT may tie together although none of its rules reads them all. A gate with three inputs
/// that may be stuck has five. Not tuned.
const MOST_TIED: usize = 6;

/// A cluster that is ready, and may share its CPT with others of its layer.
struct Candidate {
    parents: Parents,
    family: Family,
    /// Whether a CPT is worth it only if other atoms share it.
    needs_group: bool,
    atoms: Cluster,
    definitions: Vec<Definition>,
}

pub struct Grouper<'a, 'p> {
    pub program: &'a Simplified<'p>,
    definer: Definer<'p>,
    agenda: Agenda,
    /// Clusters that fit no CPT, and wait to be defined atom by atom.
    misfits: Vec<Cluster>,
    /// `None` until the atom is defined.
    truths: IndexVec<Atom, Option<Truth>>,
    uses: IndexVec<ChoiceId, u32>,
    /// The choices that more than one factor will read.
    is_shared: IndexVec<ChoiceId, bool>,
}

impl<'a, 'p> Grouper<'a, 'p> {
    pub fn new(program: &'a Simplified<'p>, preserve: Preserve) -> Self {
        let uses = program.choice_uses();
        // Each rule of a cycle gets a condition of its own, so a choice in several of them is shared.
        let mut is_shared: IndexVec<ChoiceId, bool> = uses.iter().map(|_| false).collect();
        for choice in program.cycles.iter().flatten().flat_map(|&atom| program.choices_of(atom)) {
            is_shared[choice] = uses[choice] > 1;
        }
        // Any other choice ties its atoms into a cluster, in the hope of one CPT for them all.
        let mut first_user: IndexVec<ChoiceId, Option<Atom>> = uses.iter().map(|_| None).collect();
        let users = program.rules.atoms().flat_map(|atom| program.choices_of(atom).map(move |it| (atom, it)));
        let ties = users
            .filter(|&(_, choice)| !is_shared[choice])
            .map(|(atom, choice)| (*first_user[choice].get_or_insert(atom), atom));
        let agenda = Agenda::new(program, ties);
        let truths = program.rules.atoms().map(|_| None).collect();
        let definer = Definer::new(&program.original.choices, preserve);
        Self { program, definer, agenda, misfits: Vec::new(), truths, uses, is_shared }
    }

    pub fn preserve(&self) -> Preserve {
        self.definer.preserve
    }

    /// Defines atoms until all are done, or some fit no CPT. Returns whether that is why it stopped.
    pub fn meets_misfits(&mut self, meter: &mut Meter) -> Result<bool> {
        while self.misfits.is_empty() {
            if !self.agenda.has_ready() {
                let dissolved = self.agenda.dissolve_stalled();
                self.share_choices(&dissolved);
            }
            if !self.agenda.has_ready() {
                return Ok(false);
            }
            self.define_layer(meter)?;
        }
        Ok(true)
    }

    /// The factor graph, and when each atom holds in terms of it.
    pub(super) fn finish(
        mut self,
        techniques: &mut Techniques,
        meter: &mut Meter,
    ) -> Result<(FactorGraph<'p>, IndexVec<Atom, Truth>)> {
        while self.meets_misfits(meter)? {
            for atoms in std::mem::take(&mut self.misfits) {
                self.define_singly(&atoms);
                meter
                    .tick(self.definer.cpt.work(), || format!("{} tables", self.definer.graph.heads.len()))?;
            }
        }
        techniques.append(&mut self.definer.techniques);
        let truths = self.truths.into_iter().map(|truth| truth.expect("the agenda reaches every atom"));
        Ok((self.definer.finish(), truths.collect()))
    }

    /// Takes every cluster that is ready, or becomes so without a group being defined, and then groups them.
    fn define_layer(&mut self, meter: &mut Meter) -> Result<()> {
        let mut layer = Vec::new();
        while let Some(cluster) = self.agenda.pop_ready() {
            let (factors, cells) = (self.definer.graph.heads.len(), self.definer.graph.cells.items().len());
            meter.tick(8 * cluster.len(), || format!("{factors} tables with {cells} cells"))?;
            layer.extend(self.define_or_defer(cluster));
        }
        layer.sort_by(|a: &Candidate, b| (&a.parents, a.family).cmp(&(&b.parents, b.family)));
        for alike in layer.chunk_by(|a, b| a.parents == b.parents) {
            self.define_group(alike);
            meter.tick(self.definer.cpt.work(), || format!("{} tables", self.definer.graph.heads.len()))?;
        }
        Ok(())
    }

    /// Defines a cluster at once, or returns it if it may share a CPT with others.
    fn define_or_defer(&mut self, atoms: Cluster) -> Option<Candidate> {
        if self.agenda.is_cyclic(atoms[0]) {
            self.define_cycle(&atoms);
            return None;
        }
        let definitions: Vec<Definition> = atoms.iter().map(|&atom| self.definition(atom)).collect();
        let parents = parents_of(definitions.iter().flatten());
        // A CPT ties all its parents together. For a lone atom, that is free only if one of its rules does too.
        let reads_all = |body: &Body| body.tests.chunk_by(|a, b| a.var == b.var).count() == parents.len();
        let needs_group = atoms.len() == 1 && parents.len() > 2 && !definitions[0].iter().any(reads_all);
        if needs_group && parents.len() > MOST_TIED {
            self.misfits.push(atoms);
            return None;
        }
        let family = self.program.families[atoms[0]];
        let candidate = Candidate { parents, family, needs_group, atoms, definitions };
        if candidate.parents.is_empty() {
            // Independent facts have nothing to gain from a group.
            self.define_group(&[candidate]);
            return None;
        }
        Some(candidate)
    }

    /// Tries one variable for all these, and failing that smaller groups. They are sorted by family.
    fn define_group(&mut self, group: &[Candidate]) {
        let atoms: Vec<&[Body]> = group.iter().flat_map(|it| &it.definitions).map(|it| &it[..]).collect();
        let most_values = if group.len() == 1 { usize::MAX } else { atoms.len() + 1 };
        if !matches!(group, [only] if only.needs_group)
            && let Some(truths) = self.definer.define_jointly(&group[0].parents, &atoms, most_values)
        {
            return self.record(group.iter().flat_map(|it| &it.atoms), truths);
        }
        let (first, last) = (group[0].family, group[group.len() - 1].family);
        let stay_together: fn(&Candidate, &Candidate) -> bool = match group {
            [only] => return self.misfits.push(only.atoms.clone()),
            _ if first.predicate != last.predicate => |a, b| a.family.predicate == b.family.predicate,
            _ if first != last => |a, b| a.family == b.family,
            _ => |_, _| false,
        };
        group.chunk_by(stay_together).for_each(|smaller| self.define_group(smaller));
    }

    fn define_singly(&mut self, atoms: &[Atom]) {
        self.share_choices(atoms);
        for atom in atoms {
            let definition = self.definition(*atom);
            let truth = self.definer.define_alone(definition);
            self.record([atom], [truth]);
        }
    }

    fn define_cycle(&mut self, atoms: &[Atom]) {
        let mut rules = Vec::new();
        for &head in atoms {
            for rule in self.program.rules.of(head) {
                let inside = rule.body.iter().filter(|it| self.agenda.on_one_cycle(head, it.atom()));
                debug_assert!(inside.clone().all(|it| it.is_positive()), "negation is stratified");
                let inside = inside.map(|literal| literal.atom()).collect();
                rules.extend(self.body(head, rule).map(|outside| SplitRule { head, inside, outside }));
            }
        }
        let truths = define_cycle(&mut self.definer, atoms, rules);
        self.record(atoms, truths);
    }

    /// For atoms that will not be in one CPT after all.
    fn share_choices(&mut self, atoms: &[Atom]) {
        for choice in atoms.iter().flat_map(|&atom| self.program.choices_of(atom)) {
            self.is_shared[choice] = self.uses[choice] > 1;
        }
    }

    fn record<'x>(
        &mut self,
        atoms: impl IntoIterator<Item = &'x Atom>,
        truths: impl IntoIterator<Item = Truth>,
    ) {
        for (&atom, truth) in atoms.into_iter().zip(truths) {
            self.truths[atom] = Some(truth);
            self.agenda.mark_defined(atom);
        }
    }

    fn definition(&mut self, head: Atom) -> Definition {
        self.program.rules.of(head).filter_map(|rule| self.body(head, rule)).collect()
    }

    /// A rule's body, less the atoms of its head's cycle. `None` if it cannot hold.
    fn body(&mut self, head: Atom, rule: Rule) -> Option<Body> {
        let (shared, outcome) = match rule.outcome {
            Some(outcome) if self.is_shared[outcome.choice] => {
                (Some(self.definer.shared_outcome(outcome)), None)
            }
            private => (None, private),
        };
        let outside = rule.body.iter().filter(|literal| !self.agenda.on_one_cycle(head, literal.atom()));
        let truths = outside.map(|literal| {
            let truth = self.truths[literal.atom()].expect("an atom is defined before its readers");
            truth.signed(literal.is_positive())
        });
        let mut body = Body { outcome, ..Body::default() };
        for truth in truths.chain(shared) {
            match truth {
                Truth::Constant(true) => {}
                Truth::Constant(false) => return None,
                Truth::Test(test) => body.tests.push(test),
            }
        }
        body.tests.sort_unstable();
        Some(body)
    }
}

#[cfg(test)]
mod tests {
    use crate::factor::{Kind, Truth};
    use crate::tests::{factored, ground};

    /// The kind and the size of each query's variable, and how many different variables those are.
    fn variables(text: &str) -> (Vec<(Kind, u32)>, usize) {
        let program = ground(text);
        let factored = factored(&program);
        let mut vars: Vec<_> = factored.queries.iter().map(|truth| truth.test().unwrap().var).collect();
        let shapes = vars.iter().map(|&var| (factored.graph.kinds[var], factored.graph.sizes[var])).collect();
        vars.dedup();
        (shapes, vars.len())
    }

    #[test]
    fn the_totals_of_a_count_are_one_variable() {
        let text =
            r"0.5::c1. 0.5::c2. h(0) :- \+c1, \+c2. h(1) :- c1, \+c2. h(1) :- \+c1, c2. h(2) :- c1, c2.";
        assert_eq!(variables(&format!("{text} query(h(_)).")), (vec![(Kind::Cpt, 3); 3], 1));
    }

    #[test]
    fn independent_effects_of_one_cause_stay_apart() {
        let text = "0.5::cause. 0.5::effect(X) :- cause, between(1, 3, X). query(effect(_)).";
        assert_eq!(variables(text), (vec![(Kind::Cpt, 2); 3], 3));
    }

    #[test]
    fn a_noisy_or_has_one_small_factor_for_each_cause() {
        let program = ground("0.5::cause(X) :- between(1, 40, X). 0.9::fever :- cause(_). query(fever).");
        let factored = factored(&program);
        let (graph, fever) = (&factored.graph, factored.queries[0].test().unwrap().var);
        let parents: Vec<usize> = graph.definition(fever).iter().map(|&it| graph.parents[it].len()).collect();
        assert_eq!((graph.kinds[fever], parents), (Kind::Or, vec![1; 40]));
    }

    #[test]
    fn a_long_body_is_that_no_literal_fails() {
        let program = ground("0.5::c(_). ok :- c(1), c(2), c(3), c(4), c(5), c(6). query(ok).");
        let factored = factored(&program);
        let Truth::Test(ok) = factored.queries[0] else { panic!("`ok` is uncertain") };
        assert!(ok.negated && factored.graph.kinds[ok.var] == Kind::Or);
        assert_eq!(factored.graph.definition(ok.var).len(), 6);
    }

    #[test]
    fn heads_of_one_choice_that_depend_on_each_other_are_defined_in_turn() {
        // b = x ∧ (outcome 1 ∨ (outcome 0 ∧ z))
        let text = "0.5::x. 0.1::z. 0.4::a; 0.6::b :- x. b :- y. y :- a, z. query(b).";
        crate::tests::assert_means(text, &[0.5 * (0.6 + 0.4 * 0.1)]);
    }
}
