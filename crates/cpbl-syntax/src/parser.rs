use std::ops::Range;

use cpbl_base::{Fault, Result, Source, Span};
use lalrpop_util::ParseError;

use crate::builder::{Builder, Mark};
use crate::clause::ClauseParser;
use crate::lexer::{Lexer, Spanned, Token};
use crate::plain::plain_clause;
use crate::tree::{NodeId, Tree};

/// Some clauses in a row, which share one tree.
#[derive(Default)]
pub struct Batch {
    pub tree: Tree,
    /// The nodes of each clause. The last is its root.
    pub clauses: Vec<Result<Range<NodeId>>>,
}

/// Reads the clauses of one text.
pub struct Parser<'s> {
    source: &'s Source,
    lexer: Lexer<'s>,
    builder: Builder,
    tokens: Vec<Spanned>,
    open: Vec<(Range<usize>, Mark)>,
}

impl<'s> Parser<'s> {
    pub fn new(source: &'s Source) -> Self {
        let (builder, tokens, open) = Default::default();
        Self { source, lexer: Lexer::new(source), builder, tokens, open }
    }

    /// The next clause and its root, or `None` at the end. Reading can go on after an error.
    pub fn next_clause(&mut self) -> Result<Option<(&Tree, NodeId)>> {
        self.builder.tree.clear();
        Ok(self.add_clause()?.map(|nodes| (&self.builder.tree, nodes.end - 1)))
    }

    /// Replaces a batch by the next clauses, until they have so many nodes. Returns false if none is left.
    pub fn next_batch(&mut self, batch: &mut Batch, nodes: usize) -> bool {
        self.builder.tree.clear();
        batch.clauses.clear();
        // A faulty clause may have no nodes.
        while self.builder.tree.size() + batch.clauses.len() < nodes
            && let Some(clause) = self.add_clause().transpose()
        {
            batch.clauses.push(clause);
        }
        std::mem::swap(&mut batch.tree, &mut self.builder.tree);
        !batch.clauses.is_empty()
    }

    /// Adds the next clause to the tree, and returns its nodes.
    fn add_clause(&mut self) -> Result<Option<Range<NodeId>>> {
        let first = self.builder.start_clause();
        let Some((root, end)) =
            plain_clause(self.source, self.lexer.position(), &mut self.builder, &mut self.open)
        else {
            self.builder.tree.nodes.truncate(first.index());
            return Ok(self.add_any_clause()?.map(|root| first..root + 1));
        };
        self.lexer.skip_to(end);
        Ok(Some(first..root + 1))
    }

    fn add_any_clause(&mut self) -> Result<Option<NodeId>> {
        let period = self.read_tokens()?;
        let Some(&(start, _, end)) = self.tokens.last() else {
            return match period {
                Some(period) => {
                    Err(Fault::new("a period ends no clause").at(period, "this one").help("remove it"))
                }
                None => Ok(None),
            };
        };
        let root = self.parse()?;
        if period.is_none() {
            return Err(Fault::new("the last clause has no period")
                .at(Span { start, end }, "expected after this")
                .help("end it with `.`"));
        }
        Ok(Some(root))
    }

    /// The whole text as one term. A final period is optional.
    pub fn only_term(&mut self) -> Result<(&Tree, NodeId)> {
        self.read_tokens()?;
        let more = self.lexer.clause(&mut Tree::default(), &mut self.tokens.clone())?;
        let rest_is_empty = self.tokens.last().is_some_and(|&(_, _, end)| {
            let rest = &self.source.text[self.source.range(Span { start: end, end }).end..];
            more.is_none() && matches!(rest.trim(), "" | ".")
        });
        if !rest_is_empty {
            return Err(
                Fault::new("expected one term").at(self.source.span(0..self.source.text.len()), "here")
            );
        }
        let root = self.parse()?;
        Ok((&self.builder.tree, root))
    }

    fn read_tokens(&mut self) -> Result<Option<Span>> {
        self.builder.start_clause();
        self.tokens.clear();
        self.lexer.clause(&mut self.builder.tree, &mut self.tokens)
    }

    fn parse(&mut self) -> Result<NodeId> {
        let parsed = ClauseParser::new().parse(&mut self.builder, self.tokens.iter().copied());
        parsed.map_err(|error| match error {
            ParseError::User { error } => self.unbalanced().unwrap_or(error),
            ParseError::UnrecognizedToken { token: (start, _, end), .. }
            | ParseError::ExtraToken { token: (start, _, end) } => self.unexpected(Span { start, end }),
            ParseError::UnrecognizedEof { location, .. } | ParseError::InvalidToken { location } => {
                self.unexpected(Span { start: location, end: location })
            }
        })
    }

    fn unexpected(&self, span: Span) -> Fault {
        self.unbalanced().unwrap_or_else(|| {
            Fault::new(format!("unexpected `{}`", &self.source.text[self.source.range(span)]))
                .at(span, "here")
                .help("brackets hold terms with one comma between each two; an atom without arguments has no brackets")
        })
    }

    /// The first bracket without a partner, which explains an error better than the token it shows at.
    fn unbalanced(&self) -> Option<Fault> {
        let mut open = Vec::new();
        for &(start, token, end) in &self.tokens {
            let span = Span { start: start.max(end - 1), end };
            let closing = match token {
                Token::Open | Token::Functor(_) | Token::OpenList => {
                    open.push((span, if let Token::OpenList = token { ']' } else { ')' }));
                    continue;
                }
                Token::Close => ')',
                Token::CloseList => ']',
                _ => continue,
            };
            match open.pop() {
                Some((_, expected)) if expected == closing => {}
                Some((opening, expected)) => {
                    let fault = Fault::new(format!("expected `{expected}`, found `{closing}`"));
                    return Some(
                        fault
                            .at(span, "found here")
                            .at(opening, "to close this")
                            .help("make the brackets match"),
                    );
                }
                None => {
                    return Some(
                        Fault::new(format!("`{closing}` closes nothing"))
                            .at(span, "this one")
                            .help("remove it, or add the opening bracket"),
                    );
                }
            }
        }
        let (opening, expected) = open.pop()?;
        Some(
            Fault::new("a bracket is never closed")
                .at(opening, "opened here")
                .help(format!("add `{expected}` before the end of the clause")),
        )
    }
}

#[cfg(test)]
mod tests {
    use cpbl_base::Sources;

    use super::*;
    use crate::Kind;

    fn show(tree: &Tree, node: NodeId) -> String {
        let children: Vec<_> = tree.children(node).iter().map(|&child| show(tree, child)).collect();
        match tree.kind(node) {
            Kind::Integer(integer) => integer.to_string(),
            Kind::Float(float) => format!("{float:?}"),
            Kind::EmptyList => "[]".into(),
            Kind::List => format!("[{}]", children.join(" ")),
            _ if children.is_empty() => tree.name(node).into(),
            _ => format!("({} {})", tree.name(node), children.join(" ")),
        }
    }

    fn parse(text: &str) -> Vec<String> {
        let source = Sources::default().add("test", text.to_owned()).unwrap();
        let mut parser = Parser::new(&source);
        std::iter::from_fn(|| match parser.next_clause() {
            Ok(clause) => clause.map(|(tree, root)| show(tree, root)),
            Err(fault) => Some(fault.message.clone()),
        })
        .collect()
    }

    #[test]
    fn operators_follow_their_priorities() {
        for (text, term) in [
            ("0.3::a; .5::b <- c, \\+d.", "(<- (; (:: 0.3 a) (:: 0.5 b)) (, c (\\+ d)))"),
            ("X is 1-2-3*4** -5.", "(is X (- (- 1 2) (* 3 (** 4 -5))))"),
            ("X=-2**2.", "(= X (- (** 2 2)))"),
            ("a-(b)*(c).", "(- a (* b c))"),
            ("a:-not b,not(c),\\+(d,e).", "(:- a (, (not b) (, (not c) (\\+ (, d e)))))"),
            ("f(<, -, [+|T], a;b).", "(f < - [+ T] (; a b))"),
            ("X = -(1, 2).", "(= X (- 1 2))"),
            ("ω₂::'it''s\\n'(0x1F, 1e3) /* . */ .", "(:: ω₂ (it's\n 31 1000.0))"),
            (":-[a].", "(:- [a []])"),
        ] {
            assert_eq!(parse(text), [term]);
        }
    }

    #[test]
    fn reading_goes_on_after_an_error() {
        let expected = [
            "a bracket is never closed",
            "ok",
            "`=` cannot follow `=` without brackets",
            "the last clause has no period",
        ];
        assert_eq!(parse("f(a. ok. a=b=c. end"), expected);
    }

    /// Every node under this one, with its place.
    fn describe(tree: &Tree, node: NodeId) -> String {
        let children: Vec<_> = tree.children(node).iter().map(|&child| describe(tree, child)).collect();
        format!("{:?} {} {:?} {children:?}", tree.kind(node), tree.name(node), tree.span(node))
    }

    #[test]
    fn the_shortcut_reads_a_plain_clause_as_the_grammar_does() {
        let huge = format!("{}.5", "9".repeat(310));
        let usual = ["a", "f(", "f(", ")", ")", "X", "_b", "12", "0.50", ",", ";", "::", ":-", "\\+", " "];
        let odd =
            ["is", "not(", "e3", "x1", "é", "9223372036854775808", &huge, "%.\n", ".", ". ", "-", ":", "("];
        let (mut state, mut plain) = (1u64, 0);
        let mut below = |bound: usize| {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            (state >> 33) as usize % bound
        };
        for _ in 0..300_000 {
            let pieces = (0..=below(9)).map(|_| match below(8) {
                0 => odd[below(odd.len())],
                _ => usual[below(usual.len())],
            });
            let source = Sources::default().add("test", pieces.chain(["."]).collect::<String>()).unwrap();
            let (mut builder, mut parser) = (Builder::default(), Parser::new(&source));
            if let Some((root, end)) = plain_clause(&source, 0, &mut builder, &mut Vec::new()) {
                let expected = parser.add_any_clause().expect(&source.text).unwrap();
                assert_eq!(describe(&builder.tree, root), describe(&parser.builder.tree, expected));
                assert_eq!(end, parser.lexer.position(), "{}", source.text);
                plain += usize::from(builder.tree.size() > 2);
            }
        }
        assert!(plain > 2000, "only {plain} were plain and compound");
    }

    #[test]
    fn batches_of_any_size_hold_the_same_clauses_and_faults() {
        let text = "a(1). b([X]). . c(d. 0.5::e :- f, \\+g. % h.\n(i). j :- k = - 1. l";
        let source = Sources::default().add("test", text.to_owned()).unwrap();
        for nodes in [1, 5, 1000] {
            let (mut parser, mut batch, mut read) = (Parser::new(&source), Batch::default(), Vec::new());
            while parser.next_batch(&mut batch, nodes) {
                read.extend(batch.clauses.iter().map(|clause| match clause {
                    Ok(nodes) => show(&batch.tree, nodes.end - 1),
                    Err(fault) => fault.message.clone(),
                }));
            }
            assert_eq!((read.len(), read), (8, parse(text)));
        }
    }

    #[test]
    fn depth_does_not_use_the_call_stack() {
        let text = format!("{}a{}.", "(".repeat(200_000), ")".repeat(200_000));
        assert_eq!(parse(&text), ["a"]);
    }
}
