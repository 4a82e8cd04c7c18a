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

use std::cmp::Ordering;
use std::mem::take;
use std::ops::Range;

use cpbl_base::{IndexVec, Meter, Ragged, Result};
use cpbl_program::{Atom, ChoiceId, Family, Literal, Outcome, Rule};
use smallvec::SmallVec;

use super::agenda::{Agenda, Cluster};
use super::body::Body;
use super::chosen::outer_atoms;
use super::cycle::{SplitRule, define_cycle};
use super::define::Definer;
use super::graph::{FactorGraph, Truth, Var};
use crate::simplify::Simplified;
use crate::{Preserve, Techniques};

/// The most parents that a CPT may tie together although none of its rules reads them all. A gate with three inputs
/// that may be stuck has five. Not tuned.
const MOST_TIED: usize = 6;

/// So many of an atom's rules usually show whether it has too many parents for a CPT. Not tuned.
const FIRST_RULES: usize = 8;

/// A cluster that is ready, and may share its CPT with others of its layer.
struct Candidate {
    cluster: Cluster,
    family: Family,
    /// Whether it has an [outer atom](outer_atoms).
    is_outer: bool,
    /// Whether a CPT is worth it only if other atoms share it.
    needs_group: bool,
    /// A row of the layer's parents.
    parents: u32,
    /// Among the layer's atoms.
    atoms: Range<u32>,
}

/// What the candidates of one layer refer to.
#[derive(Default)]
struct Layer {
    /// Each with where its bodies are.
    atoms: Vec<(Atom, Range<u32>)>,
    bodies: Vec<Body>,
    /// Neighbours that have the same parents share a row.
    parents: Ragged<usize, Var>,
}

impl Layer {
    fn atoms(&self, candidate: &Candidate) -> &[(Atom, Range<u32>)] {
        &self.atoms[candidate.atoms.start as usize..candidate.atoms.end as usize]
    }

    fn parents(&self, candidate: &Candidate) -> &[Var] {
        &self.parents[candidate.parents as usize]
    }

    /// Two that are equal may share a variable.
    fn compare(&self, a: &Candidate, b: &Candidate) -> Ordering {
        let by_parents =
            if a.parents == b.parents { Ordering::Equal } else { self.parents(a).cmp(self.parents(b)) };
        by_parents.then(a.is_outer.cmp(&b.is_outer))
    }
}

/// How the rules use a choice.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    /// In one rule, or in none.
    Single,
    /// In several, which it is hoped will be in one CPT.
    Tied,
    /// In several that will be in different factors.
    Shared,
}

pub struct Grouper<'a, 'p> {
    pub program: &'a Simplified<'p>,
    definer: Definer<'p>,
    agenda: Agenda,
    /// Clusters that fit no CPT, and wait to be defined atom by atom.
    misfits: Vec<Cluster>,
    /// `None` until the atom is defined, and for some coins until they are read.
    truths: IndexVec<Atom, Option<Truth>>,
    is_root: IndexVec<Atom, bool>,
    /// `None` unless the queries are chosen.
    is_outer: Option<IndexVec<Atom, bool>>,
    uses: IndexVec<ChoiceId, Use>,
    /// Buffers.
    layer: Layer,
    candidates: Vec<Candidate>,
    parents: Vec<Var>,
}

impl<'a, 'p> Grouper<'a, 'p> {
    pub fn new(program: &'a Simplified<'p>, preserve: Preserve) -> Self {
        let rules = &*program.rules;
        let mut uses: IndexVec<ChoiceId, Use> = program
            .choice_uses()
            .into_iter()
            .map(|uses| if uses > 1 { Use::Tied } else { Use::Single })
            .collect();
        // Each rule of a cycle gets a condition of its own, so a choice in several of them is shared.
        share_choices(program, program.cycles.iter().flatten(), &mut uses);
        // Any other choice ties its atoms into a cluster, in the hope of one CPT for them all.
        let mut ties = Vec::new();
        if uses.raw.contains(&Use::Tied) {
            let mut first_user: IndexVec<ChoiceId, Option<Atom>> = uses.iter().map(|_| None).collect();
            for atom in rules.atoms() {
                for choice in program.choices_of(atom).filter(|&choice| uses[choice] == Use::Tied) {
                    let tie = (*first_user[choice].get_or_insert(atom), atom);
                    if tie.0 != atom && ties.last() != Some(&tie) {
                        ties.push(tie);
                    }
                }
            }
        }
        let mut is_root = IndexVec::from_vec(vec![false; rules.atoms().len()]);
        program.roots.iter().for_each(|root| is_root[root.atom()] = true);
        let (misfits, layer, candidates, parents) = Default::default();
        let (agenda, truths) = (Agenda::new(program, ties), rules.atoms().map(|_| None).collect());
        let definer = Definer::new(&program.original.choices, preserve);
        let is_outer = preserve.chooses_queries().then(|| outer_atoms(program));
        Self {
            program,
            definer,
            agenda,
            misfits,
            truths,
            is_root,
            is_outer,
            uses,
            layer,
            candidates,
            parents,
        }
    }

    pub fn preserve(&self) -> Preserve {
        self.definer.preserve
    }

    /// Defines atoms until all are done, or some fit no CPT. Returns whether that is why it stopped.
    pub fn meets_misfits(&mut self, meter: &mut Meter) -> Result<bool> {
        while self.misfits.is_empty() {
            if !self.agenda.has_ready() {
                let dissolved = self.agenda.dissolve_stalled();
                share_choices(self.program, &dissolved, &mut self.uses);
            }
            if !self.agenda.has_ready() {
                return Ok(false);
            }
            self.define_layer(meter)?;
        }
        Ok(true)
    }

    /// The factor graph, and when each root holds in terms of it.
    pub(super) fn finish(
        mut self,
        techniques: &mut Techniques,
        meter: &mut Meter,
    ) -> Result<(FactorGraph<'p>, Vec<Truth>)> {
        while self.meets_misfits(meter)? {
            for cluster in take(&mut self.misfits) {
                self.define_singly(cluster);
                meter
                    .tick(self.definer.cpt.work(), || format!("{} tables", self.definer.graph.heads.len()))?;
            }
        }
        techniques.append(&mut self.definer.techniques);
        let truth = |root: &Literal| {
            self.truths[root.atom()].expect("the agenda reaches every atom").signed(root.is_positive())
        };
        let roots = self.program.roots.iter().map(truth).collect();
        Ok((self.definer.finish(), roots))
    }

    /// Takes every cluster that is ready, or becomes so without a group being defined, and then groups them.
    fn define_layer(&mut self, meter: &mut Meter) -> Result<()> {
        let (mut layer, mut candidates) = (take(&mut self.layer), take(&mut self.candidates));
        while let Some(cluster) = self.agenda.pop_ready() {
            let graph = &self.definer.graph;
            let growing = || format!("{} tables with {} cells", graph.heads.len(), graph.cells.items().len());
            let atoms = self.agenda.atoms(&cluster);
            meter.tick(8 * atoms.len(), growing)?;
            if let &[atom] = atoms
                && let Some(coin) = self.coin(atom)
            {
                // An atom with many rules is likely to be an OR, and then needs no variable for the coin.
                let is_wide =
                    |head| self.program.rules.ids(head).len() > FIRST_RULES && !self.agenda.is_cyclic(head);
                if !self.only_reader(atom).is_some_and(is_wide) {
                    self.truths[atom] = Some(self.definer.define_coin(coin));
                }
                self.agenda.mark_defined(atom);
            } else if self.agenda.is_cyclic(atoms[0]) {
                self.define_cycle(cluster);
            } else {
                let heights = (layer.atoms.len(), layer.bodies.len(), self.definer.tests.height());
                match self.define_or_defer(cluster, &mut layer) {
                    Some(candidate) => candidates.push(candidate),
                    None => {
                        layer.atoms.truncate(heights.0);
                        layer.bodies.truncate(heights.1);
                        self.definer.tests.truncate(heights.2);
                    }
                }
            }
        }
        candidates.sort_by(|a, b| layer.compare(a, b).then(a.family.cmp(&b.family)));
        for alike in candidates.chunk_by(|a, b| layer.compare(a, b).is_eq()) {
            self.define_group(alike, &layer);
            meter.tick(self.definer.cpt.work(), || format!("{} tables", self.definer.graph.heads.len()))?;
        }
        candidates.clear();
        layer.atoms.clear();
        layer.bodies.clear();
        layer.parents.clear();
        self.definer.tests.truncate(0);
        (self.layer, self.candidates) = (layer, candidates);
        Ok(())
    }

    /// The outcome that an atom is just a fact for, if no other rule has that choice, and it can fall two ways.
    #[inline(always)]
    fn coin(&self, atom: Atom) -> Option<Outcome> {
        let mut rules = self.program.rules.of(atom);
        let only = if rules.len() == 1 { rules.next()? } else { return None };
        let outcome =
            only.outcome.filter(|it| only.body.is_empty() && self.uses[it.choice] == Use::Single)?;
        let weights = self.definer.graph.choices.weights(outcome.choice);
        matches!(weights, [a, b] if a.scale != 0.0 && b.scale != 0.0).then_some(outcome)
    }

    /// The head of the one rule that needs an atom, unless others do or it is a root.
    #[inline]
    fn only_reader(&self, atom: Atom) -> Option<Atom> {
        self.agenda.only_reader(atom).filter(|_| !self.is_root[atom])
    }

    /// Defines a cluster at once, or returns it if it may share a CPT with others.
    fn define_or_defer(&mut self, cluster: Cluster, layer: &mut Layer) -> Option<Candidate> {
        let (rules, count) = (&*self.program.rules, self.agenda.atoms(&cluster).len());
        let (first_atom, first_body) = (layer.atoms.len(), layer.bodies.len());
        for at in 0..count {
            let (head, start) = (self.agenda.atoms(&cluster)[at], layer.bodies.len());
            for (position, rule) in rules.of(head).enumerate() {
                if position == FIRST_RULES && count == 1 && self.is_too_wide(head, &layer.bodies[start..]) {
                    self.misfits.push(cluster);
                    return None;
                }
                if let Some(body) = self.body(rule, |_, _| false) {
                    layer.bodies.push(body);
                }
            }
            layer.atoms.push((head, start as u32..layer.bodies.len() as u32));
        }
        let (bodies, tests, parents) = (&layer.bodies[first_body..], &self.definer.tests, &mut self.parents);
        tests.parents_of(bodies, parents);
        // A CPT ties all its parents together. For a lone atom, that is free only if one of its rules does too.
        let reads_all = |body: &Body| tests[body].chunk_by(|a, b| a.var == b.var).count() == parents.len();
        let needs_group = count == 1 && parents.len() > 2 && !bodies.iter().any(reads_all);
        if needs_group && parents.len() > MOST_TIED {
            self.misfits.push(cluster);
            return None;
        }
        if layer.parents.is_empty() || !layer.parents[layer.parents.len() - 1].iter().eq(&*parents) {
            layer.parents.push(parents.iter().copied());
        }
        let candidate = Candidate {
            cluster,
            family: self.program.families[layer.atoms[first_atom].0],
            is_outer: self
                .is_outer
                .as_ref()
                .is_some_and(|is| layer.atoms[first_atom..].iter().any(|it| is[it.0])),
            needs_group,
            parents: layer.parents.len() as u32 - 1,
            atoms: first_atom as u32..layer.atoms.len() as u32,
        };
        if parents.is_empty() {
            // Independent facts have nothing to gain from a group.
            self.define_group(&[candidate], layer);
            return None;
        }
        Some(candidate)
    }

    /// Whether some of a lone atom's bodies already have more parents than it may tie, or than any rule reads.
    fn is_too_wide(&mut self, head: Atom, bodies: &[Body]) -> bool {
        self.definer.tests.parents_of(bodies, &mut self.parents);
        let count = self.parents.len();
        // A shared outcome is one more test.
        count > MOST_TIED && self.program.rules.of(head).all(|rule| count > rule.body.len() + 1)
    }

    /// Tries one variable for all these, and failing that smaller groups. They are sorted by family.
    fn define_group(&mut self, group: &[Candidate], layer: &Layer) {
        let mut atoms: SmallVec<[&[Body]; 8]> = SmallVec::with_capacity(group.len());
        for candidate in group {
            layer
                .atoms(candidate)
                .iter()
                .for_each(|(_, own)| atoms.push(&layer.bodies[own.start as usize..own.end as usize]));
        }
        let most_values = if group.len() == 1 { usize::MAX } else { atoms.len() + 1 };
        if !matches!(group, [only] if only.needs_group)
            && let Some(truths) = self.definer.define_jointly(layer.parents(&group[0]), &atoms, most_values)
        {
            let mut truths = truths.iter().copied();
            for &(atom, _) in group.iter().flat_map(|candidate| layer.atoms(candidate)) {
                self.truths[atom] = truths.next();
                self.agenda.mark_defined(atom);
            }
            return;
        }
        let (first, last) = (group[0].family, group[group.len() - 1].family);
        let stay_together: fn(&Candidate, &Candidate) -> bool = match group {
            [only] => return self.misfits.push(only.cluster),
            _ if first.predicate != last.predicate => |a, b| a.family.predicate == b.family.predicate,
            _ if first != last => |a, b| a.family == b.family,
            _ => |_, _| false,
        };
        group.chunk_by(stay_together).for_each(|smaller| self.define_group(smaller, layer));
    }

    fn define_singly(&mut self, cluster: Cluster) {
        let atoms: SmallVec<[Atom; 8]> = self.agenda.atoms(&cluster).into();
        share_choices(self.program, &atoms, &mut self.uses);
        let mut bodies = take(&mut self.layer.bodies);
        for atom in atoms {
            let rules = self.program.rules.of(atom);
            let is_or = rules.len() > 1;
            bodies.extend(
                rules.filter_map(
                    |rule| if is_or { self.disjunct(rule) } else { self.body(rule, |_, _| false) },
                ),
            );
            let truth = self.definer.define_alone(&mut bodies);
            self.record(atom, truth);
            bodies.clear();
            self.definer.tests.truncate(0);
        }
        self.layer.bodies = bodies;
    }

    /// The body of a rule that gets a factor of its own. That has room for one choice, so it takes in a coin that
    /// nothing else reads: `a :- b, coin` becomes `0.3::a :- b`. Any variable of the coin's is then left unread.
    fn disjunct(&mut self, rule: Rule) -> Option<Body> {
        let private_coin = |&literal: &Literal| {
            let Outcome { choice, value } =
                self.only_reader(literal.atom()).and_then(|_| self.coin(literal.atom()))?;
            Some((
                literal.atom(),
                Outcome { choice, value: if literal.is_positive() { value } else { 1 - value } },
            ))
        };
        match rule.body.iter().filter(|_| rule.outcome.is_none()).find_map(private_coin) {
            Some((coin, outcome)) => {
                self.body(Rule { outcome: Some(outcome), ..rule }, |_, atom| atom == coin)
            }
            None => self.body(rule, |_, _| false),
        }
    }

    fn define_cycle(&mut self, cluster: Cluster) {
        let (atoms, mut rules) = (self.agenda.atoms(&cluster).to_vec(), Vec::new());
        for &head in &atoms {
            for rule in self.program.rules.of(head) {
                let inside = rule.body.iter().filter(|it| self.agenda.on_one_cycle(head, it.atom()));
                debug_assert!(inside.clone().all(|it| it.is_positive()), "negation is stratified");
                let inside = inside.map(|literal| literal.atom()).collect();
                let outside = self.body(rule, |agenda, atom| agenda.on_one_cycle(head, atom));
                rules.extend(outside.map(|outside| SplitRule { head, inside, outside }));
            }
        }
        let truths = define_cycle(&mut self.definer, &atoms, rules);
        atoms.into_iter().zip(truths).for_each(|(atom, truth)| self.record(atom, truth));
    }

    #[inline]
    fn record(&mut self, atom: Atom, truth: Truth) {
        self.truths[atom] = Some(truth);
        self.agenda.mark_defined(atom);
    }

    /// A rule's body, less the atoms that it `skips`. `None` if it cannot hold.
    #[inline(always)]
    fn body(&mut self, rule: Rule, skips: impl Fn(&Agenda, Atom) -> bool) -> Option<Body> {
        let (shared, outcome) = match rule.outcome {
            Some(outcome) if self.uses[outcome.choice] == Use::Shared => {
                (self.definer.shared_outcome(outcome), None)
            }
            private => (Truth::Constant(true), private),
        };
        let height = self.definer.tests.height();
        for literal in rule.body {
            if !skips(&self.agenda, literal.atom()) {
                let truth = self.truths[literal.atom()].unwrap_or_else(|| self.define_late(literal.atom()));
                self.definer.tests.require(truth.signed(literal.is_positive()))?;
            }
        }
        self.definer.tests.require(shared)?;
        Some(self.definer.tests.body_from(height, outcome))
    }

    #[cold]
    fn define_late(&mut self, atom: Atom) -> Truth {
        let coin = self.coin(atom).expect("any other atom is defined before its readers");
        *self.truths[atom].insert(self.definer.define_coin(coin))
    }
}

/// For atoms that will not be in one CPT.
fn share_choices<'x>(
    program: &Simplified,
    atoms: impl IntoIterator<Item = &'x Atom>,
    uses: &mut IndexVec<ChoiceId, Use>,
) {
    for choice in atoms.into_iter().flat_map(|&atom| program.choices_of(atom)) {
        if uses[choice] == Use::Tied {
            uses[choice] = Use::Shared;
        }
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
    fn a_disjunct_takes_in_a_coin_that_nothing_else_reads() {
        let text = r"0.5::x. 0.5::y. 0.25::c(_). a :- x, c(1). a :- x, \+c(2). a :- y, c(3). a :- \+y, c(4), c(5). query(a).";
        let parents = |text: &str| {
            let program = ground(text);
            let whole = factored(&program);
            let factors = whole.graph.definition(whole.queries[0].test().unwrap().var);
            factors.iter().map(|&factor| whole.graph.parents[factor].len()).sum::<usize>()
        };
        let asked = format!("{text} query(c(3)).");
        assert_eq!([parents(text), parents(&asked)], [5, 6]);
        let mean = 1.0 - (0.5 + 0.5 * 0.75 * 0.25) * (0.5 * 0.75 + 0.5 * (1.0 - 0.0625));
        crate::tests::assert_means(text, &[mean]);
        crate::tests::assert_means(&asked, &[mean, 0.25]);
    }

    #[test]
    fn the_coins_of_an_atom_with_many_rules_get_variables_only_where_they_are_read() {
        let text = "0.5::x(_). 0.01::c(_). a :- between(1, 40, N), x(N), c(N). query(a). query(x(1)).";
        assert!(factored(&ground(text)).graph.sizes.len() < 55);
        crate::tests::assert_means(text, &[1.0 - 0.995f64.powi(40), 0.5]);
    }

    #[test]
    fn disjuncts_that_are_nearly_alike_keep_their_own_tables() {
        let text = r"0.5::x(_). 0.25::c(_). query(a).
            0.5::a :- x(1). 0.2::a :- x(2). 0.2::a :- \+x(3). a :- \+x(4), \+c(4). a :- x(5), c(5). 0.0::a :- x(6).
            0.5::a :- x(7). a :- x(8), x(9), x(10). a :- x(11), \+x(12), x(13). a :- x(14), x(15), x(16).";
        let fails = [0.25, 0.1, 0.1, 0.375, 0.125, 0.25, 0.125, 0.125, 0.125].map(|holds| 1.0 - holds);
        crate::tests::assert_means(text, &[1.0 - fails.iter().product::<f64>()]);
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
