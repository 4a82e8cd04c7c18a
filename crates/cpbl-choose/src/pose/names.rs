//! What to call a choice, where its head alone does not tell it from another.

use cpbl_base::HashMap;
use cpbl_program::{Grounding, Literal, Rule};

/// Like `wet(1) :- \+wet(0)`, or `wet(1) :- true` if nothing in the body is uncertain.
pub fn rule_text(grounding: &Grounding, head: String, rule: Rule) -> String {
    let literal = |literal: &Literal| {
        let atom = grounding.atom_text(literal.atom()).unwrap_or_else(|| "…".into());
        if literal.is_positive() { atom } else { format!("\\+{atom}") }
    };
    let body = rule.body.iter().map(literal).collect::<Vec<_>>().join(", ");
    format!("{head} :- {}", if body.is_empty() { "true" } else { &body })
}

/// Numbers each repeat of a name, as in `a :- true (2)`.
pub fn distinct(mut names: Vec<Option<String>>) -> Vec<Option<String>> {
    let mut counts: HashMap<String, usize> = HashMap::default();
    for name in names.iter_mut().flatten() {
        let count = counts.entry(name.clone()).or_default();
        *count += 1;
        if *count > 1 {
            *name += &format!(" ({count})");
        }
    }
    names
}
