//! One call of a pure builtin: what it is given, and what it gives back.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use cpbl_base::{Fault, Result};

use crate::term::{Bindings, Term, Terms};

/// A builtin that only looks at terms, and so has the same solutions in every world.
pub type Pure = fn(&mut Call) -> Result<Solutions>;

pub enum Solutions {
    None,
    /// The bindings already hold it.
    One,
    /// A term, and the terms to unify it with in turn. Their variables are their own.
    Each(Term, Vec<Term>),
    /// A variable, and its values.
    Range(Term, RangeInclusive<i64>),
}

impl From<bool> for Solutions {
    #[inline]
    fn from(holds: bool) -> Self {
        if holds { Solutions::One } else { Solutions::None }
    }
}

pub struct Call<'a> {
    pub terms: &'a mut Terms,
    pub bindings: &'a mut Bindings,
    pub goal: Term,
}

impl Call<'_> {
    /// An argument whose top is known.
    #[inline(always)]
    pub(super) fn argument(&self, position: usize) -> Term {
        self.bindings.walk(self.terms.arguments(self.goal)[position])
    }

    /// The two arguments, as they are written.
    #[inline(always)]
    pub(super) fn pair(&self) -> [Term; 2] {
        self.terms.arguments(self.goal).try_into().expect("the builtin has two arguments")
    }

    /// An argument with every bound variable replaced.
    pub(super) fn resolved(&mut self, position: usize) -> Term {
        let argument = self.argument(position);
        self.bindings.resolve(self.terms, argument)
    }

    #[inline]
    pub(super) fn unify(&mut self, position: usize, value: Term) -> Result<Solutions> {
        let argument = self.terms.arguments(self.goal)[position];
        Ok(self.bindings.unify(self.terms, argument, value).into())
    }

    /// Unifies all the arguments.
    pub(super) fn unify_all(&mut self, values: &[Term]) -> Result<Solutions> {
        let arguments = self.terms.arguments(self.goal);
        assert_eq!(arguments.len(), values.len(), "there is a value for each argument");
        let mut pairs = arguments.iter().zip(values);
        Ok(pairs.all(|(&argument, &value)| self.bindings.unify(self.terms, argument, value)).into())
    }

    /// The fault of a call whose arguments are not `what` it needs.
    pub(super) fn needs(&mut self, what: &str) -> Fault {
        let goal = self.bindings.resolve(self.terms, self.goal);
        let (name, arguments) = (self.terms.name(goal), self.terms.arguments(goal));
        let brief = |&term: &Term| format!("`{}`", self.terms.brief(term));
        // A builtin that only the libraries call has a name that the user never wrote.
        let message = if name.starts_with('$') {
            let given: Vec<_> = arguments.iter().map(brief).collect();
            format!("this goal needs {what}, but has only {}", given.join(", "))
        } else {
            format!("{name}/{} needs {what}, but was called as {}", arguments.len(), brief(&goal))
        };
        Fault::new(message)
            .help("goals run from left to right: give the arguments their values in earlier goals")
    }

    /// Compares the last two arguments as terms.
    pub(super) fn standard_order(&mut self) -> Ordering {
        let last = self.terms.arguments(self.goal).len() - 1;
        let (left, right) = (self.resolved(last - 1), self.resolved(last));
        self.terms.compare(left, right)
    }

    /// Compares the two arguments as numbers; `None` if one is NaN.
    pub(super) fn numeric_order(&self) -> Result<Option<Ordering>> {
        let [left, right] = self.pair();
        if let Some(left) = self.terms.small_value(self.bindings, left)
            && let Some(right) = self.terms.small_value(self.bindings, right)
        {
            return Ok(Some(left.cmp(&right)));
        }
        Ok(self.terms.evaluate(self.bindings, left)?.compare(&self.terms.evaluate(self.bindings, right)?))
    }
}
