//! What a program defines: its predicates, and its heads without variables.

use cpbl_program::{Outline, Signature};

use crate::database::{Database, USER};
use crate::term::{Terms, atom};

pub fn outline(database: &Database, terms: &Terms) -> Outline {
    let mut outline = Outline::default();
    let is_special = |name| name == atom::QUERY || name == atom::EVIDENCE;
    for predicate in database.predicates.iter().filter(|it| it.module == USER && it.is_defined()) {
        if !predicate.is_named || is_special(predicate.name) {
            continue;
        }
        outline
            .predicates
            .push(Signature { name: terms.name(predicate.name).into(), arity: predicate.arity });
        if !predicate.is_extensional {
            let heads = predicate.clauses.iter().map(|&clause| database.clauses[clause].head);
            outline.heads.extend(heads.filter(|head| head.is_ground()).map(|head| terms.text(head, 0)));
        }
    }
    outline
}
