//! One statement to its clauses: a fact, a rule or an annotated disjunction.

use std::borrow::Cow;

use cpbl_base::{Fault, Result, Span};
use cpbl_syntax::{NodeId, Tree};
use smallvec::SmallVec;

use super::frame::Frame;
use super::{Clause, ClauseId, Database, Module, PredicateId, Statement, StatementId, Variable};
use crate::builtins;
use crate::labels::is_form;
use crate::lower::Placed;
use crate::term::{Tag, Term, Terms, atom};

pub(super) struct Head {
    label: Option<(Term, Span)>,
    pub is_negated: bool,
    atom: Term,
    span: Span,
}

impl Head {
    pub fn decision(atom: Term, span: Span) -> Self {
        Self { label: Some((atom::DECISION, span)), is_negated: false, atom, span }
    }

    fn is_decision(&self) -> bool {
        self.label.is_some_and(|(label, _)| label == atom::DECISION)
    }
}

pub(super) type Heads = SmallVec<[Head; 8]>;

impl Database {
    pub(super) fn add_statement(
        &mut self,
        terms: &mut Terms,
        frame: &Frame,
        (tree, root): (&Tree, NodeId),
        module: Module,
    ) -> Result<()> {
        let (mut heads, mut names) = (Heads::new(), Cow::from(&frame.lowering.names));
        read_heads(terms, frame.heads(tree), |part| part.written_at(), &mut heads)?;
        let body = frame.body(tree).unwrap_or(Placed::nowhere(atom::TRUE));
        let body = match aggregated(terms, &heads, body.term, Term::variable(names.len()))? {
            Some((head, term)) => {
                heads[0].atom = head;
                names.to_mut().push(atom::AGGREGATE);
                Placed { term, syntax: Some((tree, root)) }
            }
            None => body,
        };
        self.add_clauses(terms, (&heads, body), &names, tree.span(root), module, |database, whole, head| {
            if head.is_negated { database.inhibitors_of(whole) } else { whole }
        });
        Ok(())
    }

    /// `holder` says which predicate gets the clause for a head, given the one that the head names.
    #[inline(always)]
    pub(super) fn add_clauses(
        &mut self,
        terms: &mut Terms,
        (heads, body): (&[Head], Placed),
        names: &[Term],
        span: Span,
        module: Module,
        mut holder: impl FnMut(&mut Self, PredicateId, &Head) -> PredicateId,
    ) {
        let statement = self.push_statement(terms, Statement { span, body: body.term, module }, heads, names);
        let body = self.compile_body(terms, body, module);
        for (position, head) in (0..).zip(heads) {
            let named = self.predicate_of(terms, head.atom, module);
            let predicate = holder(self, named, head);
            let (variables, statement) = (names.len() as u32, Some(statement));
            self.file(predicate, Clause { head: head.atom, body, variables, statement, position });
        }
    }

    pub(super) fn add_directive(
        &mut self,
        terms: &mut Terms,
        goal: Placed,
        names: &[Term],
        module: Module,
    ) -> ClauseId {
        let span = goal.written_at();
        let statement =
            Some(self.push_statement(terms, Statement { span, body: goal.term, module }, &[], names));
        let (body, variables) = (self.compile_body(terms, goal, module), names.len() as u32);
        self.clauses.push(Clause { head: atom::TRUE, body, variables, statement, position: 0 })
    }

    fn push_statement(
        &mut self,
        terms: &Terms,
        statement: Statement,
        heads: &[Head],
        names: &[Term],
    ) -> StatementId {
        let id = self.labels.push(heads.iter().filter_map(|head| head.label));
        if heads.first().is_some_and(Head::is_decision) {
            self.decisions.insert(id, heads.iter().map(|head| head.atom).collect());
        }
        self.variables.push(names.iter().map(|&name| Variable { name, names_the_choice: false }));
        if !self.labels[id].is_empty() && !names.is_empty() {
            let mut outer: Vec<Term> = heads.iter().map(|head| head.atom).collect();
            for &(label, _) in &self.labels[id] {
                match terms.parts(label) {
                    // The first argument of `t` is a starting value, or a placeholder for none.
                    [atom::LEARNED, _, keys @ ..] => outer.extend(keys),
                    _ => outer.push(label),
                }
            }
            let mut goals = vec![statement.body];
            while let Some(goal) = goals.pop() {
                match *terms.parts(goal) {
                    [atom::AND | atom::OR, left, right] => goals.extend([left, right]),
                    [atom::NOT | atom::NOT_WORD, _] | [atom::FORALL, _, _] => {}
                    [atom::FINDALL | atom::ALL | atom::ALL_OR_NONE, _, _, found] => outer.push(found),
                    _ => outer.push(goal),
                }
            }
            for variable in outer.into_iter().flat_map(|term| terms.variables(term)) {
                self.variables[id][variable.payload()].names_the_choice = true;
            }
        }
        self.statements.push(statement)
    }
}

/// Checks each head that is `written` with its label. `place` says where a part is.
pub(super) fn read_heads<'t>(
    terms: &Terms,
    written: impl Iterator<Item = (Option<Placed<'t>>, Placed<'t>)>,
    place: impl Fn(Placed) -> Span,
    heads: &mut Heads,
) -> Result<()> {
    for (label, literal) in written {
        let label = label.map(|label| (label.term, place(label)));
        let negated = terms.negated(literal.term);
        let head = Head {
            label,
            is_negated: negated.is_some(),
            atom: negated.unwrap_or(literal.term),
            span: place(literal),
        };
        check_head(terms, head.atom).map_err(|fault| fault.at(head.span, "this head"))?;
        heads.push(head);
    }
    if let Some(head) = heads.iter().find(|head| head.label.is_none() && heads.len() > 1) {
        return Err(Fault::new("every head of an annotated disjunction needs a label")
            .at(head.span, "this one has none")
            .help("write it as `0.3::a; 0.7::b`"));
    }
    match heads.iter().find(|head| head.is_decision() != heads[0].is_decision()) {
        Some(head) => Err(Fault::new("the heads of a disjunction are all decisions, or none is")
            .at(head.span, "this one is unlike the first")
            .help("decide first, and leave the rest to chance in a rule: `?::try. 0.3::a; 0.7::b :- try.`")),
        None => Ok(()),
    }
}

/// For `p(Group…, f<Value>) :- Body`: the head with `result` in the aggregate's place, and the body that finds it.
fn aggregated(terms: &mut Terms, heads: &[Head], body: Term, result: Term) -> Result<Option<(Term, Term)>> {
    let unscoped = |head: &Head| match *terms.parts(head.atom) {
        [atom::SCOPE, scope, atom] => (Some(scope), atom),
        _ => (None, head.atom),
    };
    let is_aggregate = |&term: &Term| term.is_compound() && terms.functor(term) == atom::AGGREGATE;
    let Some(head) = heads.iter().find(|head| terms.arguments(unscoped(head).1).iter().any(is_aggregate))
    else {
        return Ok(None);
    };
    let (scope, inner) = unscoped(head);
    let mut parts = terms.parts(inner).to_vec();
    let last =
        parts.pop().filter(|_| !parts.iter().any(is_aggregate) && head.label.is_none() && !head.is_negated);
    let Some(&[function, value]) = last.map(|last| terms.arguments(last)) else {
        return Err(Fault::new("an aggregate must be the last argument of a head without a label")
            .at(head.span, "this head")
            .help("give each aggregate a rule of its own, as in `total(Shop, sum<Price>) :- sold(Shop, Price).`"));
    };
    let (aggregate, group) = (terms.atom("aggregate"), terms.list(&parts[1..], atom::NIL));
    let pair = terms.compound(&[atom::AND, group, result]);
    parts.push(result);
    let inner = terms.compound(&parts);
    let head = scope.map_or(inner, |scope| terms.compound(&[atom::SCOPE, scope, inner]));
    Ok(Some((head, terms.compound(&[aggregate, function, value, group, body, pair]))))
}

pub fn can_be_head(terms: &Terms, term: Term) -> bool {
    check_head(terms, term).is_ok()
}

fn check_head(terms: &Terms, head: Term) -> Result<()> {
    let (message, help) = match (terms.name(head), terms.arguments(head)) {
        _ if head.is_variable() => {
            ("a variable cannot be a head".into(), "the name of a predicate starts with a small letter")
        }
        _ if !head.is_callable() => (
            format!("`{}` cannot be a head", terms.brief(head)),
            "a label is joined to its fact by `::`, as in `0.3::a`",
        ),
        (",", [_, _]) => (
            "a conjunction cannot be a head".into(),
            "end each fact with `.`, and separate alternatives with `;`",
        ),
        (":", &[_, right]) if right.is_number() || terms.name(right) == "/" => {
            ("a label comes before its fact, and is joined to it by `::`".into(), "write it as `0.3::a`")
        }
        (":", &[left, _]) if left.tag() == Tag::Float || terms.name(left) == "/" || is_form(terms, left) => {
            ("a label is joined to its fact by `::`, not `:`".into(), "write it as `0.3::a`")
        }
        (":", &[_, inner])
            if matches!(terms.parts(inner), [atom::LABELLED | atom::IF | atom::ARROW, _, _]) =>
        {
            (
                "a scope goes with a head, not with a whole clause".into(),
                "write it as `0.3::scope:a :- scope:b`",
            )
        }
        ("~", [_, _]) => (
            "distributional clauses are not supported".into(),
            "split the range into cases, and use an annotated disjunction",
        ),
        ("-->", [_, _]) => ("grammar rules are not supported".into(), "write the two list arguments out"),
        (name, arguments) if builtins::is_reserved(name, arguments.len()) => (
            format!("`{name}/{}` is built in, and cannot be defined", arguments.len()),
            "give the predicate another name",
        ),
        _ => return Ok(()),
    };
    Err(Fault::new(message).help(help))
}
