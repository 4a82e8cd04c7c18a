//! What the solver says of a program that is wrong, or that may not mean what was meant.

use cpbl_base::{Cause, Fault, FaultKind, HashSet, nearest};
use cpbl_program::{Atom, Literal};

use super::continuation::Continuation;
use super::derivations::Subject;
use super::solver::Solver;
use crate::database::{self, GoalKind, PROVED, PredicateId};
use crate::term::{Term, atom};

/// The most atoms of a cycle that a message names. A plain bound, not tuned.
const MOST_LINKS: usize = 8;
/// How many goals after a negation are searched for one that binds its variables. Without a bound, a long body of
/// negations would take quadratic time. A plain bound, not tuned.
const MOST_LATER_GOALS: usize = 32;

/// The stretch of a cycle from one atom that a message names to the next.
struct Link {
    name: String,
    head: Atom,
    /// The literal by which the cycle leaves `head`.
    literal: Literal,
    /// `\+` if any step of the stretch negates.
    sign: &'static str,
}

impl Solver<'_> {
    /// Gives a fault a place. Time and memory run out anywhere, so for those it is where most of the work went.
    pub(super) fn placed(&self, fault: Fault) -> Fault {
        let busiest = self.samples.iter().max_by_key(|&(&span, &count)| (count, span));
        match busiest.filter(|_| fault.kind == FaultKind::Limit) {
            Some((&span, _)) if fault.cause != Some(Cause::RecursionLimit) => {
                fault.or_at(span, "most of the work is for this goal")
            }
            _ => fault.or_at(self.span(self.place.table, self.place.goal), "while solving this"),
        }
    }

    pub(super) fn undefined(&self, id: PredicateId) -> Fault {
        let Self { database, terms, .. } = self;
        let (name, arity) = (terms.name(database.predicates[id].name), database.predicates[id].arity);
        let defined =
            || database.predicates.iter_enumerated().filter(|(_, it)| it.is_named && !it.clauses.is_empty());
        let similar = nearest(name, defined().map(|(_, it)| terms.name(it.name))).and_then(|similar| {
            defined()
                .filter(|(_, it)| terms.name(it.name) == similar)
                .min_by_key(|(_, it)| it.arity.abs_diff(arity))
        });
        let help = match (database::library_defining(name, arity), similar) {
            (Some(library), _) => format!("it is in a library: add `:- use_module(library({library})).`"),
            (_, Some((similar, _))) => format!("did you mean {}?", database.indicator(terms, similar)),
            _ => "define it, or add `:- unknown(fail).` to make undefined predicates false".into(),
        };
        Fault::new(format!("{} is not defined", database.indicator(terms, id))).help(help)
    }

    /// `cycle` has each atom of a cycle through negation, with the literal that leads on to the next.
    pub(super) fn unstratified(&self, mut cycle: Vec<(Atom, Literal)>) -> Fault {
        let has_names = cycle.iter().any(|&(head, _)| self.name(self.derivations.subject(head)).is_some());
        let shown = |atom: Atom| match self.derivations.subject(atom) {
            // Goals that a program builds as terms can form a cycle that passes through no predicate.
            Subject::Answer(_, goal) if !has_names => Some(goal),
            subject => self.name(subject),
        };
        let start = cycle.iter().position(|&(head, _)| shown(head).is_some());
        cycle.rotate_left(start.expect("every cycle passes through an answer"));
        let mut links: Vec<Link> = Vec::new();
        for (head, literal) in cycle {
            let name = shown(head).map(|term| self.terms.brief(term));
            links.extend(name.map(|name| Link { name, head, literal, sign: "" }));
            if !literal.is_positive() {
                links.last_mut().expect("the first atom is shown").sign = "\\+";
            }
        }
        let needed = |at: usize| format!("{}{}", links[at].sign, links[(at + 1) % links.len()].name);
        let chain: Vec<String> = (0..links.len().min(MOST_LINKS)).map(needed).collect();
        let rest = match links.len() - chain.len() {
            0 => String::new(),
            more => format!(", and so on for {more} more"),
        };
        let mut fault = Fault::new(format!("a cycle through negation: {} needs {}{rest}", links[0].name, chain.join(", which needs ")))
            .help("such a program has no single meaning: remove the negation from the cycle, or add a time step so that each atom depends on earlier ones");
        for (Link { name, head, literal, .. }, needed) in links.iter().zip(&chain) {
            let rule = self.derivations.rules(*head).find(|(rule, _)| rule.body.contains(literal));
            if let Some((_, Some(statement))) = rule {
                fault = fault.at(self.database.statements[statement].span, format!("{name} needs {needed}"));
            }
        }
        fault
    }

    /// `\+ p(X), q(X)` asks that no `p` hold at all, which is seldom what was meant.
    pub(super) fn warn_if_bound_later(&mut self, cont: &Continuation) {
        let negation = self.database.goals[cont.goal];
        let (Some(span), Some(statement)) = (negation.span, self.database.clauses[cont.clause].statement)
        else {
            return;
        };
        if let "var" | "nonvar" | "ground" | "is_list" | "number" | "atom" = self.terms.name(negation.term) {
            return;
        }
        let unbound: HashSet<Term> =
            self.terms.variables(negation.term).filter(|&it| cont.bindings.walk(it).is_variable()).collect();
        let (mut later, mut seen) = (vec![negation.next], HashSet::default());
        while let Some(id) = later.pop().filter(|_| seen.len() < MOST_LATER_GOALS) {
            if id == PROVED || !seen.insert(id) {
                continue;
            }
            self.terms.unticked += 1;
            let goal = self.database.goals[id];
            // The part of the goal whose variables it can bind.
            let binding = match (goal.kind, self.terms.parts(goal.term)) {
                (GoalKind::Either(left, right), _) => {
                    later.extend([right, left]);
                    continue;
                }
                (GoalKind::Not(_), _) | (_, [atom::FORALL, _, _]) => atom::NIL,
                (_, &[atom::FINDALL | atom::ALL | atom::ALL_OR_NONE, _, _, found]) => found,
                _ => goal.term,
            };
            // A rewritten clause has variables that the statement lacks.
            let mut bound = self.terms.variables(binding).filter(|it| unbound.contains(it));
            if let Some(variable) = bound.find_map(|it| self.database.variables[statement].get(it.payload()))
            {
                let name = self.terms.name(variable.name);
                let warning = Fault::new(format!(
                    "`{name}` is unbound in this negation, so it means \"for no `{name}` at all\""
                ))
                .at(span, "negated here")
                .at(goal.span.unwrap_or(span), format!("`{name}` is bound only here"))
                .help(
                    "goals run from left to right: move the negation after the goal that binds the variable",
                );
                return self.warnings.push(warning);
            }
            later.push(goal.next);
        }
    }
}
