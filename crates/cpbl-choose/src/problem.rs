//! A problem that is solved at the labels' means.

use cpbl_base::{Meter, Result};
use cpbl_compile::Techniques;
use cpbl_cpb::Estimate;
use cpbl_labels::Subspace;

use crate::component::{Maximum, Solved};
use crate::gradient::Gradient;

pub struct Problem {
    /// Of each chosen atom. `None` for one that only repeats another.
    pub names: Vec<Option<String>>,
    pub techniques: Techniques,
    /// The uncertain labels, and the means of their parameters.
    pub(crate) subspace: Subspace,
    pub(crate) means: Vec<f64>,
    pub(crate) components: Vec<Solved>,
    /// The atoms that the evidence leaves only one value. Every other is in one component.
    pub(crate) settled: Vec<(usize, bool)>,
    /// The part of the score that nothing changes.
    pub(crate) constant: f64,
}

/// The assignment with the greatest score at the labels' means.
pub struct Best {
    pub values: Vec<bool>,
    pub score: f64,
    /// To first order.
    pub standard_deviation: f64,
    /// `None` if no other assignment is possible.
    pub runner_up: Option<RunnerUp>,
}

pub struct RunnerUp {
    /// The atoms in which it differs from the best.
    pub changes: Vec<usize>,
    /// How much lower its score is, and the first-order standard deviation of that.
    pub gap: f64,
    pub standard_deviation: f64,
}

impl Problem {
    pub fn best(&self, meter: &mut Meter) -> Result<Best> {
        let (mut values, mut gradient) = (vec![false; self.names.len()], self.gradient());
        self.settled.iter().for_each(|&(atom, value)| values[atom] = value);
        for Solved { component, best, .. } in &self.components {
            component.atoms.iter().zip(&best.values).for_each(|(&atom, &value)| values[atom] = value);
            gradient.add(component, &best.values, true, meter)?;
        }
        let moments = gradient.estimate().moments;
        let mut runner_up = None;
        if let Some(&(solved, rival)) = self.runners_up().first() {
            let gap = self.gap(solved, rival, meter)?.moments;
            let atoms = solved.component.atoms.iter().zip(rival);
            let mut changes =
                Vec::from_iter(atoms.filter(|&(&atom, &it)| values[atom] != it).map(|it| *it.0));
            changes.sort_unstable();
            // Rounding can put the loser of a tie a little ahead.
            let is_tied = gap.mean <= solved.margin();
            let (standard_deviation, gap) = (gap.standard_deviation, if is_tied { 0.0 } else { gap.mean });
            runner_up = Some(RunnerUp { changes, gap, standard_deviation });
        }
        let (score, standard_deviation) = (self.constant + moments.mean, moments.standard_deviation);
        Ok(Best { values, score, standard_deviation, runner_up })
    }

    /// That of each component, nearest first.
    pub(crate) fn runners_up(&self) -> Vec<(&Solved, &[bool])> {
        let found = self.components.iter().filter_map(|it| Some((it, it.runner_up.as_ref()?)));
        let mut found: Vec<_> = found.collect();
        found.sort_by(|a, b| (a.0.best.score - a.1.score).total_cmp(&(b.0.best.score - b.1.score)));
        found.into_iter().map(|(solved, rival)| (solved, &rival.values[..])).collect()
    }

    /// How far the best assignment of a component is ahead of another.
    pub(crate) fn gap(&self, solved: &Solved, rival: &[bool], meter: &mut Meter) -> Result<Estimate> {
        let mut gradient = self.gradient();
        gradient.add(&solved.component, &solved.best.values, true, meter)?;
        gradient.add(&solved.component, rival, false, meter)?;
        Ok(gradient.estimate())
    }

    fn gradient(&self) -> Gradient<'_> {
        Gradient::new(&self.subspace, &self.means)
    }

    /// For statistics.
    pub fn size(&self) -> String {
        let components = || self.components.iter().map(|solved| &solved.component);
        let circuits = || components().flat_map(|it| &it.terms).map(|term| &term.part.circuit);
        let products: usize = circuits().map(|circuit| circuit.product_count()).sum();
        let searched = components().filter(|it| matches!(it.maximum, Maximum::Searched(_)));
        let (atoms, searched) = (self.names.len(), searched.map(|it| it.atoms.len()).sum::<usize>());
        format!("{} circuits, {products} products; {atoms} atoms, {searched} by search", circuits().count())
    }
}
