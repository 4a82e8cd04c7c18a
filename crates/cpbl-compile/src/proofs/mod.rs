//! Where proofs exclude each other and their parts are independent, the rules are already a circuit.
//!
//! ```text
//! 0.3::rule(np,short); 0.7::rule(np,long).         np = rule₀·noun + rule₁·det·rest
//! np :- rule(np,short), noun.                     ¬np = rule₀·¬noun + rule₁·(¬det + det·¬rest)
//! np :- rule(np,long), det, rest.
//! ```
//!
//! The two proofs need different outcomes of one choice, so their probabilities add. No choice lies under two
//! literals of one proof, so theirs multiply. That is the inside algorithm of a grammar and the forward algorithm
//! of an alignment, in time linear in the rules. A junction tree cannot match it, because it would record which of
//! all the other parses hold too. PRISM asks its user to promise these two conditions (Sato and Kameya, "Parameter
//! Learning of Logic Programs for Symbolic-Statistical Modeling", 2001). Here they are proved.
//!
//! | Step | Finds |
//! |---|---|
//! | `modules` | atoms whose choices nothing else reads |
//! | `independence` | the atoms whose every proof has independent literals |
//! | `exclusion` | a decision tree that tells a set of proofs apart |
//! | `sums` | the circuits of those atoms, and of "none of them holds" |
//!
//! A module that passes is replaced by a *stand-in*: a new choice with an outcome for each of its atoms, and one for
//! none. The rest of the program compiles as usual, and `graft` puts the circuits in place of the stand-in's leaves.
//! Those circuits partition the worlds of the module's choices, so every semiring and every slope stays as it was.

mod exclusion;
mod graft;
mod independence;
mod modules;
mod sums;

use cpbl_base::{HashMap, Meter, Result};
use cpbl_labels::Weight;
use cpbl_program::{Atom, ChoiceId, GroundProgram, Outcome, Rule, Rules};

use self::exclusion::Trees;
use self::independence::Leads;
use self::modules::Modules;
use self::sums::{Gates, Operand};
use crate::Preserve;
use crate::simplify::Simplified;

/// A module with fewer literals and rules than this is left to the executors, which take a millisecond over it.
/// Not tuned.
const SMALLEST_MODULE: usize = 256;
/// The search for decision trees may visit the program this many times over. Not tuned.
const MOST_VISITS: usize = 32;
/// Queries that share a module each get a copy of what they need, if that makes at most this many copies of the
/// whole. Copying a product costs about a hundredth of grounding its rule.
const MOST_COPIES: usize = 16;

/// A program in which modules have become choices.
pub struct Summed {
    pub program: GroundProgram,
    gates: Gates,
    /// The circuit of each outcome of each stand-in.
    stand_ins: HashMap<ChoiceId, Vec<Operand>>,
}

struct Summer<'a> {
    rules: &'a Rules,
    modules: &'a Modules,
    leads: Leads,
    gates: Gates,
    /// What is left of the work that the searches for trees may take.
    budget: usize,
    /// Sets of atoms, each with the circuits of its atoms and then that of none.
    found: Vec<(Vec<Atom>, Vec<Operand>)>,
}

/// `None` if no module passes. If `is_forced`, small ones are tried too.
pub fn sum(
    program: &Simplified,
    preserve: Preserve,
    is_forced: bool,
    meter: &mut Meter,
) -> Result<Option<Summed>> {
    let (rules, smallest) = (&*program.rules, if is_forced { 0 } else { SMALLEST_MODULE });
    if !is_forced && !may_gain(program) {
        return Ok(None);
    }
    let modules = Modules::new(program, meter)?;
    if modules.components.iter().all(|component| component.size < smallest) {
        return Ok(None);
    }
    let mut summer = Summer {
        rules,
        modules: &modules,
        leads: Leads::new(rules, &modules, meter)?,
        gates: Gates::new(&program.original.choices),
        budget: MOST_VISITS * modules.components.iter().map(|component| component.size).sum::<usize>(),
        found: Vec::new(),
    };
    for component in modules.components.iter().filter(|component| component.size >= smallest) {
        let may_copy = preserve.may_overlap_circuits() && component.has_only_queries;
        let is_done = component.roots.len() > 1
            && (summer.try_sets([&component.roots[..]], usize::MAX, meter)?
                || may_copy
                    && summer.try_sets(component.roots.chunks(1), MOST_COPIES * component.size, meter)?);
        if !is_done {
            modules
                .outermost(component, smallest, |atom| summer.try_sets([&[atom][..]], usize::MAX, meter))?;
        }
    }
    Ok((!summer.found.is_empty()).then(|| summer.replace(program)))
}

/// Two proofs exclude each other only through a negation, or the outcomes of one choice. Without either, just the
/// atoms with one rule can pass, and their literals may be too few to matter.
fn may_gain(program: &Simplified) -> bool {
    let (rules, mut literals) = (&*program.rules, 0);
    for atom in rules.atoms() {
        if rules.reads(atom).any(|literal| !literal.is_positive()) {
            return true;
        }
        literals += if rules.ids(atom).len() == 1 { rules.reads(atom).count() } else { 0 };
    }
    // A literal's coin counts towards the size of a module too.
    2 * literals >= SMALLEST_MODULE || program.choice_uses().iter().any(|&uses| uses > 1)
}

impl Summer<'_> {
    /// Sums all these sets or none, and says which. They may have `most_gates` in all, counting each set's own.
    fn try_sets<'s>(
        &mut self,
        sets: impl IntoIterator<Item = &'s [Atom], IntoIter: Clone>,
        most_gates: usize,
        meter: &mut Meter,
    ) -> Result<bool> {
        let sets = sets.into_iter();
        if !sets.clone().flatten().all(|&atom| self.leads.is_independent(atom)) {
            return Ok(false);
        }
        let Some(trees) = Trees::find(self.rules, &self.leads, sets.clone(), &mut self.budget, meter)? else {
            return Ok(false);
        };
        let sums = self.gates.add_sums(self.rules, self.modules, &trees, meter)?;
        let found: Vec<_> = sets.map(|set| (set.to_vec(), sums.outcomes(set))).collect();
        let mut copied = 0;
        for (_, outcomes) in found.iter().filter(|_| found.len() > 1) {
            copied += self.gates.under(outcomes).len();
            if copied > most_gates {
                return Ok(false);
            }
        }
        self.found.extend(found);
        Ok(true)
    }

    fn replace(self, program: &Simplified) -> Summed {
        let mut choices = program.original.choices.clone();
        let (mut stand_ins, mut drawn) = (HashMap::default(), HashMap::default());
        for (atoms, outcomes) in self.found {
            // The compiler asks of a weight only whether it is 0.
            let weights = outcomes.iter().map(|&it| Weight::known(f64::from(it != Operand::Zero)));
            let distribution = choices.add_distribution(weights);
            let choice = choices.add(distribution);
            drawn.extend(atoms.into_iter().zip(0..).map(|(atom, value)| (atom, Outcome { choice, value })));
            stand_ins.insert(choice, outcomes);
        }
        let rules_of = |atom: Atom| {
            let stand_in = drawn.get(&atom).map(|&outcome| Rule { body: &[], outcome: Some(outcome) });
            self.rules.of(atom).take(if stand_in.is_some() { 0 } else { usize::MAX }).chain(stand_in)
        };
        let mut roots = program.roots.clone();
        let (rules, originals) = Rules::collect(&mut roots, rules_of, Atom::into);
        let (queries, evidence) = (program.original.queries.len(), program.original.evidence.len());
        let program = GroundProgram {
            rules,
            choices,
            families: originals.iter().map(|&atom| program.families[atom]).collect(),
            observables: roots.split_off(queries + evidence),
            evidence: roots.split_off(queries),
            queries: roots,
        };
        Summed { program, gates: self.gates, stand_ins }
    }
}

#[cfg(test)]
mod tests {
    use crate::Technique;
    use crate::tests::{assert_means, compiled, techniques};

    /// A walk from (0, 0) that steps right, up or both, and must stay on the square to its far corner.
    fn walk(side: usize, choice: &str) -> String {
        format!(
            "0.25::step(X,Y,1,0); 0.25::step(X,Y,0,1); 0.5::step(X,Y,1,1).
             from({side},{side}).
             from(X,Y) :- X =< {side}, Y =< {side}, X + Y < 2*{side}, step({choice},A,B), U is X+A, V is Y+B, from(U,V). "
        )
    }

    /// The probability of the walk, by the recurrence of the Delannoy numbers.
    fn reaches(side: usize) -> f64 {
        let mut table = vec![vec![0.0; side + 2]; side + 2];
        for (x, y) in (1..side + 2).flat_map(|x| (1..side + 2).map(move |y| (x, y))) {
            let sum = (table[x - 1][y] + table[x][y - 1]) / 4.0 + table[x - 1][y - 1] / 2.0;
            table[x][y] = if (x, y) == (1, 1) { 1.0 } else { sum };
        }
        table[side + 1][side + 1]
    }

    #[test]
    fn an_alignment_has_a_circuit_in_proportion_to_its_rules() {
        let text = walk(40, "X,Y") + "query(from(0,0)).";
        assert!(compiled(&text).product_count() < 10 * 41 * 41);
        assert_means(&text, &[reaches(40)]);
    }

    #[test]
    fn a_module_is_summed_under_evidence_that_is_not() {
        let text = walk(30, "X,Y") + "0.5::noise. seen :- from(0,0) ; noise. evidence(seen). query(noise).";
        assert_means(&text, &[0.5 / (0.5 + 0.5 * reaches(30))]);
    }

    #[test]
    fn queries_that_share_choices_get_a_copy_each() {
        let text = walk(30, "X,Y") + "query(from(0,0)). query(from(1,1)).";
        assert_means(&text, &[reaches(30), reaches(29)]);
    }

    #[test]
    fn a_walk_that_can_meet_a_choice_twice_is_not_summed() {
        let is_summed =
            |choice| techniques(&(walk(7, choice) + "query(from(0,0)).")).contains(&Technique::SummedProofs);
        assert_eq!(["X,Y", "X,0"].map(is_summed), [true, false]);
    }
}
