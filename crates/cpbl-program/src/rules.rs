//! Propositional rules, filed by their heads.

use std::ops::Range;

use cpbl_base::{IndexVec, Ragged, ids};

use crate::choices::{MaybeOutcome, Outcome};
use crate::literal::{Atom, Literal};

ids! {
    pub struct RuleId;
}

/// Its head holds if its body does and its choice, if it has one, falls its way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rule<'p> {
    pub body: &'p [Literal],
    pub outcome: Option<Outcome>,
}

/// The rules of every atom, without repeats and with each body sorted. An atom holds if one of its rules does.
#[derive(Clone, Debug)]
pub struct Rules {
    /// An atom's rules are numbered consecutively, so a position among these items is a [`RuleId`].
    outcomes: Ragged<Atom, MaybeOutcome>,
    bodies: Ragged<RuleId, Literal>,
}

impl Rules {
    #[inline]
    pub fn atoms(&self) -> impl ExactSizeIterator<Item = Atom> + DoubleEndedIterator + Clone + use<> {
        self.outcomes.indices()
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.bodies.len()
    }

    #[inline]
    pub fn ids(&self, head: Atom) -> impl ExactSizeIterator<Item = RuleId> + Clone + use<> {
        let Range { start, end } = self.outcomes.range(head);
        (start..end).map(RuleId::new)
    }

    #[inline]
    pub fn get(&self, rule: RuleId) -> Rule<'_> {
        Rule { body: &self.bodies[rule], outcome: self.outcomes.items()[rule.index()].get() }
    }

    #[inline]
    pub fn of(&self, head: Atom) -> impl ExactSizeIterator<Item = Rule<'_>> + Clone {
        self.ids(head).map(|rule| self.get(rule))
    }

    /// The literals of all the atom's bodies.
    #[inline]
    pub fn reads(&self, head: Atom) -> impl Iterator<Item = Literal> + Clone {
        // The bodies of consecutive rules lie side by side.
        let Range { start, end } = self.outcomes.range(head);
        let before = |rule: usize| rule.checked_sub(1).map_or(0, |last| self.bodies.ends()[last] as usize);
        self.bodies.items()[before(start)..before(end)].iter().copied()
    }

    /// Every rule that needs an outcome, with its head and that outcome.
    pub fn probabilistic(&self) -> impl Iterator<Item = (Atom, Rule<'_>, Outcome)> {
        self.atoms().flat_map(|head| self.of(head).filter_map(move |rule| Some((head, rule, rule.outcome?))))
    }

    /// Whether the atom has a rule that needs nothing.
    #[inline]
    pub fn is_fact(&self, atom: Atom) -> bool {
        self.of(atom).any(|rule| rule.outcome.is_none() && rule.body.is_empty())
    }

    pub fn set_outcome(&mut self, rule: RuleId, outcome: Outcome) {
        self.outcomes.items_mut()[rule.index()] = Some(outcome).into();
    }

    /// For each atom, the heads of the rules that read it, once for each literal.
    pub fn readers(&self) -> Ragged<Atom, Atom> {
        let pairs = self.atoms().flat_map(|head| self.reads(head).map(move |literal| (literal.atom(), head)));
        Ragged::grouped(self.atoms().len(), pairs)
    }

    /// Copies out the rules that `roots` depend on, with each atom first replaced by `substitute`.
    ///
    /// A rule is left out if its body contradicts itself or needs its own head. Atoms are numbered
    /// breadth first from the roots, which are renumbered in place. Returns which old atom each new one is.
    pub fn collect<'r, R: Iterator<Item = Rule<'r>>>(
        roots: &mut [Literal],
        rules_of: impl Fn(Atom) -> R,
        substitute: impl Fn(Atom) -> Literal,
    ) -> (Rules, IndexVec<Atom, Atom>) {
        let mut numbering = Numbering { originals: IndexVec::from_vec(vec![Atom::new(0)]), numbers: vec![0] };
        let replace = |literal: Literal| substitute(literal.atom()).signed(literal.is_positive());
        for root in roots {
            *root = numbering.renumber(replace(*root));
        }
        let mut rules = Rules { outcomes: Ragged::default(), bodies: Ragged::default() };
        rules.outcomes.push([None.into()]);
        rules.bodies.push([]);
        let (mut found, mut literals) = (Vec::<Found>::new(), Vec::new());
        // The originals are also the queue: an atom waits there until its rules are copied.
        while let Some(&head) = numbering.originals.get(Atom::new(rules.outcomes.len())) {
            literals.clear();
            for rule in rules_of(head) {
                let start = literals.len();
                // The commonest length gets code without loops.
                let kept = match *rule.body {
                    [a, b] => {
                        literals.extend_from_slice(&[replace(a), replace(b)]);
                        numbering.renumber_body(&mut literals[start..start + 2], head)
                    }
                    _ => {
                        rule.body.iter().for_each(|&literal| literals.push(replace(literal)));
                        numbering.renumber_body(&mut literals[start..], head)
                    }
                };
                if let Some(body) = kept {
                    found.push(Found::new(rule.outcome, body, start));
                }
            }
            if found.len() > 1 {
                let order = |a: &Found, b: &Found| {
                    a.key.cmp(&b.key).then_with(|| literals[a.body.clone()].cmp(&literals[b.body.clone()]))
                };
                found.sort_unstable_by(order);
                found.dedup_by(|a, b| order(a, b).is_eq());
            }
            for rule in &found {
                rules.bodies.push_slice(&literals[rule.body.clone()]);
            }
            rules.outcomes.push(found.iter().map(|rule| rule.outcome));
            found.clear();
        }
        (rules, numbering.originals)
    }
}

/// A rule of the head that is being copied.
struct Found {
    /// The outcome and the first two literals, in the order of rules. It decides most comparisons.
    key: u128,
    outcome: MaybeOutcome,
    /// Among the literals of the head's rules.
    body: Range<usize>,
}

impl Found {
    #[inline(always)]
    fn new(outcome: Option<Outcome>, body: &[Literal], start: usize) -> Self {
        let [choice, value] = outcome.map_or([0; 2], |it| [it.choice.raw() + 1, it.value]);
        let literal = |at: usize| body.get(at).map_or(0, |literal| literal.rank());
        let key =
            [choice, value, literal(0), literal(1)].into_iter().fold(0, |key, it| key << 32 | u128::from(it));
        Self { key, outcome: outcome.into(), body: start..start + body.len() }
    }
}

/// New numbers for atoms, in the order in which they are reached.
struct Numbering {
    originals: IndexVec<Atom, Atom>,
    /// The new number of each old atom, or 0 until it is reached.
    numbers: Vec<u32>,
}

impl Numbering {
    /// The body, [tidied](tidy) and then sorted in the new numbers.
    #[inline(always)]
    fn renumber_body<'b>(&mut self, body: &'b mut [Literal], head: Atom) -> Option<&'b [Literal]> {
        let body = tidy(body, head)?;
        body.iter_mut().for_each(|literal| *literal = self.renumber(*literal));
        sort(body);
        Some(body)
    }

    #[inline(always)]
    fn renumber(&mut self, literal: Literal) -> Literal {
        let old = literal.atom();
        if self.numbers.len() <= old.index() {
            self.numbers.resize((old.index() + 1).next_multiple_of(64), 0);
        }
        let number = &mut self.numbers[old.index()];
        if *number == 0 && old != 0 {
            *number = self.originals.push(old).raw();
        }
        Literal::from(Atom::from_raw(*number)).signed(literal.is_positive())
    }
}

/// Moves the distinct literals of a body to its front, sorted and without "true", and returns them.
/// `None` if the body contradicts itself or needs its head.
#[inline(always)]
fn tidy(body: &mut [Literal], head: Atom) -> Option<&mut [Literal]> {
    sort(body);
    let (mut length, mut last) = (0, Literal::TRUE);
    for at in 0..body.len() {
        let literal = body[at];
        if literal == !last || literal == head.into() {
            return None;
        } else if literal != last {
            (body[length], last) = (literal, literal);
            length += 1;
        }
    }
    Some(&mut body[..length])
}

/// Most bodies have two literals, which need no branch.
#[inline(always)]
fn sort(body: &mut [Literal]) {
    match body {
        [a, b] => (*a, *b) = ((*a).min(*b), (*a).max(*b)),
        [] | [_] => {}
        _ => body.sort_unstable(),
    }
}
