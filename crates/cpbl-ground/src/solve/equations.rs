//! An equation that fixes a variable picks the answers of the goal that binds it, so that the others are not tried.
//!
//! In `sum(Z) :- number(A), number(B), Z is A + B.` with `Z` bound, each `A` would meet every `B`. So before a goal
//! goes through many answers, the solver reads on, with `B` as an unknown. It finds `Z = A + B`, which is linear,
//! solves it, and looks `B` up in an index. The goals after it still run as written.
//!
//! **Conditions.** The unknown is an integer in every answer, and so are the other terms of the equation: a float is
//! rounded, and `1 =:= 1.0`. No goal on the way is a disjunction or has an effect. **Why the answers stay.** Every
//! answer that is skipped would have failed at the equation, in every world.

use cpbl_program::Rewrite;

use super::columns::{Relation, column};
use super::continuation::Continuation;
use super::solver::Solver;
use super::tables::{Answer, Answers};
use crate::builtins::Builtin;
use crate::database::{Clause, Definition, GoalId, GoalKind, PredicateId};
use crate::term::{Bindings, Number, Term, Terms};

/// Fewer answers than this are simply tried. Not tuned.
const MANY_ANSWERS: usize = 32;
/// How many goals are read ahead, and how deep an expression may be. Plain bounds, not tuned.
const MOST_GOALS: usize = 12;
const MOST_NESTED: usize = 16;

/// `slope · unknown + offset`
#[derive(Clone, Copy)]
struct Linear {
    slope: i64,
    offset: i64,
}

impl Linear {
    fn plus(self, other: Linear) -> Option<Linear> {
        Some(Linear {
            slope: self.slope.checked_add(other.slope)?,
            offset: self.offset.checked_add(other.offset)?,
        })
    }

    fn times(self, factor: i64) -> Option<Linear> {
        Some(Linear { slope: self.slope.checked_mul(factor)?, offset: self.offset.checked_mul(factor)? })
    }

    fn minus(self, other: Linear) -> Option<Linear> {
        self.plus(other.times(-1)?)
    }

    /// The integer at which it is 0, if there is one. The outer `None` is an overflow.
    fn root(self) -> Option<Option<i64>> {
        let root = self.offset.checked_div(self.slope)?.checked_neg()?;
        Some((self.offset % self.slope == 0).then_some(root))
    }
}

/// The variables that are known to be linear in the unknown.
struct Forms<'a> {
    terms: &'a Terms,
    bindings: &'a Bindings,
    known: &'a [(Term, Linear)],
}

impl Forms<'_> {
    fn of(&self, expression: Term, nested: usize) -> Option<Linear> {
        let (term, nested) = (self.bindings.walk(expression), nested.checked_sub(1)?);
        let part = |part: Term| self.of(part, nested);
        match (self.terms.name(term), self.terms.arguments(term)) {
            _ if term.is_variable() => {
                self.known.iter().find(|it| self.bindings.walk(it.0) == term).map(|it| it.1)
            }
            ("+", &[a, b]) => part(a)?.plus(part(b)?),
            ("-", &[a, b]) => part(a)?.minus(part(b)?),
            ("-", &[a]) => part(a)?.times(-1),
            ("*", &[a, b]) => match (part(a)?, part(b)?) {
                (Linear { slope: 0, offset }, other) | (other, Linear { slope: 0, offset }) => {
                    other.times(offset)
                }
                _ => None,
            },
            _ => match self.terms.evaluate(self.bindings, term) {
                Ok(Number::Integer(offset)) => Some(Linear { slope: 0, offset }),
                _ => None,
            },
        }
    }
}

impl Solver<'_> {
    pub(super) fn are_many(&self, answers: usize) -> bool {
        answers >= self.rewriting.threshold(MANY_ANSWERS)
    }

    /// Those answers of a relation that can satisfy a later equation, if there is one.
    pub(super) fn solved_answers(
        &mut self,
        cont: &Continuation,
        goal: Term,
        relation: Relation,
    ) -> Option<Answers> {
        let goal = cont.bindings.walk(goal);
        (0..self.terms.arguments(goal).len()).find_map(|position| {
            let unknown = Some(cont.bindings.walk(self.terms.arguments(goal)[position]))
                .filter(|it| it.is_variable())?;
            if self.columns.get(&(relation, position)).is_some_and(Option::is_none) {
                return None;
            }
            let value = self.solve_ahead(cont, unknown)?.map(|value| self.terms.integer(value));
            let Self { columns, tables, database, terms, .. } = self;
            let column = columns.entry((relation, position)).or_insert_with(|| match relation {
                Relation::Table(table) => column(terms, tables[table].answers.iter().copied(), position),
                Relation::Facts(predicate) => {
                    let facts = database.predicates[predicate].clauses.iter();
                    column(terms, facts.map(|&fact| Answer::certain(database.clauses[fact].head)), position)
                }
            });
            let answers = column
                .as_ref()
                .map(|column| value.and_then(|it| column.get(&it)).cloned().unwrap_or_default())?;
            self.rewrites.insert(Rewrite::SolvedEquations);
            Some(answers)
        })
    }

    /// `Some` if the goals after the current one fix an integer variable: its value, or `None` if no integer will do.
    pub(super) fn solve_ahead(&mut self, cont: &Continuation, unknown: Term) -> Option<Option<i64>> {
        let mut bindings = cont.bindings.fork(&mut self.terms);
        let mut known = vec![(unknown, Linear { slope: 1, offset: 0 })];
        // Each goal comes with the number from which its clause's variables count.
        let mut goals: Vec<(GoalId, usize)> = vec![(self.database.goals[cont.goal].next, 0)];
        for _ in 0..MOST_GOALS {
            let (id, first) = goals.pop()?;
            let Some(&goal) = self.database.goals.get(id) else { continue };
            goals.push((goal.next, first));
            let predicate = match goal.kind {
                GoalKind::Call(predicate) => predicate,
                GoalKind::Not(_) => continue,
                GoalKind::Either(..) | GoalKind::Tabled(_) => return None,
            };
            let term =
                if first == 0 { goal.term } else { Bindings::shifted(&mut self.terms, goal.term, first).0 };
            match self.database.definition(&self.terms, predicate) {
                Definition::Builtin(Builtin::Pure(_)) => {}
                Definition::Clauses(helper) => {
                    if let Some(clause) = self.only_rule(helper) {
                        goals.push((clause.body, bindings.count()));
                        let (head, _) = Bindings::shifted(&mut self.terms, clause.head, bindings.count());
                        (0..clause.variables).for_each(|_| _ = bindings.fresh());
                        bindings.unify(&self.terms, term, head).then_some(())?;
                    }
                    continue;
                }
                _ => return None,
            }
            let forms = Forms { terms: &self.terms, bindings: &bindings, known: &known };
            let form = |term| forms.of(term, MOST_NESTED);
            // A goal that gives `result` a value, or else tests it.
            let (result, value) = match (self.terms.name(term), self.terms.arguments(term)) {
                ("is" | "=:=", &[left, right]) => (left, form(right)),
                ("=", &[left, right]) if !bindings.walk(right).is_compound() => (left, form(right)),
                ("succ", &[before, after]) => {
                    (after, form(before).and_then(|it| it.plus(Linear { slope: 0, offset: 1 })))
                }
                ("plus", &[a, b, sum]) => (sum, form(a).and_then(|it| it.plus(form(b)?))),
                _ => continue,
            };
            match (form(result), value) {
                (Some(result), Some(value)) => match result.minus(value)? {
                    Linear { slope: 0, .. } => {}
                    difference => return difference.root(),
                },
                (None, Some(value))
                    if bindings.walk(result).is_variable() && self.terms.name(term) != "=:=" =>
                {
                    known.push((result, value));
                }
                _ => {}
            }
        }
        None
    }

    /// The clause of a predicate that has no other.
    fn only_rule(&self, predicate: PredicateId) -> Option<Clause> {
        let [only] = self.database.predicates[predicate].clauses[..] else { return None };
        Some(self.database.clauses[only])
    }
}
