//! The evaluation of expressions, as `is/2` and the comparisons need it.

use cpbl_base::{Fault, Result};
use smallvec::{SmallVec, smallvec};

use super::Number::{self, Big, Float, Integer};
use super::functions::{apply, is_function, small_integers};
use super::{Bindings, Memo, Term, Terms, atom};

/// How deep an expression is tried as one of small integers. It bounds a recursion. Not tuned.
const SHALLOW: usize = 4;

impl Terms {
    /// The term for a computed number.
    ///
    /// ProbLog rounds a float to 15 decimals, and programs rely on it: `X is 0.1 + 0.2, X = 0.3`.
    /// A small float keeps 15 digits instead, so that it does not become 0.
    pub fn computed(&mut self, number: &Number) -> Term {
        match *number {
            // From 16 up, floats are too far apart for that rounding to change one.
            Float(float) if float.abs() < 16.0 => {
                let digits =
                    if float.abs() < 1e-3 { format!("{float:.14e}") } else { format!("{float:.15}") };
                self.float(digits.parse().expect("a printed float reads back"))
            }
            _ => self.exact(number),
        }
    }

    pub fn exact(&mut self, number: &Number) -> Term {
        match *number {
            Integer(integer) => self.integer(integer),
            Big(ref big) => self.big_integer(big),
            Float(float) => self.float(float),
        }
    }

    /// A function of two expressions that have no bound variables.
    pub fn combine(&self, function: &str, left: Term, right: Term) -> Result<Number> {
        let value = |term| self.evaluate(&Bindings::unbound(self.variable_count(term)), term);
        apply(function, &[value(left)?, value(right)?])
    }

    /// The value of a shallow sum, product or the like of small integers, which most expressions are.
    /// `None` for any other, which is left to [`evaluate`](Self::evaluate).
    #[inline(always)]
    pub fn small_value(&self, bindings: &Bindings, expression: Term) -> Option<i64> {
        self.evaluate_small(bindings, expression, SHALLOW)
    }

    #[inline(always)]
    fn evaluate_small(&self, bindings: &Bindings, expression: Term, depth: usize) -> Option<i64> {
        let term = bindings.walk(expression);
        term.small_integer().or_else(|| self.apply_small(bindings, term, depth.checked_sub(1)?))
    }

    fn apply_small(&self, bindings: &Bindings, term: Term, depth: usize) -> Option<i64> {
        let &[function, left, right] = self.parts(term) else { return None };
        let value = |side| self.evaluate_small(bindings, side, depth);
        let (left, right) = (value(left)?, value(right)?);
        match function {
            atom::PLUS => left.checked_add(right),
            atom::MINUS => left.checked_sub(right),
            _ => small_integers(self.name(function), left, right),
        }
    }

    /// Visits each function twice on an explicit stack: to push its arguments, and then to take their values.
    pub fn evaluate(&self, bindings: &Bindings, expression: Term) -> Result<Number> {
        let mut values: SmallVec<[Number; 4]> = SmallVec::new();
        let mut stack: SmallVec<[(Term, bool); 8]> = smallvec![(expression, false)];
        let mut known = Memo::default();
        while let Some((term, arguments_done)) = stack.pop() {
            let term = bindings.walk(term);
            let arguments = self.arguments(term);
            if let Some(number) = self.number(term).or_else(|| known.get(&term)) {
                values.push(number);
            } else if term.is_variable() {
                return Err(Fault::new("arithmetic on a variable that has no value yet")
                    .help("goals run from left to right: bind the variable in an earlier goal"));
            } else if arguments_done {
                let start = values.len() - arguments.len();
                let value = apply(self.name(term), &values[start..])?;
                values.truncate(start);
                known.record(term, value.clone());
                values.push(value);
            } else if term.is_callable() && is_function(self.name(term), arguments.len()) {
                stack.push((term, true));
                stack.extend(arguments.iter().rev().map(|&argument| (argument, false)));
            } else {
                return Err(Fault::new(format!(
                    "`{}` is not a number or an arithmetic function",
                    self.brief(term)
                ))
                .help("to compare terms rather than numbers, use =, \\=, == or @<"));
            }
        }
        Ok(values.swap_remove(0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lower::read_text;

    /// The value as `is/2` gives it, or the message.
    fn value(expression: &str) -> String {
        let mut terms = Terms::default();
        let expression = read_text(&mut terms, expression).unwrap();
        match terms.evaluate(&Bindings::unbound(1), expression).map(|number| terms.computed(&number)) {
            Ok(term) => terms.text(term, 0),
            Err(fault) => fault.message.clone(),
        }
    }

    #[test]
    fn values_are_those_that_python_gives() {
        for (expression, expected) in [
            ("7 // -2", "-4"),
            ("-7 // 2", "-4"),
            ("-7 mod 2", "1"),
            ("7 mod -2", "-1"),
            ("-7.5 mod 2", "0.5"),
            ("7.5 // -2", "-4.0"),
            ("6 / 3", "2.0"),
            ("2 ** -1", "0.5"),
            ("2 ^ 70", "1180591620717411303424"),
            ("9223372036854775807 + 1", "9223372036854775808"),
            ("-9223372036854775808 // -1", "9223372036854775808"),
            ("(2 ^ 70 + 5) - 2 ^ 70", "5"),
            ("10 ^ 400 / 10 ^ 398", "100.0"),
            ("-5 >> 1", "-3"),
            ("\\ 5", "-6"),
            ("round(2.5)", "2"),
            ("floor(-0.5)", "-1"),
            ("truncate(1.0e20)", "100000000000000000000"),
            ("max(1, 1.0)", "1"),
        ] {
            assert_eq!(value(expression), expected, "{expression}");
        }
    }

    #[test]
    fn a_small_value_is_the_one_that_full_evaluation_gives() {
        let operands = ["-7", "0", "2", "268435455 * 268435455", "(268435455 * 268435455 * 128)"];
        let (mut terms, mut small) = (Terms::default(), 0);
        for function in ["+", "-", "*", "/", "//", "mod", "rem", "div", "<<"] {
            for text in operands.iter().flat_map(|a| operands.map(|b| format!("{a} {function} {b}"))) {
                let expression = read_text(&mut terms, &text).unwrap();
                if let Some(integer) = terms.small_value(&Bindings::default(), expression) {
                    assert_eq!(integer.to_string(), value(&text), "{text}");
                    small += 1;
                }
            }
        }
        assert!(small > 100, "{small}");
    }

    #[test]
    fn a_float_loses_its_rounding_noise_but_not_its_size() {
        assert_eq!(["0.1 + 0.2", "1.0e-10 * 1.0e-10"].map(value), ["0.3", "1e-20"]);
    }

    #[test]
    fn what_has_no_value_is_refused() {
        for (expression, message) in [
            ("1 mod 0", "division by zero"),
            ("log(0)", "no finite value"),
            ("1.5 /\\ 1", "works on integers"),
            ("2 ^ 70000", "more than 65536 bits"),
            ("X + 1", "no value yet"),
            ("sin(1, 2)", "not a number"),
        ] {
            assert!(value(expression).contains(message), "{expression}: {}", value(expression));
        }
    }
}
