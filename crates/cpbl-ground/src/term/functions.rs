//! ProbLog's arithmetic, which is Python's: integers do not wrap, `/` gives a float, and `//`
//! and `mod` round towards minus infinity.

use std::cmp::Ordering;
use std::f64::consts;

use cpbl_base::{Fault, Result};
use cpbl_syntax::MAX_INTEGER_BITS;
use num_bigint::BigInt;
use num_integer::Integer as _;
use num_traits::{FromPrimitive, Signed, ToPrimitive, Zero};

use super::Number::{self, Big, Float, Integer};

pub fn is_function(name: &str, arity: usize) -> bool {
    match arity {
        0 => constant(name).is_some(),
        1 => {
            matches!(name, "+" | "-" | "\\" | "abs" | "sign")
                || rounding(name).or(real_function(name)).is_some()
        }
        2 => {
            matches!(name, "+" | "-" | "*" | "/" | "//" | "div" | "mod" | "rem" | "min" | "max")
                || matches!(name, "**" | "^" | "exp" | "atan" | "atan2")
                || matches!(name, "/\\" | "\\/" | "xor" | "#" | "><" | "<<" | ">>")
        }
        _ => false,
    }
}

fn constant(name: &str) -> Option<f64> {
    Some(match name {
        "pi" => consts::PI,
        "e" => consts::E,
        "epsilon" => f64::EPSILON,
        "inf" => f64::INFINITY,
        "nan" => f64::NAN,
        _ => return None,
    })
}

fn rounding(name: &str) -> Option<fn(f64) -> f64> {
    Some(match name {
        "integer" | "truncate" | "float_integer_part" => f64::trunc,
        "round" => f64::round_ties_even,
        "floor" => f64::floor,
        "ceiling" => f64::ceil,
        _ => return None,
    })
}

fn real_function(name: &str) -> Option<fn(f64) -> f64> {
    Some(match name {
        "float" => |x| x,
        "float_fractional_part" => f64::fract,
        "exp" => f64::exp,
        "log" => f64::ln,
        "log10" => f64::log10,
        "sqrt" => f64::sqrt,
        "sin" => f64::sin,
        "cos" => f64::cos,
        "tan" => f64::tan,
        "asin" => f64::asin,
        "acos" => f64::acos,
        "atan" => f64::atan,
        "sinh" => f64::sinh,
        "cosh" => f64::cosh,
        "tanh" => f64::tanh,
        "asinh" => libm::asinh,
        "acosh" => libm::acosh,
        "atanh" => libm::atanh,
        "lgamma" => libm::lgamma,
        "gamma" => libm::tgamma,
        "erf" => libm::erf,
        "erfc" => libm::erfc,
        _ => return None,
    })
}

/// The value of a function that [`is_function`] knows.
pub fn apply(name: &str, arguments: &[Number]) -> Result<Number> {
    let value = match arguments {
        [a] => unary(name, a)?,
        [a, b] => binary(name, a, b)?,
        _ => return Ok(Float(constant(name).expect("the function is known"))),
    };
    let was_finite =
        || arguments.iter().all(|argument| !matches!(argument, Float(float) if !float.is_finite()));
    match value {
        Big(ref big) if big.bits() > MAX_INTEGER_BITS => Err(too_large()),
        Float(float) if !float.is_finite() && was_finite() => Err(undefined(name, arguments)),
        value => Ok(value),
    }
}

fn unary(name: &str, a: &Number) -> Result<Number> {
    let is_negative = a.to_f64() < 0.0;
    Ok(match (name, a) {
        ("-", _) => binary("-", &Integer(0), a)?,
        ("abs", _) if is_negative => binary("-", &Integer(0), a)?,
        ("+" | "abs", _) => a.clone(),
        ("sign", _) => Integer(i64::from(a.to_f64() > 0.0) - i64::from(is_negative)),
        ("\\", _) => (!a.to_big().ok_or_else(|| needs_integers(name))?).into(),
        _ => match (rounding(name), real_function(name), a) {
            (Some(round), _, &Float(float)) => {
                BigInt::from_f64(round(float)).ok_or_else(|| undefined(name, &[Float(float)]))?.into()
            }
            (Some(_), _, integer) => integer.clone(),
            (None, function, _) => Float(function.expect("the function is known")(a.to_f64())),
        },
    })
}

fn binary(name: &str, a: &Number, b: &Number) -> Result<Number> {
    if let (&Integer(a), &Integer(b)) = (a, b)
        && let Some(value) = small_integers(name, a, b)
    {
        return Ok(Integer(value));
    }
    let (x, y) = (a.to_f64(), b.to_f64());
    if y == 0.0 && matches!(name, "/" | "//" | "div" | "mod" | "rem") {
        return Err(Fault::new("division by zero").help("test the divisor in an earlier goal"));
    }
    match name {
        "min" => return Ok(if b.compare(a) == Some(Ordering::Less) { b } else { a }.clone()),
        "max" => return Ok(if b.compare(a) == Some(Ordering::Greater) { b } else { a }.clone()),
        _ => {}
    }
    if let (Some(a), Some(b)) = (a.to_big(), b.to_big())
        && let Some(value) = big_integers(name, a, b)?
    {
        return Ok(value);
    }
    // Rust's remainder has the sign of the dividend, and Python's that of the divisor.
    let modulo = || match x % y {
        rest if rest != 0.0 && (rest < 0.0) != (y < 0.0) => rest + y,
        rest => rest,
    };
    Ok(Float(match name {
        "+" => x + y,
        "-" => x - y,
        "*" => x * y,
        "/" => x / y,
        "//" | "div" => ((x - modulo()) / y).round(),
        "mod" | "rem" => modulo(),
        "**" | "^" | "exp" => x.powf(y),
        "atan" | "atan2" => x.atan2(y),
        _ => return Err(needs_integers(name)),
    }))
}

/// The common cases, without allocating.
#[inline]
pub fn small_integers(name: &str, a: i64, b: i64) -> Option<i64> {
    match name {
        "+" => a.checked_add(b),
        "-" => a.checked_sub(b),
        "*" => a.checked_mul(b),
        "//" | "div" if b > 0 => a.checked_div_euclid(b),
        "mod" | "rem" if b > 0 => a.checked_rem_euclid(b),
        _ => None,
    }
}

/// `None` where integers are treated as floats.
fn big_integers(name: &str, a: BigInt, b: BigInt) -> Result<Option<Number>> {
    // `b` as a shift or an exponent, unless the result would be too large when each unit adds so many bits.
    let count = |per_unit: u64| {
        b.to_u32().filter(|&count| u64::from(count) * per_unit <= MAX_INTEGER_BITS).ok_or_else(too_large)
    };
    let value = match name {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "//" | "div" => a.div_floor(&b),
        "mod" | "rem" => a.mod_floor(&b),
        "/\\" => a & b,
        "\\/" => a | b,
        "xor" | "#" | "><" => a ^ b,
        "<<" | ">>" if b.is_negative() => return Err(undefined(name, &[a.into(), b.into()])),
        "<<" if a.is_zero() => a,
        "<<" => a << count(1)?,
        ">>" => a >> b.to_u32().unwrap_or(u32::MAX),
        "**" | "^" if b.is_negative() => return Ok(None),
        // For −1, 0 and 1, only the parity of a positive exponent matters.
        "**" | "^" if a.bits() <= 1 => a.pow(if b.is_zero() { 0 } else { 2 - u32::from(b.is_odd()) }),
        "**" | "^" => a.pow(count(a.bits() - 1)?),
        // The quotient may fit a float when neither integer does.
        "/" if a.bits().max(b.bits()) > 1000 => {
            let scale = a.bits() as i32 - b.bits() as i32 - 128;
            let quotient = if scale < 0 { (a << -scale) / b } else { a / (b << scale) };
            return Ok(Some(Float(libm::scalbn(Big(quotient).to_f64(), scale))));
        }
        _ => return Ok(None),
    };
    Ok(Some(value.into()))
}

fn too_large() -> Fault {
    Fault::new(format!("the result is an integer of more than {MAX_INTEGER_BITS} bits"))
        .help("work with logarithms, or check that the recursion ends")
}

fn needs_integers(name: &str) -> Fault {
    Fault::new(format!("`{name}` works on integers, not on floats")).help("convert with integer/1 or round/1")
}

fn undefined(name: &str, arguments: &[Number]) -> Fault {
    let arguments: Vec<_> =
        arguments.iter().map(|argument| cpbl_base::plain_number(argument.to_f64())).collect();
    Fault::new(format!("`{name}` has no finite value for {}", arguments.join(" and ")))
        .help("test the argument in an earlier goal")
}
