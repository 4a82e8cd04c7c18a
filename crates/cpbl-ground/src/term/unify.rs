//! Robinson's unification with the occurs check, on an explicit stack.
//!
//! The check costs a walk for each variable that is bound to an open term, and it keeps every term finite, as
//! interning needs.

use smallvec::{SmallVec, smallvec};

use super::{Memo, Term, Terms};

/// Follows bound variables until the top of the term is known. An unbound variable has itself as its value.
#[inline]
pub fn walk(values: &[Term], mut term: Term) -> Term {
    while term.is_variable() && values[term.payload()] != term {
        term = values[term.payload()];
    }
    term
}

pub struct Unifier<'a, N> {
    pub values: &'a mut [Term],
    pub terms: &'a Terms,
    /// It is told of each variable that gets a value.
    pub note: N,
}

impl<N: FnMut(Term)> Unifier<'_, N> {
    #[inline(always)]
    pub fn unify(&mut self, left: Term, right: Term) -> bool {
        match self.unify_tops(left, right) {
            Ok(unifies) => unifies,
            Err(pair) => self.unify_parts(pair),
        }
    }

    /// The same for a `ground` term, such as most answers, which needs fewer tests.
    #[inline]
    pub fn unify_ground(&mut self, pattern: Term, ground: Term) -> bool {
        if pattern.is_ground() {
            return pattern == ground;
        }
        let (lefts, rights) = (self.terms.parts(pattern), self.terms.parts(ground));
        if lefts.is_empty() || lefts.len() != rights.len() {
            return self.unify(pattern, ground);
        }
        for (&left, &right) in lefts.iter().zip(rights) {
            match walk(self.values, left) {
                left if left == right => {}
                left if left.is_variable() => {
                    self.values[left.payload()] = right;
                    (self.note)(left);
                }
                left if left.is_ground() => return false,
                _ => return self.unify_parts((pattern, ground)),
            }
        }
        true
    }

    /// Whether two terms unify, or else the two as far as they are known, if that depends on their parts.
    #[inline(always)]
    fn unify_tops(&mut self, left: Term, right: Term) -> Result<bool, (Term, Term)> {
        let (left, right) = (walk(self.values, left), walk(self.values, right));
        if left == right {
            return Ok(true);
        }
        if !left.is_variable() && !right.is_variable() {
            // Terms are interned, so two ground ones with different ids differ.
            return if left.is_ground() && right.is_ground() { Ok(false) } else { Err((left, right)) };
        }
        // The younger of two variables points to the older, which keeps chains short.
        let binds_right = right.is_variable() && (!left.is_variable() || right > left);
        let (variable, value) = if binds_right { (right, left) } else { (left, right) };
        if !value.is_ground() && !value.is_variable() && self.occurs(variable, value) {
            return Ok(false);
        }
        self.values[variable.payload()] = value;
        (self.note)(variable);
        Ok(true)
    }

    #[inline(never)]
    fn unify_parts(&mut self, mut pair: (Term, Term)) -> bool {
        let (mut waiting, mut seen) = (SmallVec::<[(Term, Term); 8]>::new(), Memo::default());
        loop {
            let (lefts, rights) = (self.terms.parts(pair.0), self.terms.parts(pair.1));
            if lefts.len() != rights.len() || lefts[0] != rights[0] {
                return false;
            }
            for (&left, &right) in lefts[1..].iter().zip(&rights[1..]) {
                match self.unify_tops(left, right) {
                    Ok(false) => return false,
                    Err(inner) if seen.record(inner, ()) => waiting.push(inner),
                    _ => {}
                }
            }
            let Some(next) = waiting.pop() else { return true };
            pair = next;
        }
    }

    #[inline(never)]
    fn occurs(&self, variable: Term, term: Term) -> bool {
        let mut stack: SmallVec<[Term; 8]> = smallvec![term];
        let mut seen = Memo::default();
        while let Some(term) = stack.pop() {
            match walk(self.values, term) {
                term if term == variable => return true,
                term if term.is_ground() || !seen.record(term, ()) => {}
                term => stack.extend_from_slice(self.terms.arguments(term)),
            }
        }
        false
    }
}
