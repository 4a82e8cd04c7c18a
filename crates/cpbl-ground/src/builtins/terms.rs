//! Builtins that build, take apart and order terms.

use cpbl_base::{Fault, HashMap, HashSet, Result};

use super::call::{Call, Solutions};
use super::numbers::small_integer;
use crate::term::{Bindings, Tag, Term, atom};

/// The most variables that one call of length/2 or functor/3 makes, so that one goal cannot exhaust memory
/// between two checks of the limits. A plain bound, not tuned.
const MOST_FRESH: i64 = 1 << 24;
/// Walking this many elements of a list is as much effort as rebuilding one part of a term. An estimate, not tuned.
const ELEMENTS_PER_EFFORT: usize = 16;

/// The elements of an argument that is a list, and its end: `[]` or a variable.
pub fn list(call: &mut Call, position: usize) -> Option<(Vec<Term>, Term)> {
    let list = call.resolved(position);
    let (elements, end) = call.terms.elements(list);
    call.terms.effort += elements.len() / ELEMENTS_PER_EFFORT;
    (end == atom::NIL || end.is_variable()).then_some((elements, end))
}

pub fn proper_list(call: &mut Call, position: usize) -> Result<Vec<Term>> {
    match list(call, position) {
        Some((elements, atom::NIL)) => Ok(elements),
        _ => Err(call.needs("a list of known length")),
    }
}

fn fresh(call: &mut Call, count: i64) -> Result<Vec<Term>> {
    if count > MOST_FRESH {
        let message = format!("a term cannot be given more than {MOST_FRESH} new variables at once");
        return Err(Fault::new(message));
    }
    Ok((0..count).map(|_| call.bindings.fresh()).collect())
}

pub fn compare(call: &mut Call) -> Result<Solutions> {
    let symbol = ["<", "=", ">"][(call.standard_order() as i8 + 1) as usize];
    let symbol = call.terms.atom(symbol);
    call.unify(0, symbol)
}

pub fn functor(call: &mut Call) -> Result<Solutions> {
    let (term, name) = (call.argument(0), call.argument(1));
    if !term.is_variable() {
        let arity = call.terms.integer(call.terms.arguments(term).len() as i64);
        return call.unify_all(&[term, call.terms.functor(term), arity]);
    }
    match small_integer(call, 2) {
        Some(0) if name.is_ground() && !name.is_compound() => call.unify(0, name),
        Some(arity @ 1..) if name.tag() == Tag::Atom => {
            let parts = [vec![name], fresh(call, arity)?].concat();
            let term = call.terms.compound(&parts);
            call.unify(0, term)
        }
        _ => Err(call.needs("a term, or a name and an arity")),
    }
}

pub fn arg(call: &mut Call) -> Result<Solutions> {
    let term = call.argument(1);
    if term.is_variable() {
        return Err(call.needs("a term"));
    }
    let arguments = call.terms.arguments(term).to_vec();
    numbered(call, &arguments, 1, 0)
}

/// `'$element'(List, Index, Element)`, counting from 0.
pub fn element(call: &mut Call) -> Result<Solutions> {
    let elements = proper_list(call, 0)?;
    numbered(call, &elements, 0, 1)
}

/// `'$without'(List, Index, Others)`, counting from 0.
pub fn without(call: &mut Call) -> Result<Solutions> {
    let (mut elements, index) = (proper_list(call, 0)?, small_integer(call, 1));
    let Some(index) = (0..elements.len()).find(|&at| Some(at as i64) == index) else {
        return Ok(Solutions::None);
    };
    elements.remove(index);
    let others = call.terms.list(&elements, atom::NIL);
    call.unify(2, others)
}

/// Relates the argument at `position` to the numbers of `items`, and the third argument to the items.
fn numbered(call: &mut Call, items: &[Term], first: usize, position: usize) -> Result<Solutions> {
    if let Some(number) = small_integer(call, position) {
        let item = usize::try_from(number).ok().and_then(|number| items.get(number.checked_sub(first)?));
        return item.map_or(Ok(Solutions::None), |&item| call.unify(2, item));
    }
    // Items may share variables with the caller, so these go through each solution too.
    let shared = call.argument(1 - position);
    let shared = if shared.is_ground() { atom::NIL } else { shared };
    let (number, wanted) = (call.argument(position), call.resolved(2));
    let mut solutions = Vec::new();
    for (&item, number) in items.iter().zip(first..) {
        if item == wanted || !item.is_ground() || !wanted.is_ground() {
            let solution = call.terms.compound(&[atom::META, Term::ordinal(number), item, shared]);
            solutions.push(call.bindings.canonical(call.terms, solution));
        }
    }
    Ok(Solutions::Each(call.terms.compound(&[atom::META, number, wanted, shared]), solutions))
}

pub fn univ(call: &mut Call) -> Result<Solutions> {
    let term = call.argument(0);
    if !term.is_variable() {
        let parts = if term.is_compound() { call.terms.parts(term).to_vec() } else { vec![term] };
        let list = call.terms.list(&parts, atom::NIL);
        return call.unify(1, list);
    }
    let parts = proper_list(call, 1)?;
    match parts[..] {
        [only] if only.is_ground() && !only.is_compound() => call.unify(0, only),
        [name, ..] if name.tag() == Tag::Atom => {
            let term = call.terms.compound(&parts);
            call.unify(0, term)
        }
        _ => Err(call.needs("a term, or a list that starts with a name")),
    }
}

pub fn length(call: &mut Call) -> Result<Solutions> {
    match (list(call, 0), small_integer(call, 1)) {
        (Some((elements, atom::NIL)), _) => call.unify(1, Term::ordinal(elements.len())),
        (Some((elements, _)), Some(length)) if length < elements.len() as i64 => Ok(Solutions::None),
        (Some((elements, end)), Some(length)) => {
            let rest = fresh(call, length - elements.len() as i64)?;
            let rest = call.terms.list(&rest, atom::NIL);
            Ok(call.bindings.unify(call.terms, end, rest).into())
        }
        _ => Err(call.needs("a list or a length")),
    }
}

pub fn sort(call: &mut Call) -> Result<Solutions> {
    let mut elements = proper_list(call, 0)?;
    elements.sort_by(|&a, &b| call.terms.compare(a, b));
    elements.dedup();
    let sorted = call.terms.list(&elements, atom::NIL);
    call.unify(1, sorted)
}

/// `'$distinct'(List, Set)` keeps the first of equal elements.
pub fn distinct(call: &mut Call) -> Result<Solutions> {
    let (mut elements, mut seen) = (proper_list(call, 0)?, HashSet::default());
    elements.retain(|&element| seen.insert(element));
    let set = call.terms.list(&elements, atom::NIL);
    call.unify(1, set)
}

/// The first term subsumes the second if unifying them leaves the second a variant of itself.
pub fn subsumes(call: &mut Call) -> Result<Solutions> {
    let (general, specific) = (call.argument(0), call.argument(1));
    let mut trial = call.bindings.fork(call.terms);
    let unifies = trial.unify(call.terms, general, specific);
    let mut specific_under = |bindings: &Bindings| bindings.canonical(call.terms, specific);
    Ok((unifies && specific_under(&trial) == specific_under(call.bindings)).into())
}

/// `numbervars(Term, Start, Numbered)`, where `Start` is optional. As in ProbLog, it binds nothing in `Term`.
pub fn numbervars(call: &mut Call) -> Result<Solutions> {
    let (last, marker) = (call.terms.arguments(call.goal).len() - 1, call.terms.atom("$Var"));
    let start = if last == 2 { small_integer(call, 1) } else { Some(0) };
    let start = start
        .filter(|start| start.unsigned_abs() < 1 << 60)
        .ok_or_else(|| call.needs("an integer to start from"))?;
    let term = call.bindings.canonical(call.terms, call.argument(0));
    let mut numbers = Bindings::unbound(call.terms.variable_count(term));
    for (variable, number) in (0..numbers.count()).map(Term::variable).zip(start..) {
        let number = call.terms.integer(number);
        let numbered = call.terms.compound(&[marker, number]);
        numbers.unify(call.terms, variable, numbered);
    }
    let numbered = numbers.resolve(call.terms, term);
    call.unify(last, numbered)
}

pub fn varnumbers(call: &mut Call) -> Result<Solutions> {
    let (term, marker) = (call.resolved(0), call.terms.atom("$Var"));
    let mut copies: HashMap<Term, Term> = HashMap::default();
    let mut stack = vec![term];
    while let Some(&term) = stack.last() {
        let parts = call.terms.parts(term);
        let waiting = stack.len();
        stack.extend(parts.iter().filter(|part| part.is_compound() && !copies.contains_key(part)));
        if stack.len() == waiting {
            let parts: Vec<_> = parts.iter().map(|part| *copies.get(part).unwrap_or(part)).collect();
            copies.entry(term).or_insert_with(|| match parts[..] {
                [] => term,
                [name, _] if name == marker => call.bindings.fresh(),
                _ => call.terms.compound(&parts),
            });
            stack.pop();
        }
    }
    call.unify(1, copies[&term])
}
