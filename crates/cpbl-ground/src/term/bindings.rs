//! Substitutions: unifying terms, and reading them back.
//!
//! A variable is a number, and each clause, subgoal and answer numbers its own from 0. To unify the head `p(X0, a)`
//! with the subgoal `p(f(X0), X1)`, the subgoal is first renamed apart, to `p(f(X1), X2)`. That binds `X0` to `f(X1)`
//! and `X2` to `a`. The head then resolves to `p(f(X1), a)`, whose canonical form is `p(f(X0), a)`.

use cpbl_base::HashMap;
use smallvec::SmallVec;

use super::unify::{Unifier, walk};
use super::{Memo, Term, Terms, WORDS_PER_UNIT};

/// Up to this many variables are searched one by one, and this many parts of a term are renamed one by one.
/// A plain bound, not tuned.
const FEW: usize = 16;

/// The values of the variables of one clause, and of those that it has met since.
///
/// An unbound variable holds itself.
#[derive(Debug, Default)]
pub struct Bindings(SmallVec<[Term; 8]>);

impl Bindings {
    pub fn unbound(variables: usize) -> Self {
        let mut bindings = Self::default();
        bindings.reset(variables);
        bindings
    }

    /// Starts again, with so many unbound variables.
    #[inline]
    pub fn reset(&mut self, variables: usize) {
        self.0.clear();
        self.grow_to(variables);
    }

    #[inline]
    pub fn grow_to(&mut self, variables: usize) {
        for number in self.0.len()..variables {
            self.0.push(Term::variable(number));
        }
    }

    /// A copy. There is no `clone`, so that every copy is counted as work.
    #[inline]
    pub fn fork(&self, terms: &mut Terms) -> Self {
        terms.unticked += self.0.len() / WORDS_PER_UNIT;
        Self(SmallVec::from_slice(&self.0))
    }

    /// The same as a [`fork`](Self::fork) of `saved`, in place.
    #[inline(always)]
    pub fn restore(&mut self, saved: &Self, terms: &mut Terms) {
        terms.unticked += saved.0.len() / WORDS_PER_UNIT;
        overwrite(&mut self.0, &saved.0);
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn fresh(&mut self) -> Term {
        let variable = Term::variable(self.0.len());
        self.0.push(variable);
        variable
    }

    /// Follows bound variables until the top of the term is known.
    #[inline]
    pub fn walk(&self, term: Term) -> Term {
        walk(&self.0, term)
    }

    /// Unifies with the occurs check. After a failure the bindings are of no use.
    #[inline(always)]
    pub fn unify(&mut self, terms: &Terms, left: Term, right: Term) -> bool {
        Unifier { values: &mut self.0, terms, note: |_| {} }.unify(left, right)
    }

    /// Whether two terms unify. The bindings stay as they are.
    pub fn can_unify(&mut self, terms: &Terms, left: Term, right: Term) -> bool {
        let mut bound: SmallVec<[Term; 8]> = SmallVec::new();
        let unifies = Unifier { values: &mut self.0, terms, note: |it| bound.push(it) }.unify(left, right);
        bound.into_iter().for_each(|variable| self.0[variable.payload()] = variable);
        unifies
    }

    /// Unifies with a term whose variables are not ours, after renaming them apart.
    #[inline]
    pub fn unify_apart(&mut self, terms: &mut Terms, ours: Term, foreign: Term) -> bool {
        if foreign.is_ground() {
            Unifier { values: &mut self.0, terms, note: |_| {} }.unify_ground(ours, foreign)
        } else {
            self.unify_open(terms, ours, foreign)
        }
    }

    #[inline(never)]
    fn unify_open(&mut self, terms: &mut Terms, ours: Term, foreign: Term) -> bool {
        let (ours, offset) = (self.walk(ours), self.0.len());
        let (mut lefts, mut rights, mut count) = ([ours; FEW], [foreign; FEW], 1);
        // Going part by part saves interning a renamed term that nothing would keep.
        let (left, right) = (terms.parts(ours), terms.parts(foreign));
        if left.len() == right.len() && (1..=FEW).contains(&left.len()) {
            count = left.len();
            lefts[..count].copy_from_slice(left);
            rights[..count].copy_from_slice(right);
        }
        for (&ours, &foreign) in lefts[..count].iter().zip(&rights) {
            if ours != foreign || !foreign.is_ground() {
                let (renamed, end) = Self::shifted(terms, foreign, offset);
                self.grow_to(end);
                if !self.unify(terms, ours, renamed) {
                    return false;
                }
            }
        }
        true
    }

    /// The term with `offset` added to the number of each variable, and the first number left free.
    #[inline]
    pub fn shifted(terms: &mut Terms, term: Term, offset: usize) -> (Term, usize) {
        let mut end = offset;
        let shift = |variable: Term| {
            end = end.max(offset + variable.payload() + 1);
            Term::variable(offset + variable.payload())
        };
        (rebuild(terms, term, |term| term, shift), end)
    }

    /// The term with every bound variable replaced by its value.
    #[inline]
    pub fn resolve(&self, terms: &mut Terms, term: Term) -> Term {
        let values = self.0.as_slice();
        rebuild(terms, term, |term| walk(values, term), |variable| variable)
    }

    /// The resolved term with its variables numbered from 0 as they appear. Variants become equal.
    #[inline]
    pub fn canonical(&self, terms: &mut Terms, term: Term) -> Term {
        if term.is_ground() { term } else { canonical(&self.0, terms, term) }
    }
}

/// Makes a vector equal to some items. It usually has enough of its own already.
#[inline(always)]
pub fn overwrite<A: smallvec::Array<Item: Copy>>(vector: &mut SmallVec<A>, items: &[A::Item]) {
    match vector.get_mut(..items.len()) {
        Some(room) => room.copy_from_slice(items),
        None => *vector = SmallVec::from_slice(items),
    }
    vector.truncate(items.len());
}

fn canonical(values: &[Term], terms: &mut Terms, term: Term) -> Term {
    let (mut first, mut later) = (SmallVec::<[Term; FEW]>::new(), None::<HashMap<Term, usize>>);
    let rename = |variable| {
        Term::variable(first.iter().position(|&it| it == variable).unwrap_or_else(|| {
            if first.len() < FEW {
                first.push(variable);
                return first.len() - 1;
            }
            let later = later.get_or_insert_default();
            let next = FEW + later.len();
            *later.entry(variable).or_insert(next)
        }))
    };
    rebuild(terms, term, |term| walk(values, term), rename)
}

/// Copies the open parts of a term, looking through `walk` and passing its variables to `replace`.
#[inline]
fn rebuild(
    terms: &mut Terms,
    term: Term,
    walk: impl Fn(Term) -> Term,
    mut replace: impl FnMut(Term) -> Term,
) -> Term {
    match walk(term) {
        term if term.is_ground() => term,
        term if term.is_variable() => replace(term),
        term => match rebuild_flat(terms, term, &walk, &mut replace) {
            Some(copy) => copy,
            None => rebuild_nested(terms, term, walk, replace),
        },
    }
}

/// Most terms have few parts and no open compound among them, and need no stack. `None` for any other.
#[inline(always)]
fn rebuild_flat(
    terms: &mut Terms,
    term: Term,
    walk: impl Fn(Term) -> Term,
    mut replace: impl FnMut(Term) -> Term,
) -> Option<Term> {
    let (parts, mut room) = (terms.parts(term), [term; 8]);
    let copies = room.get_mut(..parts.len())?;
    for (copy, &part) in copies.iter_mut().zip(parts) {
        *copy = match walk(part) {
            part if part.is_ground() => part,
            part if part.is_variable() => replace(part),
            _ => return None,
        };
    }
    let copy = terms.compound(copies);
    terms.effort += if copy.is_ground() { 0 } else { copies.len() };
    Some(copy)
}

#[inline(never)]
fn rebuild_nested(
    terms: &mut Terms,
    mut term: Term,
    walk: impl Fn(Term) -> Term,
    mut replace: impl FnMut(Term) -> Term,
) -> Term {
    // The finished parts of the terms under way. Those of `term` begin at `start`, and the terms around it wait.
    let (mut built, mut start) = (SmallVec::<[Term; 16]>::new(), 0);
    let (mut waiting, mut copies) = (SmallVec::<[(Term, usize); 4]>::new(), Memo::default());
    'terms: loop {
        for &part in &terms.parts(term)[built.len() - start..] {
            let copy = match walk(part) {
                part if part.is_ground() => part,
                part if part.is_variable() => replace(part),
                part => {
                    let Some(copy) = copies.get(&part) else {
                        waiting.push((term, start));
                        (term, start) = (part, built.len());
                        continue 'terms;
                    };
                    copy
                }
            };
            built.push(copy);
        }
        let copy = terms.compound(&built[start..]);
        terms.effort += if copy.is_ground() { 0 } else { built.len() - start };
        let Some(outer) = waiting.pop() else { return copy };
        copies.record(term, copy);
        built.truncate(start);
        built.push(copy);
        (term, start) = outer;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lower::read_text;

    /// The common instance of the two sides of an equation, in canonical form.
    fn unified(equation: &str, apart: bool) -> Option<String> {
        let mut terms = Terms::default();
        let equation = read_text(&mut terms, equation).unwrap();
        let &[left, right] = terms.arguments(equation) else { panic!("not an equation") };
        let mut bindings = Bindings::unbound(terms.variable_count(equation));
        let unifies = if apart {
            bindings.unify_apart(&mut terms, left, right)
        } else {
            bindings.unify(&terms, left, right)
        };
        unifies.then(|| bindings.canonical(&mut terms, left)).map(|term| terms.text(term, 0))
    }

    #[test]
    fn unification_gives_the_most_general_common_instance() {
        for (equation, instance) in [
            ("p(X, a) = p(f(Y), Z)", "p(f(X1),a)"),
            ("p(X, Y, Z) = p(Y, Z, X)", "p(X1,X1,X1)"),
            ("p(X, g(X), Y) = p(f(Z), W, W)", "p(f(X1),g(f(X1)),g(f(X1)))"),
            ("[X, b|T] = [a, Y, Y]", "[a, b, b]"),
        ] {
            assert_eq!(unified(equation, false).as_deref(), Some(instance));
        }
    }

    #[test]
    fn a_clash_or_an_endless_term_fails() {
        for equation in [
            "1 = 1.0",
            "a = f(X)",
            "f(X) = g(X)",
            "f(X) = f(X, Y)",
            "p(X, X) = p(a, b)",
            "p(X, Y) = p(f(Y), g(X))",
        ] {
            assert_eq!(unified(equation, false), None, "{equation}");
        }
    }

    #[test]
    fn a_ground_term_unifies_alike_whether_or_not_it_is_taken_for_foreign() {
        for pattern in ["X", "a", "p(X, X)", "p(X, Y)", "p(a, X)", "p(X, f(X))", "q(X, Y)", "p(X)", "p(a, a)"]
        {
            for ground in ["a", "p(a, a)", "p(b, a)", "p(a, f(a))", "p(b, f(a))", "p(a)"] {
                let equation = format!("{pattern} = {ground}");
                assert_eq!(unified(&equation, true), unified(&equation, false), "{equation}");
            }
        }
    }

    #[test]
    fn renaming_apart_separates_the_sides_and_keeps_what_each_shares() {
        assert_eq!(unified("X = f(X)", true).unwrap(), "f(X1)");
        assert_eq!(unified("p(X, Y, a) = p(Y, Y, X)", true).unwrap(), "p(X1,X1,a)");
    }

    #[test]
    fn terms_with_many_variables_are_renamed_like_those_with_few() {
        for count in [FEW - 2, FEW - 1, FEW, FEW + 1, 3 * FEW] {
            let names = Vec::from_iter((1..=count).map(|n| format!("X{n}")));
            let (forwards, backwards) =
                (names.join(","), Vec::from_iter(names.iter().rev().cloned()).join(","));
            for (left, right, instance) in [
                (forwards.clone(), backwards.clone(), forwards.clone()),
                (
                    format!("{forwards},{backwards}"),
                    vec!["_"; 2 * count].join(","),
                    format!("{forwards},{backwards}"),
                ),
            ] {
                assert_eq!(unified(&format!("p({left}) = p({right})"), true), Some(format!("p({instance})")));
            }
        }
    }

    #[test]
    fn asking_whether_terms_unify_binds_nothing() {
        for (equation, unifies) in [("p(X, Y) = p(a, X)", true), ("p(X, Y, b) = p(a, X, Y)", false)] {
            let mut terms = Terms::default();
            let equation = read_text(&mut terms, equation).unwrap();
            let (mut bindings, sides) = (Bindings::unbound(2), terms.arguments(equation));
            assert_eq!(bindings.can_unify(&terms, sides[0], sides[1]), unifies);
            assert_eq!(bindings.resolve(&mut terms, equation), equation);
        }
    }

    #[test]
    fn terms_with_more_leaves_than_could_be_visited_unify() {
        let mut terms = Terms::default();
        let (f, a) = (terms.atom("f"), terms.atom("a"));
        let [open, other, ground] = [Term::variable(0), Term::variable(1), a]
            .map(|leaf| (0..100).fold(leaf, |half, _| terms.compound(&[f, half, half])));
        let mut bindings = Bindings::unbound(3);
        assert!(bindings.unify(&terms, Term::variable(2), other) && bindings.unify(&terms, open, other));
        assert!(bindings.unify(&terms, open, ground));
        assert_eq!(bindings.resolve(&mut terms, Term::variable(2)), ground);
    }
}
