//! The evidence about a network's variables: that which its file has saved, and that which the user gives.

use cpbl_base::{Fault, Result, Span};
use cpbl_program::{Clauses, Literal, Numbers};
use cpbl_syntax::quote_atom;

use super::model::{Finding, Network, Observed};
use super::names::LIKELIHOOD;

impl Network {
    /// Takes evidence such as `Smoker=yes`.
    pub fn observe(&mut self, text: &str, value: bool, span: Span) -> Result<()> {
        let (variable, state, holds) = self.observation(text, value)?;
        self.add_given(variable, Observed::State(state, holds), span);
        Ok(())
    }

    /// Takes soft evidence: a probability for each state of a variable, or for one state and then for all others.
    pub fn weigh(&mut self, text: &str, weights: &[f64], span: Span) -> Result<()> {
        let (variable, state) = self.named(text)?;
        let (name, states) = (&self.variables[variable].name, &self.variables[variable].states);
        let weights = match (state, weights) {
            (None, _) if weights.len() == states.len() => weights.to_vec(),
            (Some(state), &[own, other]) => {
                (0..states.len()).map(|it| if it == state { own } else { other }).collect()
            }
            _ => {
                let count = state.map_or(states.len(), |_| 2);
                return Err(Fault::new(format!(
                    "this likelihood needs {count} weights, not {}",
                    weights.len()
                ))
                .help(format!(
                    "give `{name}` one for each state ({}), or name a state and give two",
                    states.join(", ")
                )));
            }
        };
        self.add_given(variable, Observed::Likelihood(weights), span);
        Ok(())
    }

    /// As in the tools that save findings, a new one replaces the file's for that variable.
    fn add_given(&mut self, variable: usize, observed: Observed, span: Span) {
        self.saved_findings.retain(|saved| saved.variable != variable);
        self.given_findings.push(Finding { variable, observed, span });
    }

    /// A likelihood becomes a child of its variable that is seen with those probabilities.
    pub(super) fn add_findings(&self, clauses: &mut Clauses) {
        let mut count = 0;
        for &Finding { variable, ref observed, span } in
            self.saved_findings.iter().chain(&self.given_findings)
        {
            let variable = &self.variables[variable];
            let literal = match observed {
                &Observed::State(state, holds) => Literal::from(variable.atom(state)).signed(holds),
                Observed::Likelihood(weights) => {
                    count += 1;
                    let (number, name) = (count.to_string(), quote_atom(&variable.predicate));
                    let [seen, unseen] =
                        ["seen", "unseen"].map(|it| clauses.auxiliary(LIKELIHOOD, &[&number, &name, it]));
                    for (state, &weight) in weights.iter().enumerate() {
                        let heads = Vec::from_iter(
                            [(seen, weight), (unseen, 1.0 - weight)].into_iter().filter(|it| it.1 > 0.0),
                        );
                        clauses.add(&heads, Numbers::Probabilities, [variable.atom(state).into()], span);
                    }
                    seen.into()
                }
            };
            clauses.evidence.push((literal, span));
        }
    }
}
