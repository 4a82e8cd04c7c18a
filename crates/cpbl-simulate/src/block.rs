//! Runs a script on one block of worlds.
//!
//! A rule is an AND of its literals' bits, and an atom an OR of its rules. A choice is drawn only in the worlds that
//! come to need it. A cycle starts with nothing derived, and each atom that gains a world wakes the rules that read it,
//! until none does: semi-naive evaluation, for all the worlds together.

use std::collections::VecDeque;

use cpbl_base::IndexVec;
use cpbl_circuit::widest;
use cpbl_labels::Placed;
use cpbl_program::{Atom, ChoiceId, Literal, Outcome, Rule};

use crate::bits::{Bits, Numbers, RandomBits, WORLDS, threshold};
use crate::script::{Script, Step};

/// How many operations on a block's bits make one unit of a meter, and how many of those a pass over its weights is
/// worth. Rough figures, not tuned.
const STEPS_PER_UNIT: usize = 8;
pub const STEPS_PER_WEIGHING: usize = 32;
/// Weights are scaled up once the largest is below this, so that the next factor does not make them underflow.
const SMALL: f64 = 1e-8;

/// One thread's buffers, which hold the last block.
pub struct Block<'s> {
    script: &'s Script,
    /// For each outcome: its probability, that of the choice's others, its threshold given that none before it is
    /// drawn, and the worlds in which it is drawn.
    chances: Vec<f64>,
    complements: Vec<f64>,
    thresholds: Vec<u64>,
    outcomes: Vec<Bits>,
    /// The worlds in which each choice is drawn.
    drawn: IndexVec<ChoiceId, Bits>,
    atoms: IndexVec<Atom, Bits>,
    /// The atoms of a cycle whose readers must be tried again.
    changed: VecDeque<Atom>,
    is_changed: IndexVec<Atom, bool>,
    /// The worlds that are not rejected.
    pub alive: Bits,
    /// Their weights, in units of e to the power of `log_scale`. `None` if all are 1.
    pub weights: Option<Numbers>,
    pub log_scale: f64,
    /// The logarithm of a further factor, from observed facts. It is the same in all blocks of one draw of the labels.
    pub log_constant: f64,
    steps: usize,
}

impl<'s> Block<'s> {
    pub fn new(script: &'s Script) -> Self {
        let (atoms, outcomes) = (|| script.rules.atoms(), script.means.items().len());
        Self {
            script,
            chances: script.means.items().to_vec(),
            complements: vec![0.0; outcomes],
            thresholds: vec![0; outcomes],
            outcomes: vec![Bits::NONE; outcomes],
            drawn: script.means.indices().map(|_| Bits::NONE).collect(),
            atoms: atoms().map(|_| Bits::ALL).collect(),
            changed: VecDeque::new(),
            is_changed: atoms().map(|_| false).collect(),
            alive: Bits::ALL,
            weights: None,
            log_scale: 0.0,
            log_constant: 0.0,
            steps: 0,
        }
    }

    pub fn bytes(script: &Script) -> usize {
        let outcomes = script.means.items().len();
        (script.rules.atoms().len() + script.means.len() + outcomes) * size_of::<Bits>() + outcomes * 24
    }

    /// Sets the value of each parameter of the script's subspace, or with `None` their means.
    pub fn set_labels(&mut self, parameters: Option<&dyn Fn(usize) -> f64>) {
        for &Placed { leaf, position, scale } in &self.script.uncertain {
            let mean = self.script.means.items()[leaf as usize];
            self.chances[leaf as usize] = parameters.map_or(mean, |value| scale * value(position as usize));
        }
        for range in self.script.means.indices().map(|choice| self.script.means.range(choice)) {
            // Nothing is subtracted, so a small complement keeps its digits.
            let (mut later, mut earlier) = (0.0, 0.0);
            for at in range.clone().rev() {
                self.complements[at] = later;
                later += self.chances[at];
                self.thresholds[at] = threshold(self.chances[at] / later);
            }
            for at in range {
                self.complements[at] += earlier;
                earlier += self.chances[at];
            }
        }
        self.steps += self.chances.len();
    }

    /// The worlds in which a literal holds, among those that are alive.
    #[inline(always)]
    pub fn holds(&self, literal: Literal) -> Bits {
        self.atoms[literal.atom()] ^ Bits::all_or_none(!literal.is_positive())
    }

    /// The work since the last call, in the units of a meter, with so many more steps.
    pub fn take_work(&mut self, steps: usize) -> usize {
        (std::mem::take(&mut self.steps) + steps) / STEPS_PER_UNIT + 1
    }

    /// Draws a new block of worlds.
    pub fn run(&mut self, random: &mut RandomBits) {
        (self.alive, self.weights, self.log_scale, self.log_constant) = (Bits::ALL, None, 0.0, 0.0);
        widest::<Bits, _>(
            #[inline(always)]
            || {
                self.drawn.raw.fill(Bits::NONE);
                for &step in &self.script.steps {
                    match step {
                        Step::Derive(atom) => self.derive(atom, Bits::NONE, random),
                        Step::Cycle(cycle) => self.derive_cycle(&self.script.cycles[cycle], random),
                        Step::Weigh(atom, value) => self.weigh(atom, value),
                        Step::Force(atom) => self.force(atom, random),
                        Step::Reject(literal) => self.alive = self.alive & self.holds(literal),
                    }
                    if self.alive.is_empty() {
                        break;
                    }
                }
            },
        );
        self.steps += self.drawn.len() / 4 + std::mem::take(&mut random.used);
    }

    #[inline(always)]
    fn body(&mut self, rule: Rule) -> Bits {
        let mut worlds = self.alive;
        for &literal in rule.body {
            worlds = worlds & self.holds(literal);
        }
        self.steps += 1 + rule.body.len() / 2;
        worlds
    }

    #[inline(always)]
    fn position(&self, outcome: Outcome) -> usize {
        self.script.means.range(outcome.choice).start + outcome.value as usize
    }

    /// Makes sure that a choice is drawn in these worlds. Each outcome in turn takes its share of those that are left.
    #[inline(always)]
    fn draw(&mut self, choice: ChoiceId, worlds: Bits, random: &mut RandomBits) {
        let (kept, range) = (self.drawn[choice], self.script.means.range(choice));
        let mut open = worlds & !kept;
        if open.is_empty() {
            return;
        }
        self.drawn[choice] = kept | open;
        for at in range.clone() {
            let taken = if at + 1 == range.end { open } else { random.coin(self.thresholds[at], open) };
            self.outcomes[at] = (self.outcomes[at] & kept) | taken;
            open = open ^ taken;
        }
        self.steps += range.len();
    }

    /// Those of some worlds, in which a rule's body holds, in which its choice falls its way.
    #[inline(always)]
    fn fired(&mut self, rule: Rule, worlds: Bits, random: &mut RandomBits) -> Bits {
        let Some(outcome) = rule.outcome else { return worlds };
        self.draw(outcome.choice, worlds, random);
        worlds & self.outcomes[self.position(outcome)]
    }

    /// Derives an atom that is already known to hold in some worlds.
    #[inline(always)]
    fn derive(&mut self, atom: Atom, mut derived: Bits, random: &mut RandomBits) {
        for rule in self.script.rules.of(atom) {
            let worlds = self.body(rule) & !derived;
            derived = derived | self.fired(rule, worlds, random);
        }
        self.atoms[atom] = derived;
    }

    #[inline(always)]
    fn derive_cycle(&mut self, atoms: &[Atom], random: &mut RandomBits) {
        let Script { rules, readers, .. } = self.script;
        for &atom in atoms {
            self.atoms[atom] = Bits::NONE;
            // A rule of a cycle gains its worlds a few at a time, and one draw for them all costs less.
            for rule in rules.of(atom) {
                if let Some(outcome) = rule.outcome {
                    self.draw(outcome.choice, self.alive, random);
                }
            }
        }
        for &atom in atoms {
            self.derive(atom, Bits::NONE, random);
            if !self.atoms[atom].is_empty() {
                self.is_changed[atom] = true;
                self.changed.push_back(atom);
            }
        }
        while let Some(atom) = self.changed.pop_front() {
            self.is_changed[atom] = false;
            for &(head, rule) in &readers[atom] {
                let rule = rules.get(rule);
                let coin = rule.outcome.map_or(Bits::ALL, |outcome| self.outcomes[self.position(outcome)]);
                let gained = self.body(rule) & coin & !self.atoms[head];
                self.atoms[head] = self.atoms[head] | gained;
                if !gained.is_empty() && !std::mem::replace(&mut self.is_changed[head], true) {
                    self.changed.push_back(head);
                }
            }
        }
    }

    /// An observation's weight is the chance that some rule of it fires, or that none does.
    #[inline(always)]
    fn weigh(&mut self, atom: Atom, value: bool) {
        self.atoms[atom] = Bits::all_or_none(value);
        if let Some(outcome) = self.only_coin(atom) {
            let at = self.position(outcome);
            return self.weigh_all(if value { self.chances[at] } else { self.complements[at] });
        }
        let (mut factors, mut certain) = (Numbers([f64::from(!value); WORLDS]), Bits::NONE);
        for rule in self.script.rules.of(atom) {
            let worlds = self.body(rule);
            match rule.outcome.map(|outcome| self.position(outcome)) {
                None => certain = certain | worlds,
                Some(_) if worlds.is_empty() => {}
                Some(at) => {
                    let (hit, miss) = (if value { self.chances[at] } else { 0.0 }, self.complements[at]);
                    factors.update(worlds, |factor| hit + miss * factor);
                    self.steps += STEPS_PER_WEIGHING;
                }
            }
        }
        factors.update(certain, |_| f64::from(value));
        self.multiply(&factors);
    }

    /// The outcome that an atom is just a fact for.
    #[inline(always)]
    fn only_coin(&self, atom: Atom) -> Option<Outcome> {
        let mut rules = self.script.rules.of(atom);
        rules.next().filter(|only| only.body.is_empty() && rules.len() == 0)?.outcome
    }

    #[inline(always)]
    fn force(&mut self, atom: Atom, random: &mut RandomBits) {
        let (rules, mut once, mut again) = (self.script.rules.of(atom), Bits::NONE, Bits::NONE);
        for rule in rules.clone() {
            let worlds = self.body(rule);
            (once, again) = (once | worlds, again | (once & worlds));
        }
        let (mut factors, mut forced) = (Numbers([1.0; WORLDS]), Bits::NONE);
        for (rule, outcome) in rules.filter_map(|rule| Some((rule, rule.outcome?))) {
            let (kept, own) = (self.drawn[outcome.choice], self.position(outcome));
            let worlds = self.body(rule) & !again & !kept;
            if !worlds.is_empty() {
                for at in self.script.means.range(outcome.choice) {
                    self.outcomes[at] = (self.outcomes[at] & kept) | (worlds & Bits::all_or_none(at == own));
                }
                (self.drawn[outcome.choice], forced) = (kept | worlds, forced | worlds);
                let chance = self.chances[own];
                factors.update(worlds, |_| chance);
                self.steps += STEPS_PER_WEIGHING;
            }
        }
        self.derive(atom, forced, random);
        self.alive = self.alive & self.atoms[atom];
        self.multiply(&factors);
    }

    #[inline(always)]
    fn weigh_all(&mut self, factor: f64) {
        self.log_constant += factor.ln();
        self.alive = self.alive & Bits::all_or_none(factor > 0.0);
    }

    #[inline(always)]
    fn multiply(&mut self, factors: &Numbers) {
        let weights = self.weights.get_or_insert(Numbers([1.0; WORLDS]));
        for (weight, factor) in weights.0.iter_mut().zip(&factors.0) {
            *weight *= factor;
        }
        weights.update(!self.alive, |_| 0.0);
        let largest = weights.largest();
        if largest == 0.0 {
            self.alive = Bits::NONE;
        } else if largest < SMALL {
            weights.update(Bits::ALL, |weight| weight / largest);
            self.log_scale += largest.ln();
        }
        self.steps += 4 * STEPS_PER_WEIGHING;
    }
}
