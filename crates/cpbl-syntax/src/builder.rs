//! The grammar's actions: builds terms, and resolves runs of operators with two stacks.

use std::ops::Range;

use cpbl_base::{Fault, Result, Span};

use crate::operators::{self, Operator};
use crate::tree::{Kind, NodeId, Tree};

/// A height of the stack of items.
#[derive(Clone, Copy)]
pub struct Mark(usize);

#[derive(Clone, Copy)]
struct Item {
    node: NodeId,
    is_operator: bool,
}

/// An operator whose right operand is still being read.
struct Waiting {
    node: NodeId,
    operator: Operator,
    left: Option<NodeId>,
}

#[derive(Default)]
pub struct Builder {
    pub tree: Tree,
    items: Vec<Item>,
    waiting: Vec<Waiting>,
}

impl Builder {
    /// Drops what a clause that was not finished has left on the stacks. Returns the first node of the next.
    pub fn start_clause(&mut self) -> NodeId {
        self.items.clear();
        self.waiting.clear();
        self.tree.nodes.next_idx()
    }

    /// The mark of the next item.
    #[inline]
    pub fn mark(&self) -> Mark {
        Mark(self.items.len())
    }

    #[inline]
    pub fn operand(&mut self, node: NodeId) -> Mark {
        self.items.push(Item { node, is_operator: false });
        Mark(self.items.len() - 1)
    }

    #[inline]
    pub fn operator(&mut self, node: NodeId) -> Mark {
        self.tree.nodes[node].kind = Kind::Name;
        self.items.push(Item { node, is_operator: true });
        Mark(self.items.len() - 1)
    }

    pub fn bracketed(&mut self, term: NodeId, span: Span) -> Mark {
        self.tree.nodes[term].span = span;
        self.operand(term)
    }

    pub fn compound(&mut self, name: NodeId, arguments: Mark, end: u32) -> Mark {
        let span = Span { end, ..self.tree.span(name) };
        let node = self.tree.branch(name, self.items.drain(arguments.0..).map(|item| item.node), span);
        self.operand(node)
    }

    /// A compound term whose name is not a token.
    #[inline]
    pub fn named(&mut self, name: Range<u32>, arguments: Mark, span: Span) {
        let node = self.tree.push(Kind::Name, name, span);
        self.tree.adopt(node, self.items[arguments.0..].iter().map(|item| item.node));
        self.items.truncate(arguments.0);
        self.operand(node);
    }

    pub fn empty_list(&mut self, span: Span) -> Mark {
        let node = self.tree.leaf(Kind::EmptyList, "", span);
        self.operand(node)
    }

    pub fn list(&mut self, elements: Mark, tail: Option<NodeId>, span: Span) -> Mark {
        let tail = tail.unwrap_or_else(|| self.tree.leaf(Kind::EmptyList, "", span));
        self.operand(tail);
        let list = self.tree.leaf(Kind::List, "", span);
        self.compound(list, elements, span.end)
    }

    /// Takes a run of items off the stack, and returns the term that they spell.
    pub fn resolve(&mut self, Mark(start): Mark) -> Result<NodeId> {
        if let [Item { node, is_operator: false }] = self.items[start..] {
            self.items.truncate(start);
            return Ok(node);
        } else if let Some(aggregate) = self.aggregate(start) {
            return Ok(aggregate);
        }
        let mut operand = None;
        for at in start..self.items.len() {
            let Item { node, is_operator } = self.items[at];
            operand = match operand {
                Some(left) => {
                    self.push_infix(left, self.items[at])?;
                    None
                }
                None if is_operator => self.operator_without_left(at, start)?,
                None if at == start + 1 && self.opens_declaration(at) => {
                    self.waiting.push(Waiting { node, operator: operators::DECLARATION, left: None });
                    None
                }
                None => Some(node),
            };
        }
        self.items.truncate(start);
        let Some(mut term) = operand else {
            let node = self.waiting.last().expect("a run is never empty").node;
            return Err(self.lacks_operand(node, "after"));
        };
        while let Some(waiting) = self.waiting.pop() {
            term = self.apply(waiting, term);
        }
        Ok(term)
    }

    /// Takes a run such as `sum<X>`, which becomes `'$aggregate'(sum, X)`.
    fn aggregate(&mut self, start: usize) -> Option<NodeId> {
        let [function, open, value, close] = <[Item; 4]>::try_from(&self.items[start..]).ok()?;
        let is = |item: Item, symbol| item.is_operator && self.tree.name(item.node) == symbol;
        let has_operands =
            *self.tree.kind(function.node) == Kind::Name && *self.tree.kind(value.node) == Kind::Variable;
        (is(open, "<") && is(close, ">") && has_operands).then(|| {
            self.items.truncate(start);
            let span = self.tree.span(function.node).to(self.tree.span(close.node));
            let name = self.tree.leaf(Kind::Name, "$aggregate", span);
            self.tree.branch(name, [function.node, value.node], span)
        })
    }

    /// Whether an item is the word in `:- dynamic p/1`. Anywhere else it is a plain name, as it is in ProbLog.
    fn opens_declaration(&self, at: usize) -> bool {
        let (before, word) = (self.items[at - 1].node, self.items[at].node);
        self.items.get(at + 1).is_some_and(|next| !next.is_operator)
            && (self.tree.name(before), self.tree.children(word)) == (":-", &[])
            && matches!(self.tree.name(word), "dynamic" | "discontiguous" | "table")
    }

    /// An operator where an operand is due is a prefix operator, or else an atom.
    fn operator_without_left(&mut self, at: usize, start: usize) -> Result<Option<NodeId>> {
        let node = self.items[at].node;
        let name = self.tree.name(node);
        let next = self.items.get(at + 1);
        let operand_follows = next.is_some_and(|next| {
            let is_last = at + 2 == self.items.len();
            !next.is_operator || is_last || operators::prefix(self.tree.name(next.node)).is_some()
        });
        let alone = at == start && next.is_none();
        match operators::prefix(name) {
            Some(operator) if operand_follows => {
                self.waiting.push(Waiting { node, operator, left: None });
                Ok(None)
            }
            _ if name == "," || (!alone && matches!(name, ";" | "::" | ":-" | "<-")) => {
                Err(self.lacks_operand(node, "before"))
            }
            _ if next.is_some_and(|next| !next.is_operator) => Err(self.lacks_operand(node, "before")),
            Some(_) if name == "\\+" && !alone => Err(self.lacks_operand(node, "after")),
            _ => Ok(Some(node)),
        }
    }

    #[inline]
    fn push_infix(&mut self, mut left: NodeId, Item { node, is_operator }: Item) -> Result<()> {
        let Some(operator) = operators::infix(self.tree.name(node)).filter(|_| is_operator) else {
            return Err(self.lacks_operator(left, node));
        };
        while let Some(waiting) = self.waiting.pop_if(|waiting| waiting.operator.right < operator.priority) {
            if waiting.operator.priority > operator.left {
                return Err(self.clash(waiting.node, node));
            }
            left = self.apply(waiting, left);
        }
        self.waiting.push(Waiting { node, operator, left: Some(left) });
        Ok(())
    }

    #[inline]
    fn apply(&mut self, Waiting { node, left, .. }: Waiting, right: NodeId) -> NodeId {
        let span = self.tree.span(left.unwrap_or(node)).to(self.tree.span(right));
        if let Some(left) = left {
            return self.tree.branch(node, [left, right], span);
        }
        let negated = match self.tree.kind(right) {
            _ if self.tree.name(node) != "-" => None,
            Kind::Integer(integer) => Some(Kind::Integer(-integer)),
            Kind::BigInteger(integer) => Some(Kind::BigInteger(Box::new(-&**integer))),
            Kind::Float(float) => Some(Kind::Float(-float)),
            _ => None,
        };
        match negated {
            Some(number) => self.tree.leaf(number, "", span),
            None => self.tree.branch(node, [right], span),
        }
    }

    #[cold]
    fn lacks_operand(&self, operator: NodeId, side: &str) -> Fault {
        let name = self.tree.name(operator);
        let fault = Fault::new(format!("a term is missing {side} `{name}`"))
            .at(self.tree.span(operator), "this operator");
        match (name, side) {
            ("=", "before") => fault.help("the comparisons are `=<`, `>=`, `=:=`, `=\\=`, `==` and `\\=`"),
            _ => fault.help(format!("add the term, or remove the `{name}`")),
        }
    }

    #[cold]
    fn lacks_operator(&self, left: NodeId, right: NodeId) -> Fault {
        let (before, after) = (self.tree.span(left), self.tree.span(right));
        let help = match (self.tree.kind(left), self.tree.name(left)) {
            (Kind::Variable, name) if before.end == after.start => {
                format!("`{name}` is a variable: the name of a predicate starts with a small letter")
            }
            (Kind::Name, name @ ("dynamic" | "table" | "discontiguous")) => {
                format!("a declaration is a directive of its own: `:- {name} p/1, q/2.`")
            }
            _ => {
                "end a clause with `.`, separate goals with `,`, and put no space between a name and its `(`"
                    .into()
            }
        };
        Fault::new("a period, a comma or an operator is missing")
            .at(before, "after this")
            .at(after, "before this")
            .help(help)
    }

    #[cold]
    fn clash(&self, first: NodeId, second: NodeId) -> Fault {
        let names = (self.tree.name(first), self.tree.name(second));
        let help = match names {
            (":-" | "<-", _) => "end the first clause with `.`",
            ("<", ">") => {
                "an aggregate is a name and one variable, as the last argument of a head: `total(sum<X>)`"
            }
            ("::", _) => "separate the heads of an annotated disjunction with `;`, and end a clause with `.`",
            _ => "add brackets to say which applies first",
        };
        Fault::new(format!("`{}` cannot follow `{}` without brackets", names.1, names.0))
            .at(self.tree.span(second), "this operator")
            .at(self.tree.span(first), "follows this one")
            .help(help)
    }
}
