use std::borrow::Cow;

use cpbl_base::IndexVec;
use cpbl_program::{Atom, ChoiceId, Family, GroundProgram, Literal, RuleId, Rules};

/// A ground program that is being rewritten. Its rules are copied only if a rewrite changes them.
pub struct Simplified<'p> {
    /// For the choices, which no rewrite renumbers, and for how many roots there are of each kind.
    pub original: &'p GroundProgram,
    pub rules: Cow<'p, Rules>,
    pub families: Cow<'p, IndexVec<Atom, Family>>,
    /// The queries, then the evidence, then the observables.
    pub roots: Vec<Literal>,
    /// The strongly connected components that have two or more atoms, with any atoms that `outlet` has added to them.
    pub cycles: Vec<Vec<Atom>>,
}

fn cycles(rules: &Rules) -> Vec<Vec<Atom>> {
    // Atoms are numbered from the roots down, so in many programs the numbers alone show that there is no cycle.
    let leads_on = |head: Atom, read: Atom| read > head || rules.reads(read).next().is_none();
    match rules.atoms().all(|head| rules.reads(head).all(|literal| leads_on(head, literal.atom()))) {
        true => Vec::new(),
        false => rules.cycles(|_| true),
    }
}

impl<'p> Simplified<'p> {
    pub fn new(original: &'p GroundProgram) -> Self {
        Self {
            original,
            rules: Cow::Borrowed(&original.rules),
            families: Cow::Borrowed(&original.families),
            roots: original.roots().collect(),
            cycles: cycles(&original.rules),
        }
    }

    /// Takes rules that [`Rules::collect`] has made, and has renumbered the roots for.
    pub fn replace_rules(&mut self, rules: Rules, originals: &IndexVec<Atom, Atom>) {
        self.families = Cow::Owned(originals.iter().map(|&atom| self.families[atom]).collect());
        self.cycles = cycles(&rules);
        self.rules = Cow::Owned(rules);
    }

    /// The choices of an atom's rules, once for each rule.
    pub fn choices_of(&self, head: Atom) -> impl Iterator<Item = ChoiceId> {
        self.rules.of(head).filter_map(|rule| Some(rule.outcome?.choice))
    }

    /// How many rules each choice is in.
    pub fn choice_uses(&self) -> IndexVec<ChoiceId, u32> {
        let mut uses: IndexVec<ChoiceId, u32> = self.original.choices.ids().map(|_| 0).collect();
        let outcomes = (0..self.rules.count()).filter_map(|rule| self.rules.get(RuleId::new(rule)).outcome);
        outcomes.for_each(|outcome| uses[outcome.choice] += 1);
        uses
    }

    /// Which of the cycles each atom is on, if any.
    pub fn cycle_of_each_atom(&self) -> IndexVec<Atom, Option<u32>> {
        let mut cycle_of: IndexVec<Atom, Option<u32>> = self.rules.atoms().map(|_| None).collect();
        for (number, cycle) in (0..).zip(&self.cycles) {
            cycle.iter().for_each(|&atom| cycle_of[atom] = Some(number));
        }
        cycle_of
    }
}
