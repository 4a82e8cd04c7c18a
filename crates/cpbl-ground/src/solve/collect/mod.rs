//! `findall/3`, `all/3` and `all_or_none/3`. Over uncertain solutions, each world has a list of its own.
//!
//! So the goal has one alternative for each list that can come out, with a literal that says when it does. The meaning
//! is that of De Raedt and Kimmig, "Probabilistic (logic) programming concepts", 2015, section 4.7.
//!
//! n solutions can have 2ⁿ lists. Where they multiply, the goal gives one *lazy list* instead, and what the later goals
//! ask of it decides how much is built.
//!
//! | File | Does |
//! |---|---|
//! | `lists`, `conditions` | build the lists, or any other fold, less those that no world has |
//! | `demand` | finds what the later goals ask of a list |
//! | `lazy` | builds that much, and lets a recursion take the rest one solution at a time |
//! | `loops`, `folds` | do so faster for a tail recursion, and for `length`, `sort` and the sums |

mod conditions;
mod demand;
mod folds;
mod lazy;
mod lists;
mod loops;

use cpbl_base::Result;
use cpbl_program::Literal;

use super::collections::{Collected, Key};
use super::continuation::{Continuation, Step};
use super::derivations::Subject;
use super::solver::Solver;
use super::tables::{Answer, Mode};
use crate::builtins::Collect;
use crate::database::Module;
use crate::term::{Bindings, Term, atom};

impl Solver<'_> {
    pub(super) fn findall(
        &mut self,
        cont: &mut Continuation,
        kind: Collect,
        call: Term,
        module: Module,
    ) -> Step {
        let [template, goal, result] = [0, 1, 2].map(|position| self.terms.arguments(call)[position]);
        let mode = if kind == Collect::Findall { Mode::Proofs } else { self.listing_mode() };
        let Some(table) = self.complete_table_of(cont, goal, module, mode, call)? else {
            return Ok(false);
        };
        let question = self.terms.tuple([template, goal]);
        let key = (table, cont.bindings.canonical(&mut self.terms, question), kind == Collect::All);
        let collected = match self.collections.results.get(&key) {
            Some(known) => known.clone(),
            None => self.collect(key)?,
        };
        match collected {
            Collected::Lists(lists) => self.branch(cont, result, lists),
            Collected::Lazy(list) => self.give(cont, result, list),
        }
    }

    fn collect(&mut self, key @ (table, question, needs_some): Key) -> Result<Collected> {
        let ([template, goal], variables) =
            ([0, 1].map(|at| self.terms.arguments(question)[at]), self.terms.variable_count(question));
        let mut solutions = Vec::new();
        for Answer { term, literal } in self.plain_answers(table)? {
            let mut bindings = Bindings::unbound(variables);
            let unifies = bindings.unify_apart(&mut self.terms, goal, term);
            assert!(unifies, "an answer is an instance of its subgoal");
            solutions.push(Answer { term: bindings.canonical(&mut self.terms, template), literal });
        }
        solutions.retain(|solution| !self.evidence.prunes(&[solution.literal], None));
        let is_uncertain = solutions.iter().any(|it| it.literal != Literal::TRUE);
        let lists = match self.few_lists(&solutions)? {
            None if !solutions.iter().all(|it| it.term.is_ground()) => Some(self.possible_lists(&solutions)?),
            lists => lists,
        };
        let collected = match lists {
            Some(lists) => {
                Collected::Lists(lists.into_iter().filter(|it| !needs_some || it.term != atom::NIL).collect())
            }
            None => {
                let literal = if needs_some { self.some_of(&solutions) } else { Literal::TRUE };
                Collected::Lazy(Answer { term: self.new_lazy(solutions, needs_some), literal })
            }
        };
        // Calls that share the atoms of their lists let the compiler see that those are the same.
        if is_uncertain {
            self.collections.results.insert(key, collected.clone());
        }
        Ok(collected)
    }

    /// A literal that holds where both literals of some way do.
    fn any_of(&mut self, ways: impl Iterator<Item = [Literal; 2]> + Clone) -> Literal {
        self.any_of_as(Subject::Auxiliary, ways)
    }

    fn any_of_as(&mut self, subject: Subject, ways: impl Iterator<Item = [Literal; 2]> + Clone) -> Literal {
        let ways = ways.filter(|way| !way.contains(&Literal::FALSE));
        let mut rest = ways.clone();
        match (rest.next(), rest.next()) {
            (None, _) => Literal::FALSE,
            (Some([only, Literal::TRUE] | [Literal::TRUE, only]), None) => only,
            _ if ways.clone().any(|way| way == [Literal::TRUE; 2]) => Literal::TRUE,
            _ => {
                let (atom, statement) = (self.derivations.atom(subject), self.statement());
                ways.for_each(|way| self.derivations.add(atom, &way, None, statement));
                atom.into()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::solve::tests::{answers, fault, probabilities};

    #[test]
    fn each_list_holds_in_the_worlds_that_give_it() {
        let lists = |goal| probabilities(&format!("0.5::p(1). p(2). 0.25::p(3). q(L) :- {goal}."), "q(_)");
        assert_eq!(
            lists("findall(X, p(X), L)"),
            "q([1, 2, 3]) 0.125, q([1, 2]) 0.375, q([2, 3]) 0.125, q([2]) 0.375"
        );
        assert_eq!(lists("findall(x, p(_), L)"), "q([x, x, x]) 0.125, q([x, x]) 0.5, q([x]) 0.375");
    }

    #[test]
    fn equal_lists_merge() {
        let lists = |element| {
            answers(&format!("0.5::p(N) :- between(1, 10, N). q(L) :- findall({element}, p(N), L)."), "q(_)")
                .len()
        };
        assert_eq!(["x", "N"].map(lists), [11, 1024]);
    }

    #[test]
    fn findall_lists_proofs_and_all_lists_answers() {
        let lists =
            |name| probabilities(&format!("0.5::p(1). 0.5::p(1). q(L) :- {name}(X, p(X), L)."), "q(_)");
        assert_eq!(lists("findall"), "q([1, 1]) 0.25, q([1]) 0.5, q([]) 0.25");
        assert_eq!(lists("all_or_none"), "q([1]) 0.75, q([]) 0.25");
        assert_eq!(lists("all"), "q([1]) 0.75");
    }

    #[test]
    fn each_element_has_its_own_variables() {
        let program = "p(f(X, X)). p(g(_)). q(L) :- findall(X, p(X), L).";
        assert_eq!(answers(program, "q(_)"), ["q([f(X1,X1), g(X2)])"]);
    }

    #[test]
    fn a_goal_that_calls_itself_ends_but_one_that_needs_the_list_is_refused() {
        assert_eq!(answers("p(1). p(X) :- p(X). q(L) :- findall(X, p(X), L).", "q(_)"), ["q([1, 1])"]);
        assert!(fault("p(L) :- findall(X, p(X), L).", "p(_)").ends_with("depend on its own result"));
    }
}
