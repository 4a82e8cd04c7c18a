//! Syntax trees to terms.

use std::ops::Range;

use cpbl_base::{HashMap, Result, Source, Sources, Span};
use cpbl_syntax::{Kind, NodeId, Parser, Tree};

use crate::term::{Term, Terms, atom};

/// A term, and the syntax that it came from if there is any.
#[derive(Clone, Copy)]
pub struct Placed<'t> {
    pub term: Term,
    pub syntax: Option<(&'t Tree, NodeId)>,
}

impl Placed<'_> {
    pub fn nowhere(term: Term) -> Self {
        Placed { term, syntax: None }
    }

    #[inline]
    pub fn argument(self, terms: &Terms, position: usize) -> Self {
        let syntax = self.syntax.map(|(tree, node)| (tree, tree.children(node)[position]));
        Placed { term: terms.arguments(self.term)[position], syntax }
    }

    #[inline]
    pub fn span(self) -> Option<Span> {
        self.syntax.map(|(tree, node)| tree.span(node))
    }

    /// The span of a part of a statement.
    #[inline]
    pub fn written_at(self) -> Span {
        self.span().expect("a statement comes from a text")
    }
}

/// Buffers that serve one clause after another.
#[derive(Default)]
pub struct Lowering {
    /// The term of each node of the last clause, from its node `first`.
    lowered: Vec<Term>,
    first: usize,
    parts: Vec<Term>,
    by_name: HashMap<Term, Term>,
    /// The name of each variable of the last clause.
    pub names: Vec<Term>,
}

impl Lowering {
    /// Makes a term of each node but the `skipped` ones, which must be sorted, and have no parent but each other.
    pub fn lower(&mut self, terms: &mut Terms, tree: &Tree, nodes: Range<NodeId>, mut skipped: &[NodeId]) {
        self.lowered.clear();
        self.first = nodes.start.index();
        while let Some(name) = self.names.pop() {
            self.by_name.remove(&name);
        }
        for node in (self.first..nodes.end.index()).map(NodeId::new) {
            let lowered = |child: NodeId| self.lowered[child.index() - self.first];
            let children = || tree.children(node).iter().copied().map(lowered);
            let term = match tree.kind(node) {
                Kind::Name if skipped.first() == Some(&node) => {
                    skipped = &skipped[1..];
                    atom::NIL
                }
                Kind::Name => {
                    let name = terms.atom_from_utf8(tree.name_bytes(node));
                    match *tree.children(node) {
                        [] => name,
                        [a] => terms.compound(&[name, lowered(a)]),
                        [a, b] => terms.compound(&[name, lowered(a), lowered(b)]),
                        _ => {
                            self.parts.clear();
                            self.parts.extend([name].into_iter().chain(children()));
                            terms.compound(&self.parts)
                        }
                    }
                }
                Kind::List => children()
                    .rev()
                    .reduce(|rest, element| terms.list(&[element], rest))
                    .expect("a list has a tail"),
                Kind::Variable => self.variable(terms.atom(tree.name(node)), tree.name(node) == "_"),
                Kind::String => terms.string(tree.name(node)),
                Kind::Integer(integer) => terms.integer(*integer),
                Kind::BigInteger(integer) => terms.big_integer(integer),
                Kind::Float(float) => terms.float(*float),
                Kind::EmptyList | Kind::Spent => atom::NIL,
            };
            self.lowered.push(term);
        }
    }

    /// The term of a node that was not skipped.
    #[inline]
    pub fn placed<'t>(&self, tree: &'t Tree, node: NodeId) -> Placed<'t> {
        Placed { term: self.lowered[node.index() - self.first], syntax: Some((tree, node)) }
    }

    fn variable(&mut self, name: Term, is_anonymous: bool) -> Term {
        let new = Term::variable(self.names.len());
        let variable = if is_anonymous { new } else { *self.by_name.entry(name).or_insert(new) };
        if variable == new {
            self.names.push(name);
        }
        variable
    }
}

/// The one term that a text holds. Its variables are numbered from 0 as they appear.
pub fn read_term(terms: &mut Terms, source: &Source) -> Result<Term> {
    let mut parser = Parser::new(source);
    let (tree, root) = parser.only_term()?;
    let mut lowering = Lowering::default();
    lowering.lower(terms, tree, NodeId::new(0)..root + 1, &[]);
    Ok(lowering.placed(tree, root).term)
}

/// The same for a text that no message will show; `None` if it is not one term.
pub fn read_text(terms: &mut Terms, text: &str) -> Option<Term> {
    read_term(terms, &Sources::default().add("", text.to_owned()).ok()?).ok()
}
