//! A choice that is read under one guard only moves into the rules that read it.
//!
//! ```text
//! 0.9::next(sun,sun); 0.1::next(sun,rain).              0.9::today(sun); 0.1::today(rain) :- yesterday(sun).
//! 0.4::next(rain,sun); 0.6::next(rain,rain).      →     0.4::today(sun); 0.6::today(rain) :- yesterday(rain).
//! today(S) :- yesterday(P), next(P,S).
//! ```
//!
//! On the left `today` is a multiplexer, with a parent for each of n rows and nⁿ⁺¹ cells. On the right it is a CPT
//! with one parent. This is how a Markov chain is written with switches, and what `select_uniform` grounds to.
//! It only unfolds atoms that have one rule, so every world keeps its model.

use cpbl_base::{HashMap, HashSet, IndexVec, Ragged};
use cpbl_program::{Atom, ChoiceId, Literal, Outcome, Rule, RuleId, Rules};

use super::Simplified;

/// How many rules `p :- q` may lie between an outcome and its reader. A selection from a library has 3. Not tuned.
const MOST_ALIASES: usize = 8;

/// How the outcomes of one choice are read.
#[derive(Clone, Copy, PartialEq)]
enum Reading {
    Never,
    /// Only beside the other literals of this rule, in which this literal is the outcome.
    Guarded(RuleId, Literal),
    Otherwise,
}

/// Returns whether any choice moved.
pub fn move_guarded_choices(program: &mut Simplified) -> bool {
    let rules = &*program.rules;
    // Only a choice with several heads can move, and only if it needs no body. A multiplexer reads two or more.
    let uses = program.choice_uses();
    let facts =
        (0..rules.count()).map(|rule| rules.get(RuleId::new(rule))).filter(|rule| rule.body.is_empty());
    let mut movable = facts.filter_map(|rule| Some(rule.outcome?.choice)).filter(|&choice| uses[choice] > 1);
    if movable.next().is_none_or(|first| movable.all(|other| other == first)) {
        return false;
    }
    let outcomes: IndexVec<Atom, Option<Outcome>> = rules.atoms().map(|atom| outcome(rules, atom)).collect();
    let readings = readings(program, &uses, &outcomes);
    if readings.iter().filter(|reading| matches!(reading, Reading::Guarded(..))).count() < 2 {
        return false;
    }
    // The guarded outcome that a rule reads, if any.
    let guarded = |rule: Rule| {
        let mut read = rule.body.iter().filter_map(|&literal| Some((literal, outcomes[literal.atom()]?)));
        read.find(|(_, outcome)| matches!(readings[outcome.choice], Reading::Guarded(..)))
    };
    // Only a multiplexer gains, which is an atom that reads several such choices.
    let mut multiplexed = HashSet::default();
    for head in rules.atoms().filter(|&head| rules.ids(head).len() > 1) {
        let choices = rules.of(head).filter_map(guarded).map(|(_, outcome)| outcome.choice);
        if choices.clone().min() != choices.clone().max() {
            multiplexed.extend(choices);
        }
    }
    if multiplexed.is_empty() {
        return false;
    }
    let (mut bodies, mut moved) = (Ragged::<usize, Literal>::default(), HashMap::default());
    for rule in (0..rules.count()).map(RuleId::new) {
        if let Some((literal, outcome)) =
            guarded(rules.get(rule)).filter(|it| multiplexed.contains(&it.1.choice))
        {
            moved.insert(rule, (bodies.push(guard(rules, rule, literal)), outcome));
        }
    }
    let rule = |id: RuleId| match moved.get(&id) {
        Some(&(row, outcome)) => Rule { body: &bodies[row], outcome: Some(outcome) },
        None => rules.get(id),
    };
    let (unfolded, originals) =
        Rules::collect(&mut program.roots, |head| rules.ids(head).map(rule), Atom::into);
    program.replace_rules(unfolded, &originals);
    true
}

/// The outcome that an atom is just a name for.
fn outcome(rules: &Rules, mut atom: Atom) -> Option<Outcome> {
    for _ in 0..=MOST_ALIASES {
        match rules.of(atom).next().filter(|_| rules.ids(atom).len() == 1)? {
            Rule { body: [], outcome } => return outcome,
            Rule { body: [only], outcome: None } if only.is_positive() => atom = only.atom(),
            _ => return None,
        }
    }
    None
}

fn guard(rules: &Rules, rule: RuleId, outcome: Literal) -> impl Iterator<Item = Literal> {
    rules.get(rule).body.iter().copied().filter(move |&literal| literal != outcome)
}

fn readings(
    program: &Simplified,
    uses: &IndexVec<ChoiceId, u32>,
    outcomes: &IndexVec<Atom, Option<Outcome>>,
) -> IndexVec<ChoiceId, Reading> {
    let rules = &*program.rules;
    // A coin with one head is already a small factor of an OR.
    let mut readings: IndexVec<ChoiceId, Reading> =
        uses.iter().map(|&uses| if uses > 1 { Reading::Never } else { Reading::Otherwise }).collect();
    for outcome in program.roots.iter().filter_map(|root| outcomes[root.atom()]) {
        readings[outcome.choice] = Reading::Otherwise;
    }
    for id in rules.atoms().filter(|&head| outcomes[head].is_none()).flat_map(|head| rules.ids(head)) {
        let rule = rules.get(id);
        rule.outcome.into_iter().for_each(|outcome| readings[outcome.choice] = Reading::Otherwise);
        for &literal in rule.body {
            let Some(Outcome { choice, .. }) = outcomes[literal.atom()] else { continue };
            let can_move = literal.is_positive() && rule.outcome.is_none() && rule.body.len() > 1;
            readings[choice] = match readings[choice] {
                Reading::Never if can_move => Reading::Guarded(id, literal),
                same @ Reading::Guarded(first, own)
                    if can_move && guard(rules, first, own).eq(guard(rules, id, literal)) =>
                {
                    same
                }
                _ => Reading::Otherwise,
            };
        }
    }
    readings
}

#[cfg(test)]
mod tests {
    use crate::Technique;
    use crate::tests::{assert_means, techniques};

    /// A walk round a ring of 12 states, which stays or steps on.
    const CHAIN: &str = "0.5::next(N,S,S); 0.5::next(N,S,T) :- T is (S + 1) mod 12.
        at(0,0). at(N,T) :- N > 0, M is N - 1, at(M,S), next(N,S,T).";

    #[test]
    fn a_chain_that_is_written_with_switches_has_one_table_for_each_step() {
        let used = techniques(&format!("{CHAIN} query(at(40,_))."));
        assert!(
            used.contains(&Technique::GuardedChoices) && !used.contains(&Technique::SplitDisjunctions),
            "{used:?}"
        );
    }

    #[test]
    fn a_switch_that_is_also_asked_about_stays() {
        assert_means(&format!("{CHAIN} query(at(3,1)). query(next(3,0,1))."), &[0.375, 0.5]);
    }
}
