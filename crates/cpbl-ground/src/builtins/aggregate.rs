//! The sums and extremes of the libraries, one element at a time.

use cpbl_base::{Fault, Result};

use super::call::{Call, Solutions};
use super::terms::list;
use crate::term::{Term, Terms, atom};

#[derive(Clone, Copy)]
pub enum Aggregate {
    /// As one expression would give it: the partial sums are not rounded.
    Sum,
    /// The term `Sum/Count`.
    Mean,
    /// Of one element, that element. Of none, there is no result.
    Extreme(&'static str),
}

impl Aggregate {
    pub fn named(terms: &Terms, name: Term) -> Result<Self> {
        match terms.name(name) {
            "sum" => Ok(Self::Sum),
            "mean" => Ok(Self::Mean),
            "max" => Ok(Self::Extreme("max")),
            "min" => Ok(Self::Extreme("min")),
            _ => Err(Fault::new(format!("`{}` is not an aggregate", terms.brief(name)))),
        }
    }

    pub fn start(self, terms: &mut Terms) -> Term {
        match self {
            Self::Sum => Term::ordinal(0),
            Self::Mean => terms.compound(&[atom::DIVIDE, Term::ordinal(0), Term::ordinal(0)]),
            Self::Extreme(_) => atom::META,
        }
    }

    pub fn step(self, terms: &mut Terms, so_far: Term, element: Term) -> Result<Term> {
        match (self, terms.arguments(so_far)) {
            (Self::Mean, &[sum, count]) => {
                let sum = Self::Sum.step(terms, sum, element)?;
                Ok(terms.compound(&[atom::DIVIDE, sum, Term::ordinal(count.payload() + 1)]))
            }
            (Self::Sum | Self::Mean, _) => terms.combine("+", so_far, element).map(|sum| terms.exact(&sum)),
            (Self::Extreme(_), _) if so_far == atom::META => Ok(element),
            (Self::Extreme(name), _) => {
                terms.combine(name, so_far, element).map(|best| terms.computed(&best))
            }
        }
    }

    pub fn is_result(value: Term) -> bool {
        value != atom::META
    }
}

/// `'$fold'(List, Aggregate, Result)`. It fails on what is no list.
pub fn fold(call: &mut Call) -> Result<Solutions> {
    let aggregate = Aggregate::named(call.terms, call.argument(1))?;
    let Some((elements, end)) = list(call, 0) else { return Ok(Solutions::None) };
    if end != atom::NIL {
        return Err(call.needs("a list of known length"));
    }
    let start = aggregate.start(call.terms);
    let value = elements
        .into_iter()
        .try_fold(start, |so_far, element| aggregate.step(call.terms, so_far, element))?;
    if Aggregate::is_result(value) { call.unify(2, value) } else { Ok(Solutions::None) }
}
