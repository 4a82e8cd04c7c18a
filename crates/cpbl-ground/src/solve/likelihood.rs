//! Soft evidence, as the observation of a noisy sign of an atom.
//!
//! That what was seen is 0.9 likely with a crack and 0.2 without is the program
//!
//! ```text
//! 0.9::seen :- crack.    0.2::seen :- \+crack.    evidence(seen).
//! ```
//!
//! which multiplies the odds of `crack` by 4.5. This is Pearl's virtual evidence. The rules are added to the
//! derivations and not to the clauses, so `seen` has no name that the program could also use.

use cpbl_base::{Result, Span};
use cpbl_labels::Weight;
use cpbl_program::{Literal, Outcome};

use super::derivations::Subject;
use super::solver::Solver;
use super::tables::Answer;
use crate::term::{Term, atom};

impl Solver<'_> {
    /// What to observe, with a term to show for it. The goal is ground, and the weights are probabilities.
    pub fn noisy_observation(&mut self, goal: Term, weights: [f64; 2], span: Span) -> Result<Answer> {
        let holds = self.solve(goal, span)?.first().map_or(Literal::FALSE, |answer| answer.literal);
        let seen = self.derivations.atom(Subject::Auxiliary);
        for (literal, weight) in [holds, !holds].into_iter().zip(weights).filter(|&(_, weight)| weight > 0.0)
        {
            let outcome = (weight < 1.0).then(|| {
                let coin = self.choices.add_distribution([weight, 1.0 - weight].map(Weight::known));
                // Each choice has an identity, at its own number.
                self.identities.push_unlisted(&[atom::META]);
                Outcome { choice: self.choices.add(coin), value: 0 }
            });
            self.derivations.add(seen, &[literal], outcome, None);
        }
        let (name, [if_so, if_not]) = (self.terms.atom("likelihood"), weights.map(|it| self.terms.float(it)));
        Ok(Answer { term: self.terms.compound(&[name, goal, if_so, if_not]), literal: seen.into() })
    }
}
