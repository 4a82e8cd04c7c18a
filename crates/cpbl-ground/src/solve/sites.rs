//! Where the clauses write their labels, so that learned ones can take their place.

use cpbl_base::{Fault, HashSet, Result, Span};
use cpbl_labels::Weight;
use cpbl_program::{Site, SiteHead, Written};

use super::solver::Solver;
use crate::database::StatementId;
use crate::term::{Term, atom};

impl Solver<'_> {
    /// One site for each label that a clause writes in place, rather than names.
    pub fn sites(&mut self) -> Result<Vec<Site>> {
        let (mut sites, mut seen) = (Vec::new(), HashSet::default());
        for choice in self.choices.ids() {
            let weights = self.choices.weights(choice);
            let Some(parameter) = weights.iter().find_map(|weight| weight.parameter) else { continue };
            let label = self.book.set.labels.owner(parameter);
            let written = self.book.set.origin(label).written;
            if !matches!(written, Written::InClause | Written::PerGrounding) || !seen.insert(label) {
                continue;
            }
            let identity = &self.identities[choice];
            let statement = StatementId::new(identity[0].payload());
            let span = self.database.statements[statement].span;
            if self.database.is_asserted(statement) {
                return Err(Fault::new(
                    "a label in an asserted clause cannot be learned, as no text holds it",
                )
                .at(span, "asserted here")
                .help("assert the data alone, and give the label to a rule that reads it"));
            } else if written == Written::PerGrounding {
                self.terms
                    .check_length(identity)
                    .map_err(|fault| fault.at(span, "to tell this clause's labels apart"))?;
            }
            let head = |(&(term, span), &weight): (&(Term, Span), &Weight)| {
                let start = match *self.terms.parts(term) {
                    [atom::LEARNED, start, ..] => self.terms.number(start).map(|number| number.to_f64()),
                    _ => None,
                };
                SiteHead { span, weight, start: start.filter(|start| (0.0..=1.0).contains(start)) }
            };
            sites.push(Site {
                label,
                clause: span,
                // The weights after those of the heads are for "no head".
                heads: self.database.labels[statement].iter().zip(weights).map(head).collect(),
                key: (written == Written::PerGrounding).then(|| self.label_key(statement, &identity[1..])),
            });
        }
        Ok(sites)
    }

    /// `t(_, Key…)` goes by the variables of its keys, and a computed label by all that name the choice.
    fn label_key(&self, statement: StatementId, values: &[Term]) -> Vec<(String, String)> {
        let (terms, labels) = (&self.terms, &self.database.labels[statement]);
        let open = labels.iter().map(|&(label, _)| label).filter(|label| !label.is_ground());
        let is_computed = open.clone().any(|label| terms.functor(label) != atom::LEARNED);
        let keys = open.flat_map(|label| terms.arguments(label).iter().skip(1));
        let in_keys: Vec<usize> = keys.flat_map(|&key| terms.variables(key)).map(Term::payload).collect();
        let naming =
            self.database.variables[statement].iter().enumerate().filter(|(_, it)| it.names_the_choice);
        debug_assert_eq!(naming.clone().count(), values.len(), "a choice has a value for each such variable");
        naming
            .zip(values)
            .filter(|((number, _), _)| is_computed || in_keys.contains(number))
            .map(|((_, variable), &value)| (terms.name(variable.name).to_owned(), terms.text(value, 0)))
            .collect()
    }
}
