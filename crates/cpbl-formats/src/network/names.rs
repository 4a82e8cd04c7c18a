//! From a network's own names to the atoms of its program.

use std::borrow::Cow;

use cpbl_base::{Fault, Result};
use cpbl_program::{Atom, GroundAtom, Signature};
use cpbl_syntax::quote_atom;

use super::model::{Network, Variable};

/// The predicates that only help to define a network's variables and findings. A variable's has one argument.
pub(super) const NOISY_MAX: &str = "noisy_max";
pub(super) const LIKELIHOOD: &str = "likelihood";

pub fn is_auxiliary(GroundAtom { signature, .. }: &GroundAtom) -> bool {
    matches!((signature.name.as_str(), signature.arity), (NOISY_MAX, 2) | (LIKELIHOOD, 3))
}

/// With one argument, these mean something else in a program.
const RESERVED: [&str; 6] = ["query", "evidence", "not", "call", "\\+", ":-"];

/// A whole number stays a number, so that `children(2)` needs no quotes.
pub(super) fn argument(state: &str) -> Cow<'_, str> {
    if state.parse::<u32>().is_ok_and(|number| number.to_string() == state) {
        state.into()
    } else {
        quote_atom(state)
    }
}

fn unquoted(name: &str) -> &str {
    let name = name.trim();
    ['\'', '"'].into_iter().find_map(|quote| name.strip_prefix(quote)?.strip_suffix(quote)).unwrap_or(name)
}

impl Variable {
    pub fn atom(&self, state: usize) -> Atom {
        Atom::new(1 + self.states_before + state)
    }

    /// The atom of each state.
    pub fn atom_names(&self) -> impl Iterator<Item = GroundAtom> {
        self.states.iter().map(|state| GroundAtom {
            text: format!("{}({})", quote_atom(&self.predicate), argument(state)),
            signature: Signature { name: self.predicate.clone(), arity: 1 },
            value: Some(state.clone()),
        })
    }

    /// Like [`state`](Self::state), but also as a program escapes it; or, if that leaves no doubt, in any letter case
    /// and without padding or quotes.
    fn typed_state(&self, name: &str) -> Result<usize> {
        let as_quoted = || self.states.iter().position(|state| unquoted(&argument(state)) == name);
        let bare = |name: &str| name.trim().trim_matches(['\'', '\\']).to_ascii_lowercase();
        self.state(name).or_else(|fault| as_quoted().ok_or(fault)).or_else(|fault| {
            let mut alike = (0..self.states.len()).filter(|&state| bare(&self.states[state]) == bare(name));
            alike.next().filter(|_| alike.next().is_none()).ok_or(fault)
        })
    }
}

impl Network {
    pub(super) fn name_predicates(&mut self) {
        for (position, variable) in self.variables.iter_mut().enumerate() {
            let mut name = variable.name.clone();
            if RESERVED.contains(&&*name) {
                while self.positions.contains_key(&name) {
                    name.push('_');
                }
                let warning = Fault::new(format!("`{}` means something else in a program", variable.name));
                self.warnings.push(warning.at(variable.span, format!("so the answers call this `{name}`")));
            }
            self.positions.entry(unquoted(&quote_atom(&name)).into()).or_insert(position);
            variable.predicate = name;
        }
    }

    /// The variable and the state in `Smoker`, `Smoker=yes` or `Smoker(yes)`.
    pub(super) fn named(&self, text: &str) -> Result<(usize, Option<usize>)> {
        let text = text.trim();
        // Names may hold these marks themselves, as in `CO2=>=7.5`, so every split is tried.
        let splits = text.match_indices(['=', '(']).filter_map(|(at, mark)| {
            let state = &text[at + 1..];
            Some((
                unquoted(&text[..at]),
                unquoted(if mark == "(" { state.strip_suffix(')')? } else { state }),
            ))
        });
        let readings: Vec<_> = splits.chain([(unquoted(text), "_")]).collect();
        let known = readings.iter().rfind(|(name, _)| self.positions.contains_key(*name));
        let &(name, state) = known.unwrap_or(&readings[0]);
        let variable = self.position(name)?;
        Ok((variable, (state != "_").then(|| self.variables[variable].typed_state(state)).transpose()?))
    }

    /// Whether a text is about one of the variables, be it with a wrong state.
    pub fn is_subject_of(&self, text: &str) -> bool {
        let name = text.split(['=', '(']).next().unwrap_or(text);
        self.positions.contains_key(unquoted(name))
    }

    /// The atom of the state that a text names, or of every state if it names only a variable.
    pub fn atoms(&self, text: &str) -> Result<Vec<Atom>> {
        let (variable, state) = self.named(text)?;
        let variable = &self.variables[variable];
        let states = state.map_or(0..variable.states.len(), |state| state..state + 1);
        Ok(states.map(|state| variable.atom(state)).collect())
    }

    /// The variable and the state that are observed, and whether that holds. A variable alone has the state `true`
    /// or `false`.
    pub(super) fn observation(&self, text: &str, value: bool) -> Result<(usize, usize, bool)> {
        match self.named(text)? {
            (variable, Some(state)) => Ok((variable, state, value)),
            (variable, None) => {
                Ok((variable, self.variables[variable].typed_state(&value.to_string())?, true))
            }
        }
    }
}
