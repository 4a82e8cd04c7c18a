//! Gives atoms their variables and factors, and splits what does not fit one CPT.
//!
//! ```text
//! 0.9::fever :- flu.                    Fever is an OR of three CPTs,
//! 0.4::fever :- cold.                   each with one parent
//! 0.8::fever :- malaria.
//!
//! ok :- a, b, c, d, e, f.               Fails is an OR of six CPTs, and `ok` is the test Fails = 0
//! ```
//!
//! So a noisy-or of a thousand causes is a thousand small factors, and not one CPT of 2¹⁰⁰⁰ cells. No chain
//! or tree of partial ORs is fixed here: the plan decides how they are joined, as in Zhang and Poole's
//! heterogeneous factorisation ("Exploiting Causal Independence in Bayesian Network Inference", JAIR 1996).
//! The trade is that the atom stays binary, where a CPT could have grouped it with others.

use std::cmp::Reverse;
use std::slice;

use cpbl_base::HashMap;
use cpbl_program::{ChoiceId, Choices, Outcome};

use super::body::{Body, Tests};
use super::graph::{Cell, Factor, FactorGraph, IMPOSSIBLE, Kind, Test, Truth, Var};
use super::possible::{MOST_GENERATIONS, possible_cells};
use super::tabulate::{Atoms, Tabulation};
use crate::{Preserve, Technique, Techniques};

/// A factor graph under construction.
pub struct Definer<'p> {
    pub graph: FactorGraph<'p>,
    /// The CPT that was last tried.
    pub cpt: Tabulation,
    /// Those of the bodies that it is given.
    pub tests: Tests,
    pub techniques: Techniques,
    pub preserve: Preserve,
    /// When each outcome is drawn, for the choices that have a variable of their own.
    shared: HashMap<ChoiceId, Vec<Truth>>,
    /// When each atom of the last joint definition holds.
    truths: Vec<Truth>,
    /// Buffers.
    parents: Vec<Var>,
    set: Vec<u32>,
    cells: Vec<Cell>,
}

impl<'p> Definer<'p> {
    pub fn new(choices: &'p Choices, preserve: Preserve) -> Self {
        let (graph, techniques) = (FactorGraph::new(choices), Techniques::new());
        let (cpt, tests, shared, truths, parents, set, cells) = Default::default();
        Self { graph, cpt, tests, techniques, preserve, shared, truths, parents, set, cells }
    }

    pub fn finish(mut self) -> FactorGraph<'p> {
        self.graph.index_factors();
        self.graph
    }

    /// Fills the CPT of some atoms, and returns whether it can be had with at most so many values.
    fn fits(&mut self, parents: &[Var], atoms: &[&[Body]], most_values: usize) -> bool {
        let (graph, cpt, preserve) = (&self.graph, &mut self.cpt, self.preserve);
        let all = Atoms { bodies: atoms, tests: &self.tests, parents };
        let mut fits = |is_possible: Option<&[bool]>| {
            cpt.fill(graph, all, is_possible, preserve) && cpt.value_count as usize <= most_values
        };
        // The heads of one disjunction have no bound on their values, and seldom need the search. Other atoms do
        // even if they fit, as a cell that cannot occur would give them a value that their readers must allow for.
        let is_search_last = most_values == usize::MAX;
        if is_search_last && fits(None) {
            return true;
        }
        let generations = (1..=MOST_GENERATIONS).filter(|_| atoms.len() > 1 && parents.len() > 1);
        if generations.filter_map(|it| possible_cells(graph, parents, it)).any(|it| fits(Some(&it))) {
            self.techniques.insert(Technique::ImpossibleCells);
            return true;
        }
        !is_search_last && fits(None)
    }

    /// Defines a fact that has a coin to itself, as [`define_jointly`](Self::define_jointly) would. Most of a large
    /// program is such facts. The coin must be able to fall both ways.
    #[inline]
    pub fn define_coin(&mut self, Outcome { choice, value }: Outcome) -> Truth {
        let graph = &mut self.graph;
        let var = graph.add_variable(2, Kind::Cpt);
        graph.cells.push([Cell::Choice { choice, start: 0 }]);
        graph.cpts[var] = Some(graph.add_factor(var, []));
        Truth::Test(Test { var, set: graph.add_set(&[value]), negated: false })
    }

    /// Defines the atoms by one CPT, unless it is too large or has more than `most_values`.
    pub fn define_jointly(
        &mut self,
        parents: &[Var],
        atoms: &[&[Body]],
        most_values: usize,
    ) -> Option<&[Truth]> {
        if !self.fits(parents, atoms, most_values) {
            return None;
        }
        let count = self.cpt.value_count;
        // A function of one parent is just a set of that parent's values, whose entries are those values.
        // It needs no variable of its own, unless that would have less than half as many.
        let parent = match *parents {
            [only] if self.cpt.is_deterministic() && 2 * count >= self.graph.sizes[only] => Some(only),
            _ => None,
        };
        let var = parent.or_else(|| (count > 1).then(|| self.graph.add_variable(count, Kind::Cpt)));
        if let (None, Some(head)) = (parent, var) {
            self.graph.cpts[head] = Some(self.add_cpt(head, parents, |value| value));
            if atoms.len() > 1 {
                self.techniques.insert(Technique::GroupedAtoms);
            }
        }
        let Self { cpt, graph, truths, set, .. } = self;
        truths.clear();
        for atom in 0..atoms.len() {
            set.clear();
            for &entry in cpt.entries(atom) {
                let value = if parent.is_some() { entry } else { cpt.value_of(entry) };
                if set.last() != Some(&value) {
                    set.push(value);
                }
            }
            if set.len() > 1 {
                set.sort_unstable();
                set.dedup();
            }
            truths.push(match var.filter(|&var| !set.is_empty() && set.len() < graph.sizes[var] as usize) {
                Some(var) => Truth::Test(Test { var, set: graph.add_set(set), negated: false }),
                None => Truth::Constant(!set.is_empty()),
            });
        }
        Some(truths)
    }

    /// Adds the CPT that was last filled, with its values renamed.
    fn add_cpt(&mut self, head: Var, parents: &[Var], rename: impl Fn(u32) -> u32) -> Factor {
        let graph = &mut self.graph;
        let cell = |(choice, values): (Option<ChoiceId>, &[u32])| {
            let Some(choice) = choice else { return Cell::Value(rename(values[0])) };
            let start = graph.outcome_values.len() as u32;
            let renamed = values.iter().map(|&value| if value == IMPOSSIBLE { value } else { rename(value) });
            graph.outcome_values.extend(renamed);
            Cell::Choice { choice, start }
        };
        graph.cells.push(self.cpt.cells().map(cell));
        graph.add_factor(head, parents.iter().copied())
    }

    /// Defines one atom by as many CPTs as it takes. No choice may be in two of its bodies.
    pub fn define_alone(&mut self, bodies: &mut [Body]) -> Truth {
        match bodies {
            [] => Truth::Constant(false),
            all if all.iter().any(|body| body.test_count() == 0 && body.outcome.is_none()) => {
                Truth::Constant(true)
            }
            [body] if body.test_count() == 1 && body.outcome.is_none() => Truth::Test(self.tests[body][0]),
            [body] => {
                let mut parents = std::mem::take(&mut self.parents);
                self.tests.parents_of(slice::from_ref(body), &mut parents);
                let truth =
                    self.define_jointly(&parents, &[slice::from_ref(body)], 2).map(|truths| truths[0]);
                self.parents = parents;
                truth.unwrap_or_else(|| {
                    self.shorten(body);
                    self.define_alone(slice::from_mut(body))
                })
            }
            several => Truth::Test(self.define_or(several)),
        }
    }

    /// Bodies that read the same variables share a CPT if they fit one. Otherwise each gets its own.
    fn define_or(&mut self, bodies: &mut [Body]) -> Test {
        self.techniques.insert(Technique::SplitDisjunctions);
        let head = self.graph.add_variable(2, Kind::Or);
        // A variable with many values comes first: a run that reads it learns the most.
        let (tests, sizes) = (&self.tests, &self.graph.sizes);
        let key =
            |body: &Body| (Reverse(tests.vars(body).map(|var| sizes[var]).max()), tests.vars(body).next());
        let mut sorted: Vec<_> = bodies.iter().map(|body| (key(body), *body)).collect();
        sorted.sort_by(|(first, a), (second, b)| {
            let by_vars = first.cmp(second).then_with(|| tests.vars(a).cmp(tests.vars(b)));
            by_vars.then(a.outcome.is_some().cmp(&b.outcome.is_some()))
        });
        bodies.iter_mut().zip(sorted).for_each(|(body, (_, next))| *body = next);
        // The last body that was tabulated alone, and its CPT.
        let (mut rest, mut model) = (bodies, None);
        while let [first, others @ ..] = &*rest {
            let is_alike = |other: &&Body| self.tests.vars(first).eq(self.tests.vars(other));
            let count = 1 + others.iter().take_while(is_alike).count();
            let alike = rest.split_off_mut(..count).expect("they were counted there");
            if alike.len() > 1 && self.add_disjunct(head, alike) {
                continue;
            }
            for body in alike {
                if model.is_some_and(|(model, cpt)| self.repeat_disjunct(body, &model, cpt)) {
                    continue;
                }
                if !self.add_disjunct(head, slice::from_ref(body)) {
                    self.shorten(body);
                    let fits = self.add_disjunct(head, slice::from_ref(body));
                    assert!(fits, "a body with one test fits a CPT");
                }
                model = Some((*body, self.graph.heads.last_idx()));
            }
        }
        Test::is_one(head)
    }

    /// Adds a CPT that gives `head` 1 where one of the bodies holds. Returns false if they do not fit one.
    #[must_use]
    fn add_disjunct(&mut self, head: Var, bodies: &[Body]) -> bool {
        let mut parents = std::mem::take(&mut self.parents);
        self.tests.parents_of(bodies, &mut parents);
        let atom = Atoms { bodies: &[bodies], tests: &self.tests, parents: &parents };
        let fits = self.cpt.fill(&self.graph, atom, None, self.preserve);
        if fits {
            let holds = self.cpt.entries(0).first().map(|&entry| self.cpt.value_of(entry));
            self.add_cpt(head, &parents, |value| u32::from(Some(value) == holds));
        }
        self.parents = parents;
        fits
    }

    /// Adds a copy of the `model`'s CPT, if `body` differs from it only in which variables and which choice it has.
    /// The disjuncts of a wide OR mostly come from one clause, so that is common.
    #[must_use]
    #[inline]
    fn repeat_disjunct(&mut self, body: &Body, model: &Body, cpt: Factor) -> bool {
        let (graph, [own, other]) = (&mut self.graph, [body, model].map(|it| &self.tests[it]));
        let shape = |test: &Test| (graph.sizes[test.var], test.set, test.negated);
        let zeros = |outcome: Outcome| graph.choices.weights(outcome.choice).iter().map(|it| it.scale == 0.0);
        let is_alike = own.len() == other.len()
            && [own, other].iter().all(|tests| tests.is_sorted_by(|a, b| a.var < b.var))
            && own.iter().zip(other).all(|(a, b)| shape(a) == shape(b))
            && match (body.outcome, model.outcome) {
                (Some(a), Some(b)) => a.value == b.value && zeros(a).eq(zeros(b)),
                (a, b) => a == b,
            };
        if is_alike {
            self.cells.extend(graph.cells[cpt].iter().map(|&cell| match (cell, body.outcome) {
                (Cell::Choice { start, .. }, Some(Outcome { choice, .. })) => Cell::Choice { choice, start },
                _ => cell,
            }));
            graph.cells.push(self.cells.drain(..));
            graph.add_factor(graph.heads[cpt], own.iter().map(|test| test.var));
        }
        is_alike
    }

    /// Replaces a body's tests by the one test that none of them fails.
    fn shorten(&mut self, body: &mut Body) {
        self.techniques.insert(Technique::SplitConjunctions);
        let tests = self.tests[body].to_vec();
        let mut failures: Vec<Body> = tests.into_iter().map(|test| self.tests.body_of(!test, None)).collect();
        let fails = self.define_alone(&mut failures).test().expect("an OR of tests is a test");
        *body = self.tests.body_of(!fails, body.outcome);
    }

    /// An outcome as a test of a variable that holds the choice, so that any number of factors can read it.
    /// Written into each of their cells, the choice would be drawn once for each.
    pub fn shared_outcome(&mut self, Outcome { choice, value }: Outcome) -> Truth {
        if !self.shared.contains_key(&choice) {
            self.techniques.insert(Technique::SharedChoices);
            let drawn = |value| self.tests.body_from(self.tests.height(), Some(Outcome { choice, value }));
            let bodies: Vec<Body> = (0..self.graph.choices.weights(choice).len() as u32).map(drawn).collect();
            let atoms: Vec<&[Body]> = bodies.chunks(1).collect();
            let truths = self.define_jointly(&[], &atoms, usize::MAX).expect("a choice alone fits a CPT");
            let truths = truths.to_vec();
            self.shared.insert(choice, truths);
        }
        self.shared[&choice][value as usize]
    }
}
