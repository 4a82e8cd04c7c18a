//! The atoms of a circuit: as users write them, as its program has them, and as numbered variables.

use cpbl_base::{Fault, Result};
use cpbl_program::{Grounding, Target};

/// An atom of a circuit can be any term, such as a number, so the program has it as this predicate's argument.
pub const WRAPPER: &str = "holds";

/// The atom in a text such as `5`, `-5` or `\+calls(_)`, and whether it is without a negation.
pub fn unsigned(text: &str) -> (&str, bool) {
    let text = text.trim();
    let negated =
        text.strip_prefix("\\+").or(text.strip_prefix('-').filter(|rest| variable_named(rest).is_some()));
    (negated.unwrap_or(text).trim(), negated.is_none())
}

/// An atom or its negation as a goal of the program.
pub fn wrapped(atom: &str, is_positive: bool) -> String {
    format!("{}{WRAPPER}(({atom}))", if is_positive { "" } else { "\\+" })
}

/// The variable that a label or an atom is named for.
pub fn variable_named(name: &str) -> Option<usize> {
    let digits = name.trim_matches('\'');
    digits.parse().ok().filter(|&variable: &usize| variable > 0 && variable.to_string() == digits)
}

/// The targets of a question, each as the number of a variable and a sign.
#[derive(Default)]
pub struct Asked {
    pub queries: Vec<(usize, bool)>,
    pub observables: Vec<(usize, bool)>,
    pub evidence: Vec<(usize, bool)>,
}

impl Asked {
    pub fn new(grounding: &Grounding, variables: usize) -> Result<Self> {
        let literals = |targets: &[Target]| {
            targets
                .iter()
                .map(|&target| numbered_literal(grounding, target, variables))
                .collect::<Result<_>>()
        };
        Ok(Self {
            queries: literals(&grounding.queries)?,
            observables: literals(&grounding.observables)?,
            evidence: literals(&grounding.evidence)?,
        })
    }
}

pub fn numbered_literal(grounding: &Grounding, target: Target, variables: usize) -> Result<(usize, bool)> {
    let atom = grounding.unsigned_text(target);
    let variable = variable_named(&atom).filter(|&variable| variable <= variables).ok_or_else(|| {
        Fault::new(format!("`{atom}` is not a variable of the file"))
            .at(target.span, "named here")
            .help(format!("its atoms are the numbers from 1 to {variables}"))
    });
    Ok((variable?, target.is_positive))
}
