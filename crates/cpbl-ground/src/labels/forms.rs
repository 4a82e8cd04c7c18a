//! The terms that labels and their names are made of.

use cpbl_base::{Fault, Result};

use crate::term::{Bindings, Tag, Term, Terms, atom, is_function};

/// The fault for a label that another tool has, in case the program does not declare that name.
pub fn foreign_form(terms: &Terms, label: Term) -> Option<Fault> {
    (terms.name(label) == "beta_t").then(|| {
        Fault::new("BetaProbLog's `beta_t` is not supported")
            .help("write t(_) for a label to be learned, or beta(Alpha, Beta) for one with a prior")
    })
}

pub fn number(terms: &Terms, expression: Term) -> Result<f64> {
    if let Some(integer) = expression.small_integer() {
        return Ok(integer as f64);
    } else if !expression.is_ground() {
        return Err(unbound());
    }
    terms
        .number(expression)
        .map_or_else(|| terms.evaluate(&Bindings::default(), expression), Ok)
        .map(|number| number.to_f64())
}

fn unbound() -> Fault {
    Fault::new("a variable in this label has no value").help("bind it with a goal in the body")
}

/// `ω2`, `ω_2`, `ω₂` and `omega2` are one name.
pub fn canonical_name(terms: &mut Terms, name: Term) -> Term {
    let text = if name.tag() == Tag::Atom { terms.name(name) } else { "" };
    let Some(index) = text.strip_prefix('ω').or_else(|| text.strip_prefix("omega")) else { return name };
    let digit = |c: char| {
        if ('₀'..='₉').contains(&c) {
            char::from_digit(c as u32 - '₀' as u32, 10)
        } else {
            c.is_ascii_digit().then_some(c)
        }
    };
    match index.strip_prefix('_').unwrap_or(index).chars().map(digit).collect::<Option<String>>() {
        Some(digits) => terms.atom(&format!("ω{digits}")),
        None => name,
    }
}

/// Whether a term is a label in itself, like `beta(2, 8)`, and not the name of one.
pub fn is_form(terms: &Terms, term: Term) -> bool {
    matches!(
        (terms.name(term), terms.arguments(term).len()),
        ("beta" | "counts" | "b", 2) | ("w" | "ω" | "omega", 4) | ("dir", 1) | ("t", 1..)
    )
}

pub fn check_name(terms: &Terms, name: Term) -> Result<()> {
    let is_arithmetic = name.is_compound() && is_function(terms.name(name), terms.arguments(name).len());
    if name.is_callable()
        && name.is_ground()
        && !is_form(terms, name)
        && !is_arithmetic
        && terms.functor(name) != atom::CONS
    {
        return Ok(());
    }
    Err(Fault::new(format!("`{}` cannot name a label", terms.brief(name)))
        .help("a name is an atom or a term without variables, such as `coin` or `hit(radar)`, that is not itself a label"))
}
