//! A ground program as a file states it, before anything is left out.

use cpbl_base::{HashMap, HashSet, IndexVec, Listing, Meter, Ragged, Result, Span, exact_number, ids};

use crate::literal::{Atom, Literal};
use crate::names::{GroundAtom, Outline, Signature};

ids! {
    pub(crate) struct ClauseId;
}

/// What the numbers on a clause's heads are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numbers {
    /// They sum to 1.
    Probabilities,
    /// The parameters of one Dirichlet.
    Dirichlet,
    /// They say nothing: the probabilities are to be learned.
    Unknown,
}

/// Annotated disjunctions without variables or recursion, in order, with what is asked of them.
///
/// If a clause's body holds, then exactly one of its heads does. This is what a Bayesian network becomes,
/// with a clause for each row of its tables. [`relevant`](Self::relevant) readies it for the compiler.
#[derive(Clone, Debug)]
pub struct Clauses {
    pub(crate) atoms: IndexVec<Atom, GroundAtom>,
    /// The atoms from this one on are [auxiliary](Self::auxiliary).
    first_auxiliary: Atom,
    pub(crate) heads: Ragged<ClauseId, (Atom, f64)>,
    pub(crate) bodies: Ragged<ClauseId, Literal>,
    pub(crate) labels: IndexVec<ClauseId, (Numbers, Span)>,
    /// Each of these three has the place where it is asked for.
    pub evidence: Vec<(Literal, Span)>,
    pub observables: Vec<(Literal, Span)>,
    pub queries: Vec<(Literal, Span)>,
}

impl Clauses {
    /// No clauses yet, over atoms that are numbered from 1.
    pub fn new(atoms: impl IntoIterator<Item = GroundAtom>) -> Self {
        let signature = Signature { name: "true".into(), arity: 0 };
        let truth = GroundAtom { text: "true".into(), signature, value: None };
        let atoms: IndexVec<Atom, _> = std::iter::once(truth).chain(atoms).collect();
        let (heads, bodies, labels, evidence, observables, queries) = Default::default();
        Self {
            first_auxiliary: atoms.next_idx(),
            atoms,
            heads,
            bodies,
            labels,
            evidence,
            observables,
            queries,
        }
    }

    /// Adds an atom that only helps to define others, and so is not in the outline. The arguments are program text.
    pub fn auxiliary(&mut self, name: &str, arguments: &[&str]) -> Atom {
        let signature = Signature { name: name.into(), arity: arguments.len() };
        self.atoms.push(GroundAtom {
            text: format!("{name}({})", arguments.join(",")),
            signature,
            value: None,
        })
    }

    /// Adds the clause that is written at `place`. The number on a head that stands alone is not read.
    pub fn add(
        &mut self,
        heads: &[(Atom, f64)],
        numbers: Numbers,
        body: impl IntoIterator<Item = Literal>,
        place: Span,
    ) {
        self.heads.push(heads.iter().copied());
        self.bodies.push(body);
        self.labels.push((numbers, place));
    }

    pub fn text(&self, atom: Atom) -> &str {
        &self.atoms[atom].text
    }

    /// The heads of each predicate. Both come in the order in which the grounder would meet them.
    pub(crate) fn heads_by_predicate(&self) -> Vec<Vec<Atom>> {
        let (mut groups, mut positions, mut seen) = (Vec::new(), HashMap::default(), HashSet::default());
        for clause in self.heads.indices() {
            let body = self.bodies[clause].iter().map(|literal| (literal.atom(), false));
            let heads = self.heads[clause].iter().map(|&(head, _)| (head, true));
            for (atom, is_head) in body.chain(heads).filter(|&mention| seen.insert(mention)) {
                let position = *positions.entry(&self.atoms[atom].signature).or_insert(groups.len());
                groups.resize_with(positions.len(), Vec::new);
                groups[position].extend(is_head.then_some(atom));
            }
        }
        groups.retain(|heads| !heads.is_empty());
        groups
    }

    pub fn outline(&self) -> Outline {
        let mut groups = self.heads_by_predicate();
        groups.retain(|heads| heads[0] < self.first_auxiliary);
        Outline {
            predicates: groups.iter().map(|heads| self.atoms[heads[0]].signature.clone()).collect(),
            heads: groups.iter().flatten().map(|&head| self.text(head).into()).collect(),
            is_network: true,
        }
    }

    /// Every clause, the evidence and the queries, as a program with the same answers.
    pub fn listing(&self, meter: &mut Meter) -> Result<Listing> {
        let mut listing = Listing::default();
        let predicate = |clause: ClauseId| &self.atoms[self.heads[clause][0].0].signature;
        let clauses = self.labels.iter_enumerated().map(|(clause, &(_, place))| {
            let ends_table = clause + 1 == self.heads.len() || predicate(clause + 1) != predicate(clause);
            (self.clause_text(clause) + if ends_table { "\n\n" } else { "\n" }, place)
        });
        let evidence = self.evidence.iter().map(|&(literal, place)| {
            (format!("evidence({}, {}).\n", self.text(literal.atom()), literal.is_positive()), place)
        });
        let queries = self.queries.chunk_by(|a, b| a.1 == b.1).map(|together| {
            let query = |&(literal, _): &(Literal, Span)| format!("query({}).", self.literal_text(literal));
            (together.iter().map(query).collect::<Vec<_>>().join(" ") + "\n", together[0].1)
        });
        listing.extend(clauses.chain(evidence).chain(queries), meter)?;
        Ok(listing)
    }

    fn clause_text(&self, clause: ClauseId) -> String {
        let (heads, (numbers, _)) = (&self.heads[clause], self.labels[clause]);
        let head = |&(atom, number): &(Atom, f64)| match (numbers, self.text(atom)) {
            (_, atom) if heads.len() == 1 => atom.into(),
            (Numbers::Probabilities, atom) => format!("{number:?}::{atom}"),
            (Numbers::Dirichlet, atom) => format!("dir({})::{atom}", exact_number(number)),
            (Numbers::Unknown, atom) => format!("t(_)::{atom}"),
        };
        let heads: Vec<String> = heads.iter().map(head).collect();
        let body: Vec<String> =
            self.bodies[clause].iter().map(|&literal| self.literal_text(literal)).collect();
        format!("{}{}{}.", heads.join("; "), if body.is_empty() { "" } else { " :- " }, body.join(", "))
    }

    fn literal_text(&self, literal: Literal) -> String {
        format!("{}{}", if literal.is_positive() { "" } else { "\\+" }, self.text(literal.atom()))
    }
}
