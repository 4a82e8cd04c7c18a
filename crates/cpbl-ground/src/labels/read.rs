//! What one label term says.

use cpbl_base::{Result, nearest};
use cpbl_labels::{Label, Opinion, Weight};

use super::book::LabelBook;
use super::forms::{canonical_name, foreign_form, is_form, number};
use crate::term::{Tag, Term, Terms, atom, is_function};

const FORMS: [(&str, &str); 8] = [
    ("beta", "beta(Alpha, Beta)"),
    ("counts", "counts(Successes, Failures)"),
    ("b", "b(Mean, Variance)"),
    ("w", "w(Belief, Disbelief, Uncertainty, BaseRate)"),
    ("ω", "ω(Belief, Disbelief, Uncertainty, BaseRate)"),
    ("omega", "omega(Belief, Disbelief, Uncertainty, BaseRate)"),
    ("dir", "dir(Alpha) on each head"),
    ("t", "t(_)"),
];

#[derive(Clone, Debug)]
pub enum Reading {
    /// A number, or a beta in any of its forms.
    Label(Label),
    /// `dir(α)`
    Share(f64),
    /// `t(_)`
    Learned,
    /// A name, or a number times a name.
    Part(Weight),
}

impl LabelBook {
    pub(super) fn read(&mut self, terms: &mut Terms, label: Term) -> Result<Reading> {
        let arguments = terms.arguments(label);
        let argument = |position: usize| number(terms, arguments[position]);
        let read = match terms.name(label) {
            _ if !is_form(terms, label) => return self.read_name_or_number(terms, label),
            "t" => return Ok(Reading::Learned),
            "dir" => return argument(0).map(Reading::Share),
            "beta" => Label::beta(argument(0)?, argument(1)?),
            "counts" => Label::counts(argument(0)?, argument(1)?, self.prior),
            "b" => Label::moments(argument(0)?, argument(1)?),
            _ => {
                let opinion = Opinion {
                    belief: argument(0)?,
                    disbelief: argument(1)?,
                    uncertainty: argument(2)?,
                    base_rate: argument(3)?,
                };
                Label::opinion(opinion, self.prior)
            }
        };
        read.map(Reading::Label)
    }

    fn read_name_or_number(&mut self, terms: &mut Terms, label: Term) -> Result<Reading> {
        let (scale, name) = match *terms.parts(label) {
            [atom::TIMES, scale, name] => (Some(scale), name),
            _ => (None, label),
        };
        if let Some(parameter) = self.parameter(terms, name) {
            let scale = scale.map_or(Ok(1.0), |scale| number(terms, scale))?;
            return Label::known(scale).map(|_| Reading::Part(Weight { scale, parameter: Some(parameter) }));
        }
        if let Some(fault) = foreign_form(terms, label) {
            return Err(fault);
        } else if label.is_number()
            || !label.is_ground()
            || is_function(terms.name(label), terms.arguments(label).len())
        {
            return Label::known(number(terms, label)?).map(Reading::Label);
        }
        let name = canonical_name(terms, label);
        if name.tag() == Tag::Atom && terms.name(name) == "ω1" {
            return Ok(Reading::Label(Label::Known(1.0)));
        }
        let fault = self.undeclared(terms, label);
        let has_numbers =
            label.is_compound() && terms.arguments(label).iter().all(|argument| argument.is_number());
        let form = nearest(
            terms.name(label),
            FORMS
                .map(|(name, _)| name)
                .into_iter()
                .filter(|name| name.len() > 2 || *name == terms.name(label)),
        );
        Err(match FORMS.into_iter().find(|&(name, _)| has_numbers && Some(name) == form) {
            Some((_, usage)) => fault.help(format!("did you mean {usage}?")),
            None => fault,
        })
    }
}
