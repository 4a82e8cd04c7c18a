//! A network's tables as annotated disjunctions, one for each row.
//!
//! A noisy-MAX node has a row for each state of each parent, and one for its leak. Each row whose parent is in that
//! state draws a state of the node, and the node takes the first in its list that any has drawn. For a node with the
//! states severe, slight and none:
//!
//! ```text
//! 0.3::noisy_max(damage,severe); 0.4::noisy_max(damage,slight); 0.3::noisy_max(damage,none) :- frost(yes).
//! 0.1::noisy_max(damage,slight); 0.9::noisy_max(damage,none).
//! damage(severe) :- noisy_max(damage,severe).
//! damage(slight) :- noisy_max(damage,slight), \+noisy_max(damage,severe).
//! damage(none) :- \+noisy_max(damage,severe), \+noisy_max(damage,slight).
//! ```
//!
//! That is linear in the parents, where its table would be exponential.

use cpbl_base::{Meter, Result, Span, rounded};
use cpbl_labels::{Label, Prior};
use cpbl_program::{Atom, Clauses, Literal, Numbers};
use cpbl_syntax::quote_atom;

use super::model::{Experience, Network, Rows, Variable};
use super::names::{NOISY_MAX, argument};

impl Variable {
    /// Of the atoms for its states, those that a row leaves possible, each with its number.
    fn heads(
        &self,
        atoms: &[Atom],
        row: usize,
        rows: Rows,
        prior: Prior,
    ) -> Result<(Vec<(Atom, f64)>, Numbers)> {
        let heads = atoms.iter().copied().zip(self.table[row * atoms.len()..].iter().copied());
        let possible = heads.clone().filter(|&(_, probability)| probability > 0.0);
        let strength = match (self.experience[row], rows.strength) {
            (Experience::Fixed, _) => return Ok((possible.collect(), Numbers::Probabilities)),
            (_, Some(strength)) => strength,
            (Experience::Count(count), None) if count > 0.0 => count,
            (experience, None) if rows.ignores(experience) => return Ok((heads.collect(), Numbers::Unknown)),
            (Experience::Count(_), None) => prior.weight,
            (Experience::Unstated, None) => return Ok((possible.collect(), Numbers::Probabilities)),
        };
        // Rounded, so that 3 × 0.1 is shown as 0.3 and the text that shows it has the same label.
        let heads: Vec<_> = possible.map(|(atom, mean)| (atom, rounded(strength * mean, 12))).collect();
        if heads.len() > 1 {
            Label::dirichlet(heads.iter().map(|&(_, alpha)| alpha).collect())
                .map_err(|fault| fault.at(self.places[row], "this row"))?;
        }
        Ok((heads, Numbers::Dirichlet))
    }
}

impl Network {
    /// The ground program of every table, with the evidence. Nothing is asked of it yet.
    pub fn clauses(&self, prior: Prior, meter: &mut Meter) -> Result<Clauses> {
        let mut clauses = Clauses::new(self.variables.iter().flat_map(Variable::atom_names));
        for variable in &self.variables {
            if variable.causes.is_empty() {
                self.add_table(variable, &mut clauses, prior, meter)?;
            } else {
                self.add_noisy_max(variable, &mut clauses, prior, meter)?;
            }
        }
        self.add_findings(&mut clauses);
        Ok(clauses)
    }

    fn add_table(
        &self,
        variable: &Variable,
        clauses: &mut Clauses,
        prior: Prior,
        meter: &mut Meter,
    ) -> Result<()> {
        let atoms: Vec<Atom> = (0..variable.states.len()).map(|state| variable.atom(state)).collect();
        for (row, &place) in variable.places.iter().enumerate() {
            meter
                .tick(atoms.len() + variable.parents.len(), || format!("the table of `{}`", variable.name))?;
            let (heads, numbers) = variable.heads(&atoms, row, self.rows, prior)?;
            let parents = self.row_states(&variable.parents, row);
            clauses.add(&heads, numbers, parents.map(|(parent, state)| parent.atom(state).into()), place);
        }
        Ok(())
    }

    fn add_noisy_max(
        &self,
        variable: &Variable,
        clauses: &mut Clauses,
        prior: Prior,
        meter: &mut Meter,
    ) -> Result<()> {
        let (name, growing) =
            (quote_atom(&variable.predicate), || format!("the causes of `{}`", variable.name));
        let drawn: Vec<Atom> =
            variable.states.iter().map(|it| clauses.auxiliary(NOISY_MAX, &[&name, &argument(it)])).collect();
        let (last, mut can_be_drawn) = (drawn.len() - 1, vec![false; drawn.len()]);
        for (row, &cause) in variable.causes.iter().enumerate() {
            meter.tick(drawn.len(), growing)?;
            let (heads, numbers) = variable.heads(&drawn, row, self.rows, prior)?;
            // A row that can only draw the last state has no effect.
            if heads.iter().any(|&(atom, _)| atom != drawn[last]) {
                heads.iter().for_each(|(atom, _)| can_be_drawn[atom.index() - drawn[0].index()] = true);
                let body = cause.map(|(parent, state)| self.variables[parent].atom(state).into());
                clauses.add(&heads, numbers, body, variable.places[row]);
            }
        }
        let mut none_earlier: Vec<Literal> = Vec::new();
        for state in (0..=last).filter(|&state| can_be_drawn[state] || state == last) {
            meter.tick(none_earlier.len(), growing)?;
            let body =
                (state < last).then(|| drawn[state].into()).into_iter().chain(none_earlier.iter().copied());
            clauses.add(&[(variable.atom(state), 1.0)], Numbers::Probabilities, body, variable.span);
            none_earlier.push(!Literal::from(drawn[state]));
        }
        Ok(())
    }

    /// Every state of every variable, with the place of that variable.
    pub fn marginals(&self) -> impl Iterator<Item = (Literal, Span)> {
        self.variables.iter().flat_map(|variable| {
            (0..variable.states.len()).map(|state| (variable.atom(state).into(), variable.span))
        })
    }
}
