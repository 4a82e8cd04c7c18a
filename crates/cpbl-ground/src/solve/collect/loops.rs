//! A tail recursion down a lazy list runs forwards, within one table.
//!
//! ```text
//! count([], N, N).      count([_|Xs], SoFar, N) :- Next is SoFar + 1, count(Xs, Next, N).
//! ```
//!
//! A table for each of the n²/2 calls would hold a copy of each of its n results. But a last goal's answers are simply
//! its caller's. So each call gets only an atom, for "the loop comes to this call", and the clauses that end the loop
//! prove the first call's head. This is the factoring of right-linear rules (Naughton, Ramakrishnan, Sagiv and Ullman,
//! "Efficient evaluation of right-, left-, and multi-linear rules", 1989). It only brackets each proof from the left.

use cpbl_base::Result;
use cpbl_program::Literal;
use smallvec::SmallVec;

use crate::database::Clause;
use crate::solve::continuation::{Continuation, Task};
use crate::solve::derivations::Subject;
use crate::solve::solver::Solver;
use crate::solve::tables::TableId;
use crate::term::{Bindings, Term};

type Literals = SmallVec<[Literal; 4]>;

impl Solver<'_> {
    /// Goes on with a loop at a call of its predicate.
    pub(in crate::solve) fn continue_loop(&mut self, cont: &mut Continuation, call: Term) -> Result<()> {
        let state = self.terms.tuple([cont.head, call]);
        let state = cont.bindings.canonical(&mut self.terms, state);
        self.charge_state(
            cont.table,
            self.terms.arguments(state)[1],
            self.collections.loops[&cont.table].len(),
        )?;
        self.run_loop(cont.table, state, std::mem::take(&mut cont.literals));
        Ok(())
    }

    pub(super) fn run_loop(&mut self, table: TableId, state: Term, literals: Literals) {
        let (predicate, mut unvisited) = (self.tables[table].subgoal.predicate, vec![(state, literals)]);
        while let Some((state, literals)) = unvisited.pop() {
            let Some(reached) = self.reach(table, state, &literals) else { continue };
            let call = self.terms.arguments(state)[1];
            let Some((position, elements, lazy)) = self.blocking(predicate, call) else {
                self.enter_clauses(table, state, [reached].into_iter());
                continue;
            };
            for case in self.cases(&elements, lazy).into_iter().rev() {
                let call = self.terms.with_argument(call, position, case.term);
                let (state, literals) =
                    (self.terms.with_argument(state, 1, call), [reached, case.literal].into_iter());
                match self.blocking(predicate, call) {
                    Some(_) => unvisited.push((state, literals.collect())),
                    None => self.enter_clauses(table, state, literals),
                }
            }
        }
    }

    /// Records a way to a state. Returns the state's literal if it is new.
    fn reach(&mut self, table: TableId, state: Term, literals: &[Literal]) -> Option<Literal> {
        (!self.evidence.prunes(literals, None)).then_some(())?;
        let (statement, states) = (self.statement(), self.collections.loops.entry(table).or_default());
        // As with an answer, an atom that the evidence has ruled out gets no more rules.
        let known = states.get(&state).copied().filter(|&it| !self.evidence.prunes(&[it], None));
        let reached = match known {
            Some(known) => known,
            None if literals.iter().all(|&it| it == Literal::TRUE) => Literal::TRUE,
            None => self.derivations.atom(Subject::State(table.raw())).into(),
        };
        if reached != Literal::TRUE {
            self.derivations.add(reached.atom(), literals, None, statement);
        }
        states.insert(state, reached);
        known.is_none().then_some(reached)
    }

    /// Runs the clauses of a state's call, as proofs of its head.
    pub(super) fn enter_clauses(
        &mut self,
        table: TableId,
        state: Term,
        literals: impl Iterator<Item = Literal>,
    ) {
        let literals: Literals = literals.filter(|&it| it != Literal::TRUE).collect();
        let (predicate, call) = (self.tables[table].subgoal.predicate, self.terms.arguments(state)[1]);
        for clause in self.database.candidates(&mut self.terms, predicate, call) {
            let Clause { head: called, body: goal, variables, .. } = self.database.clauses[clause];
            let mut bindings = Bindings::unbound(variables as usize);
            let head = bindings.fresh();
            let pair = self.terms.tuple([head, called]);
            if bindings.unify_apart(&mut self.terms, pair, state) {
                let literals = literals.clone();
                self.tasks.push(Task::Resume(Continuation { table, clause, head, goal, bindings, literals }));
            }
        }
    }
}
