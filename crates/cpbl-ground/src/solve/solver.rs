//! The solver's state. Each technique adds its methods in a file of its own.

use cpbl_base::{Fault, HashMap, HashSet, IndexVec, Interner, Limits, Maybe, Meter, Result, Span};
use cpbl_program::{Atom, ChoiceId, Choices, Decision, DistributionId, Outcome, Rewrites};

use super::collections::Collections;
use super::columns::Columns;
use super::completion::CompletionStack;
use super::continuation::{Continuation, Task};
use super::derivations::{Derivations, Subject};
use super::evidence::Evidence;
use super::tables::{TableId, Tables};
use crate::database::{CallGraph, ClauseId, Database, GoalId, PROVED, StatementId};
use crate::host::Host;
use crate::labels::LabelBook;
use crate::rewrite::{Rewriting, Shortcuts};
use crate::term::{CAPACITY, Term, Terms, WORDS_PER_UNIT};

/// A statement's number, and then the values that tell its groundings apart.
pub type Identity = smallvec::SmallVec<[Term; 8]>;

pub struct Solver<'h> {
    pub terms: Terms,
    pub database: Database,
    pub book: LabelBook,
    pub warnings: Vec<Fault>,
    pub choices: Choices,
    pub decisions: Vec<Decision>,
    pub meter: Meter,
    pub(super) host: &'h mut dyn Host,
    pub(super) derivations: Derivations,
    pub(super) tables: Tables,
    pub(super) incomplete: CompletionStack,
    pub(super) tasks: Vec<Task>,
    /// The [`Identity`] of each choice. That of a `'$draw'` starts with `'$meta'` instead of a number.
    pub(super) identities: Interner<ChoiceId, Term>,
    /// The weights that all of a statement's groundings share, once one has been reached.
    pub(super) shared_weights: IndexVec<StatementId, Maybe<DistributionId>>,
    /// The choice of each statement that has only one grounding, once it has been reached.
    pub(super) only_choices: IndexVec<StatementId, Maybe<ChoiceId>>,
    /// The weights that `t(_, Key…)` shares among the groundings with equal keys.
    pub(super) keyed_weights: HashMap<Identity, DistributionId>,
    /// The negations that need no further warning of unbound variables.
    pub(super) checked_negations: HashSet<GoalId>,
    /// The subqueries that need no further warning of lost uncertainty.
    pub(super) checked_subqueries: HashSet<Span>,
    /// How often the program has written something, declared a label or changed itself.
    pub(super) effects: usize,
    /// Whether a negation has met an incomplete table. If none has, there is no cycle through negation.
    pub(super) has_delayed: bool,
    /// The last number that `seq/1` gave.
    pub(super) sequence: usize,
    pub(super) place: Place,
    /// How often the meter has found the solver at each goal of the user's.
    pub(super) samples: HashMap<Span, usize>,
    pub(super) calls: CallGraph,
    pub rewrites: Rewrites,
    pub rewriting: Rewriting,
    pub(super) shortcuts: Shortcuts,
    pub(super) evidence: Evidence,
    /// The atom of each outcome of a `'$draw'`.
    pub(super) drawn: HashMap<Outcome, Atom>,
    pub(super) collections: Collections,
    pub(super) columns: Columns,
    /// The goals that have matched many facts, and so may gain from an equation.
    pub(super) wide_goals: HashSet<GoalId>,
}

/// The goal that is running.
#[derive(Clone, Copy)]
pub struct Place {
    pub table: TableId,
    pub goal: GoalId,
    pub clause: Maybe<ClauseId>,
}

impl Place {
    #[inline]
    pub fn of(cont: &Continuation) -> Self {
        Self { table: cont.table, goal: cont.goal, clause: Some(cont.clause).into() }
    }
}

impl<'h> Solver<'h> {
    /// It rewrites no clauses until [`analyse`](Self::analyse).
    pub fn new(
        terms: Terms,
        mut database: Database,
        book: LabelBook,
        host: &'h mut dyn Host,
        rewriting: Rewriting,
        limits: &Limits,
    ) -> Self {
        Self {
            shared_weights: database.statements.iter().map(|_| Maybe::NONE).collect(),
            only_choices: database.statements.iter().map(|_| Maybe::NONE).collect(),
            warnings: std::mem::take(&mut database.warnings),
            terms,
            database,
            book,
            host,
            meter: limits.stage("grounding"),
            choices: Choices::default(),
            decisions: Vec::new(),
            derivations: Derivations::default(),
            tables: Tables::default(),
            incomplete: CompletionStack::default(),
            tasks: Vec::new(),
            identities: Interner::default(),
            keyed_weights: HashMap::default(),
            checked_negations: HashSet::default(),
            checked_subqueries: HashSet::default(),
            effects: 0,
            has_delayed: false,
            sequence: 0,
            place: Place { table: TableId::new(0), goal: PROVED, clause: Maybe::NONE },
            samples: HashMap::default(),
            calls: CallGraph::default(),
            rewrites: Rewrites::new(),
            rewriting,
            shortcuts: Shortcuts::default(),
            evidence: Evidence::default(),
            drawn: HashMap::default(),
            collections: Collections::default(),
            columns: Columns::default(),
            wide_goals: HashSet::default(),
        }
    }

    /// Finds the recursions and their cheaper forms. The clauses must not change after this.
    pub fn analyse(&mut self) {
        self.calls = CallGraph::new(&mut self.database, &self.terms);
        if self.rewriting != Rewriting::Never {
            self.shortcuts = Shortcuts::find(&mut self.database, &mut self.terms, &self.calls);
        }
    }

    /// Drops every table, and all that refers to one.
    pub(super) fn forget_answers(&mut self) {
        self.terms.unticked += self.tables.count() + self.terms.count() / WORDS_PER_UNIT;
        (self.tables, self.incomplete, self.columns, self.collections, self.wide_goals) = Default::default();
        self.database.forget_reads();
    }

    /// Frees what only solving needs, which makes room for the rules that are extracted.
    pub fn finish(&mut self) {
        (self.tables, self.incomplete, self.tasks, self.columns, self.evidence) = Default::default();
        self.database.drop_clauses();
    }

    /// The term that an atom stands for, if a program can name it.
    pub fn name(&self, subject: Subject) -> Option<Term> {
        match subject {
            Subject::Answer(predicate, term)
                if self.database.predicates[predicate].is_named && !self.has_lazy_argument(term) =>
            {
                Some(term)
            }
            _ => None,
        }
    }

    /// Where a goal is in the user's program; for one that the user did not write, where its table was called.
    pub(super) fn span(&self, table: TableId, goal: GoalId) -> Span {
        span(&self.database, &self.tables, table, goal)
    }

    /// Counts work that was done for the goal that is running, and fails if a limit has been reached.
    #[inline]
    pub(super) fn tick(&mut self, work: usize) -> Result<()> {
        let Self { terms, database, tables, derivations, meter, samples, place, .. } = self;
        if terms.count().max(derivations.size()).max(tables.count()) >= CAPACITY {
            return Err(full());
        }
        meter.tick(work + std::mem::take(&mut terms.unticked), || {
            *samples.entry(span(database, tables, place.table, place.goal)).or_default() += 1;
            let current = tables[place.table].subgoal.describe(database, terms);
            format!("{} calls and {} answers so far, now in {current}", tables.count(), tables.answer_count)
        })
    }

    /// The statement of the goal that is running.
    pub(super) fn statement(&self) -> Option<StatementId> {
        self.database.clauses[self.place.clause.get()?].statement
    }
}

#[cold]
fn full() -> Fault {
    Fault::limit(format!("grounding has reached {CAPACITY} terms or literals, the most there can be"))
}

fn span(database: &Database, tables: &Tables, table: TableId, goal: GoalId) -> Span {
    database.goals.get(goal).and_then(|goal| goal.span).unwrap_or(tables[table].called_at)
}
