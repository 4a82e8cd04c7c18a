//! A list that is read without being built.
//!
//! Where `findall` would make too many lists, it gives one *lazy list* instead: a ground term that stands, in each
//! world, for the solutions from some position on that hold there. A call that needs its first element has two cases.
//! With the solutions `a, b, c`, and `Lᵢ` for the lazy list from the i-th:
//!
//! ```text
//! total(L₁, S) :-   a, total([a|L₂], S).           total([], 0).
//! total(L₁, S) :- \+a, total(L₂, S).               total([X|Xs], S) :- total(Xs, R), S is R + X.
//! ```
//!
//! Both cases come to the one table of `total(L₂, _)`, so the user's recursion takes a call for each solution and not
//! for each subset. This is deforestation (Wadler, "Deforestation: transforming programs to eliminate trees", 1990).
//!
//! **Conditions.** The solutions are ground, and `demand` has shown that no goal can look at the lazy term itself.
//! Otherwise the list is built after all. **Why the answers stay.** Put each world's own list for the term: the
//! two cases are then the call as written, and exactly one of them applies.

use cpbl_base::{HashMap, Result};
use cpbl_program::{Literal, Rewrite};
use smallvec::smallvec;

use crate::database::{Clause, Goal, GoalKind, PROVED, PredicateId};
use crate::solve::collections::Lazy;
use crate::solve::continuation::{Continuation, Step, Task};
use crate::solve::demands::{Demand, MOST_DEPTH};
use crate::solve::solver::Solver;
use crate::solve::tables::{Answer, Answers, Subgoal, TableId};
use crate::term::{Bindings, Term, atom};

/// Two goals that read one lazy list also try answers that no world has together, such as a sum of 5 and a length of 0,
/// and may raise an error on those. So that is left to lists of more than this many uncertain solutions, which could
/// not be built.
const MOST_BUILT_FOR_TWO: usize = 20;

impl Solver<'_> {
    pub(super) fn new_lazy(&mut self, solutions: Vec<Answer>, is_nonempty: bool) -> Term {
        self.collections.solutions.push(solutions);
        Lazy { collection: self.collections.solutions.len() - 1, from: 0, is_nonempty }.term(&mut self.terms)
    }

    /// The elements of a list that ends in a lazy one within `depth` of them, and that end.
    pub(in crate::solve) fn lazy_end(&self, mut list: Term, depth: usize) -> Option<(Vec<Term>, Lazy)> {
        self.terms.is_lazy(list).then_some(())?;
        let mut elements = Vec::new();
        loop {
            match *self.terms.parts(list) {
                [atom::CONS, element, rest] if elements.len() < depth => {
                    elements.push(element);
                    list = rest;
                }
                [atom::LAZY, collection, from, is_nonempty] => {
                    let [collection, from, is_nonempty] = [collection, from, is_nonempty].map(Term::payload);
                    self.collections.solutions.get(collection)?.get(from..)?;
                    return Some((elements, Lazy { collection, from, is_nonempty: is_nonempty == 1 }));
                }
                _ => return None,
            }
        }
    }

    #[inline(always)]
    pub(in crate::solve) fn has_lazy_argument(&self, term: Term) -> bool {
        self.collections.has_lazy_lists() && self.any_is_lazy(self.terms.arguments(term))
    }

    fn any_is_lazy(&self, lists: &[Term]) -> bool {
        lists.iter().any(|&list| self.terms.is_lazy(list) && self.lazy_end(list, usize::MAX).is_some())
    }

    pub(super) fn solutions(&self, lazy: Lazy) -> Vec<Answer> {
        self.collections.solutions[lazy.collection][lazy.from..].to_vec()
    }

    /// The list `elements ++ lazy` where the next solution holds, and where it does not.
    pub(super) fn cases(&mut self, elements: &[Term], lazy: Lazy) -> Answers {
        self.rewrites.insert(Rewrite::FoldedLists);
        let Some(&next) = self.collections.solutions[lazy.collection].get(lazy.from) else {
            let whole = Answer::certain(self.terms.list(elements, atom::NIL));
            return if lazy.is_nonempty { smallvec![] } else { smallvec![whole] };
        };
        let [after_it, without_it] = [false, lazy.is_nonempty]
            .map(|is_nonempty| Lazy { from: lazy.from + 1, is_nonempty, ..lazy }.term(&mut self.terms));
        let with_it = self.terms.list(&[next.term], after_it);
        let cases = [(with_it, next.literal), (without_it, !next.literal)]
            .into_iter()
            .filter(|it| it.1 != Literal::FALSE);
        cases.map(|(rest, literal)| Answer { term: self.terms.list(elements, rest), literal }).collect()
    }

    /// An argument of a call that is lazy where the predicate's clauses will look.
    pub(in crate::solve) fn blocking(
        &self,
        predicate: PredicateId,
        call: Term,
    ) -> Option<(usize, Vec<Term>, Lazy)> {
        self.terms.arguments(call).iter().enumerate().find_map(|(position, &argument)| {
            let depth =
                self.collections.demands.get(&(predicate, position))?.as_ref()?.depth.checked_sub(1)?;
            self.lazy_end(argument, depth).map(|(elements, lazy)| (position, elements, lazy))
        })
    }

    /// Solves a blocked subgoal by its cases. Returns false if it is not blocked.
    pub(in crate::solve) fn start_cases(&mut self, table: TableId) -> bool {
        let Subgoal { predicate, term: head, .. } = self.tables[table].subgoal;
        let Some((position, elements, lazy)) = self.blocking(predicate, head) else { return false };
        self.start_generator(table, smallvec![]);
        if self.collections.demands[&(predicate, position)]
            .as_ref()
            .is_some_and(|it| it.is_loop_of(predicate))
        {
            let state = self.terms.tuple([head, head]);
            self.run_loop(table, state, smallvec![]);
            return true;
        }
        let variables = self.terms.variable_count(head) as u32;
        for case in self.cases(&elements, lazy).into_iter().rev() {
            let term = self.terms.with_argument(head, position, case.term);
            if self.blocking(predicate, term).is_none() {
                // A table for this case would put an atom between two calls, and hide from the compiler that the
                // answers of each call are the values of one variable.
                let state = self.terms.tuple([head, term]);
                self.enter_clauses(table, state, [case.literal].into_iter());
                continue;
            }
            let body = self.database.goals.push(Goal {
                kind: GoalKind::Call(predicate),
                term,
                span: None,
                next: PROVED,
            });
            let clause =
                self.database.clauses.push(Clause { head, body, variables, statement: None, position: 0 });
            let (bindings, literals) = (Bindings::unbound(variables as usize), [case.literal].into_iter());
            let literals = literals.filter(|&it| it != Literal::TRUE).collect();
            self.tasks.push(Task::Resume(Continuation {
                table,
                clause,
                head,
                goal: body,
                bindings,
                literals,
            }));
        }
        true
    }

    /// The arguments of an answer that bring a lazy list to a call.
    pub(in crate::solve) fn lazy_results(&self, is_open: impl Fn(usize) -> bool, answer: Term) -> Vec<usize> {
        let arguments = self.terms.arguments(answer);
        (0..arguments.len())
            .filter(|&at| is_open(at) && self.lazy_end(arguments[at], MOST_DEPTH).is_some())
            .collect()
    }

    /// Moves past a goal with an answer that is lazy at `positions`, built as far as the rest of the clause needs.
    pub(in crate::solve) fn receive(
        &mut self,
        cont: &mut Continuation,
        goal: Term,
        answer: Answer,
        positions: &[usize],
    ) -> Step {
        let mut answers = smallvec![answer];
        for &position in positions {
            let demand = self.demand_of_rest(cont, self.terms.arguments(goal)[position]);
            answers = self.build_argument(answers, position, demand)?;
        }
        self.branch(cont, goal, answers)
    }

    /// Moves past a goal whose `result` is a new lazy list.
    pub(super) fn give(&mut self, cont: &mut Continuation, result: Term, list: Answer) -> Step {
        let [goal, term] = [result, list.term].map(|it| self.terms.tuple([it]));
        self.receive(cont, goal, Answer { term, ..list }, &[0])
    }

    /// The answers of a complete table, for a reader that knows nothing of lazy lists.
    pub(in crate::solve) fn plain_answers(&mut self, table: TableId) -> Result<Vec<Answer>> {
        let found = self.tables[table].answers.to_vec();
        if !found.iter().any(|answer| self.has_lazy_argument(answer.term)) {
            return Ok(found);
        }
        let (mut ways, mut firsts) = (Vec::new(), HashMap::default());
        for answer in found {
            let positions = self.lazy_results(|_| true, answer.term);
            let mut answers = smallvec![answer];
            for position in positions {
                answers = self.build_argument(answers, position, None)?;
            }
            for built in answers {
                ways.push((*firsts.entry(built.term).or_insert(ways.len()), built));
            }
        }
        ways.sort_by_key(|way| way.0);
        let merge = |same: &[(usize, Answer)]| Answer {
            term: same[0].1.term,
            literal: self.any_of(same.iter().map(|way| [way.1.literal, Literal::TRUE])),
        };
        Ok(ways.chunk_by(|a, b| a.0 == b.0).map(merge).collect())
    }

    fn build_argument(
        &mut self,
        answers: Answers,
        position: usize,
        demand: Option<Demand>,
    ) -> Result<Answers> {
        let mut built = Answers::new();
        for answer in answers {
            for list in self.build(self.terms.arguments(answer.term)[position], demand.as_ref())? {
                let term = self.terms.with_argument(answer.term, position, list.term);
                built.push(Answer {
                    term,
                    literal: self.any_of([[answer.literal, list.literal]].into_iter()),
                });
            }
        }
        Ok(built)
    }

    /// The cases of a list that ends in a lazy one, as far as they are demanded; without a `Demand`, whole lists.
    fn build(&mut self, list: Term, demand: Option<&Demand>) -> Result<Answers> {
        let (elements, lazy) = self.lazy_end(list, MOST_DEPTH).expect("the list is lazy");
        let solutions = self.solutions(lazy);
        let uncertain = solutions.iter().filter(|it| it.literal != Literal::TRUE).count();
        let can_share = uncertain > self.rewriting.threshold(MOST_BUILT_FOR_TWO);
        let demand = demand.filter(|demand| demand.readers <= 1 || can_share);
        // A recursion would also run on the lists that no world has, where a builtin leaves those out.
        let whole = demand.is_none_or(|it| it.recurses).then(|| self.whole_lists(lazy, demand.is_some()));
        if let Some(mut lists) = whole.transpose()?.flatten() {
            lists.retain(|it| !(lazy.is_nonempty && it.term == atom::NIL));
            lists.iter_mut().for_each(|it| it.term = self.terms.list(&elements, it.term));
            return Ok(lists);
        }
        let demand = demand.expect("without one, the lists are built however many");
        if demand.depth == 0 && demand.tests_emptiness && elements.is_empty() && !lazy.is_nonempty {
            self.rewrites.insert(Rewrite::FoldedLists);
            let some = self.some_of(&solutions);
            let nonempty = Lazy { is_nonempty: true, ..lazy }.term(&mut self.terms);
            return Ok(smallvec![
                Answer { term: nonempty, literal: some },
                Answer { term: atom::NIL, literal: !some }
            ]);
        }
        let (mut built, mut unfinished) = (Answers::new(), vec![Answer::certain(list)]);
        while let Some(list) = unfinished.pop() {
            self.tick(1)?;
            match demand.depth.checked_sub(1).and_then(|depth| self.lazy_end(list.term, depth)) {
                None => built.push(list),
                Some((elements, lazy)) => {
                    for case in self.cases(&elements, lazy).into_iter().rev() {
                        let literal = self.any_of([[list.literal, case.literal]].into_iter());
                        unfinished.push(Answer { literal, ..case });
                    }
                }
            }
        }
        Ok(built)
    }

    /// The lists that a lazy one stands for. They are built once, so that their readers share their atoms.
    fn whole_lists(&mut self, lazy: Lazy, only_if_few: bool) -> Result<Option<Answers>> {
        let key = (lazy.collection, lazy.from);
        match self.collections.built.get(&key) {
            Some(known) if known.is_some() || only_if_few => Ok(known.clone()),
            _ => {
                let solutions = self.solutions(lazy);
                let lists = if only_if_few {
                    self.few_possible_lists(&solutions)?
                } else {
                    Some(self.possible_lists(&solutions)?)
                };
                self.collections.built.insert(key, lists.clone());
                Ok(lists)
            }
        }
    }

    pub(super) fn some_of(&mut self, solutions: &[Answer]) -> Literal {
        self.any_of(solutions.iter().map(|it| [it.literal, Literal::TRUE]))
    }
}
