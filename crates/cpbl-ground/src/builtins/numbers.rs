//! Builtins on numbers.

use cpbl_base::Result;
use num_bigint::BigInt;

use super::call::{Call, Solutions};
use crate::term::Number;

pub fn small_integer(call: &Call, position: usize) -> Option<i64> {
    match call.terms.number(call.argument(position))? {
        Number::Integer(integer) => Some(integer),
        _ => None,
    }
}

fn integer(call: &Call, position: usize) -> Option<BigInt> {
    call.terms.number(call.argument(position))?.to_big()
}

fn unify_integer(call: &mut Call, position: usize, value: BigInt) -> Result<Solutions> {
    let value = call.terms.big_integer(&value);
    call.unify(position, value)
}

pub fn is(call: &mut Call) -> Result<Solutions> {
    let [result, expression] = call.pair();
    let value = match call.terms.small_value(call.bindings, expression) {
        Some(integer) => call.terms.integer(integer),
        None => call.terms.computed(&call.terms.evaluate(call.bindings, expression)?),
    };
    Ok(call.bindings.unify(call.terms, result, value).into())
}

pub fn between(call: &mut Call) -> Result<Solutions> {
    match [0, 1, 2].map(|position| small_integer(call, position)) {
        [Some(low), Some(high), None] if call.argument(2).is_variable() => {
            Ok(Solutions::Range(call.argument(2), low..=high))
        }
        [Some(low), Some(high), value] => Ok(value.is_some_and(|value| (low..=high).contains(&value)).into()),
        _ => Err(call.needs("two bounds that are 64-bit integers")),
    }
}

pub fn succ(call: &mut Call) -> Result<Solutions> {
    match (integer(call, 0), integer(call, 1)) {
        (Some(before), _) => unify_integer(call, 1, before + 1),
        (_, Some(after)) => unify_integer(call, 0, after - 1),
        _ => Err(call.needs("an integer")),
    }
}

pub fn plus(call: &mut Call) -> Result<Solutions> {
    match [0, 1, 2].map(|position| integer(call, position)) {
        [Some(a), Some(b), _] => unify_integer(call, 2, a + b),
        [Some(a), _, Some(sum)] => unify_integer(call, 1, sum - a),
        [_, Some(b), Some(sum)] => unify_integer(call, 0, sum - b),
        _ => Err(call.needs("two integers")),
    }
}
