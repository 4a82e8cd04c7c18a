//! Chosen atoms that bear on each other, with the circuits that score them and a way to their maximum.

use std::array::from_fn;

use cpbl_base::{Meter, Result};
use cpbl_circuit::{Fallback, Sweep};
use cpbl_sampling::{Draws, LANES};

use crate::maximiser::{Greatest, Maximiser};
use crate::search::{Relaxation, Search, margin};
use crate::term::{Candidate, Term};

pub enum Maximum {
    /// Of the only term.
    Compiled(Box<Maximiser>),
    Searched(Box<dyn Relaxation>),
}

pub struct Component {
    /// The position of each of its atoms among all that are chosen.
    pub atoms: Vec<usize>,
    /// Their scores add.
    pub terms: Vec<Term>,
    pub maximum: Maximum,
    /// Scores that differ by less are tied, however small they are.
    pub resolution: f64,
}

/// A component, and what is best in it at the labels' means.
pub struct Solved {
    pub component: Component,
    pub best: Candidate,
    pub runner_up: Option<Candidate>,
    /// The work that the search took, if there was one.
    pub search_work: usize,
}

/// One thread's buffers.
#[derive(Default)]
pub struct Scratch {
    pub fallback: Fallback,
    outer: Sweep<Greatest>,
    /// The work of all the searches in draws so far.
    pub search_work: usize,
}

impl Component {
    /// The two best assignments under these parameters, as far as there are any, and the work of the search for them.
    /// `None` if that would take more than `most_work`.
    pub fn best_two(
        &self,
        parameters: &[f64],
        most_work: usize,
        Scratch { fallback, .. }: &mut Scratch,
        meter: &mut Meter,
    ) -> Result<Option<(Vec<Candidate>, usize)>> {
        match &self.maximum {
            Maximum::Compiled(maximiser) => {
                let term = &self.terms[0];
                let scores =
                    term.scores(&maximiser.sources, None, |at| [parameters[at]; LANES], fallback, meter)?;
                Ok(Some((maximiser.best_two(|leaf| scores[leaf][0]), 0)))
            }
            Maximum::Searched(relaxation) => {
                let mut search = self.search(&**relaxation, parameters);
                Ok(search.best(2, None, most_work, fallback, meter)?.map(|found| (found, search.work)))
            }
        }
    }

    fn search<'a>(&'a self, relaxation: &'a dyn Relaxation, parameters: &[f64]) -> Search<'a> {
        Search::new(relaxation, &self.terms, parameters, self.atoms.len(), self.resolution)
    }
}

impl Solved {
    /// Scores that differ from the best by no more are tied with it.
    pub fn margin(&self) -> f64 {
        margin(self.best.score, self.component.resolution)
    }

    /// The work of one batch of [`scores`](Self::scores).
    pub fn scoring_work(&self) -> usize {
        let passes: usize = self.component.terms.iter().map(Term::work).sum();
        match &self.component.maximum {
            Maximum::Compiled(maximiser) => passes + maximiser.work(),
            Maximum::Searched(_) => 2 * passes,
        }
    }

    /// In each draw, the score of the best assignment given the evidence, and by how much another beats it.
    /// A search for that other is made only if `may_search`. Without it the lead is 0.
    pub fn scores(
        &self,
        draws: &[Draws],
        may_search: bool,
        Scratch { fallback, outer, search_work }: &mut Scratch,
        meter: &mut Meter,
    ) -> Result<[Draws; 2]> {
        let Self { component: Component { terms, maximum, resolution, .. }, best, .. } = self;
        let (drawn, mut own, mut leads) = (|at: usize| draws[at], [0.0; LANES], [0.0; LANES]);
        let mut of_evidence = [0.0; LANES];
        match maximum {
            Maximum::Compiled(maximiser) => {
                // The root of a circuit with utilities sums over strategies, which means nothing.
                let root = terms[0].payoffs.is_none().then_some(terms[0].part.circuit.root());
                let nodes = Vec::from_iter(maximiser.sources.iter().copied().chain(root));
                let mut scores = terms[0].scores(&nodes, None, drawn, fallback, meter)?;
                of_evidence = root.and_then(|_| scores.pop()).unwrap_or(of_evidence);
                let [score, most] = maximiser.contest(&best.values, &scores, outer);
                (own, leads) = (score, from_fn(|lane| most[lane] - score[lane]));
            }
            Maximum::Searched(relaxation) => {
                for term in terms {
                    let (root, allowed) =
                        ([term.part.circuit.root()], term.allowed(|it| Some(best.values[it])));
                    add(&mut own, term.scores(&root, Some(&allowed), drawn, fallback, meter)?[0]);
                    if term.payoffs.is_none() {
                        add(&mut of_evidence, term.scores(&root, None, drawn, fallback, meter)?[0]);
                    }
                }
                for lane in (0..LANES).filter(|_| may_search) {
                    let parameters: Vec<f64> = draws.iter().map(|draw| draw[lane]).collect();
                    let incumbent = Candidate { values: best.values.clone(), score: own[lane] };
                    let mut search = self.component.search(&**relaxation, &parameters);
                    let found = search.best(1, Some(incumbent), usize::MAX, fallback, meter)?;
                    leads[lane] = found.expect("its work has no bound")[0].score - own[lane];
                    *search_work += search.work;
                }
            }
        }
        let lead = |lane: usize| if leads[lane] > margin(own[lane], *resolution) { leads[lane] } else { 0.0 };
        Ok([from_fn(|lane| own[lane] - of_evidence[lane]), from_fn(lead)])
    }
}

pub fn add(sums: &mut Draws, terms: Draws) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
}
