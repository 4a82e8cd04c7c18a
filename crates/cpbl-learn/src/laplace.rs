//! Newton's method to the peak, and the Gaussian in logits that has the posterior's curvature there.
//!
//! For a Dirichlet of strength s that Gaussian would give the variance m(1−m)/s. The information of one
//! more observation is added to each label, which makes it the exact m(1−m)/(s+1).

use std::ops::Range;

use cpbl_base::{Fault, Result};
use cpbl_labels::Labels;
use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use crate::em::{self, State};
use crate::likelihood::Likelihood;
use crate::missing;
use crate::space::Space;

/// The peak is reached when Newton's step is fewer standard deviations than this.
const TOLERANCE: f64 = 1e-4;
const MOST_STEPS: usize = 100;
const MOST_HALVINGS: i32 = 30;
/// The most that one step moves a logit.
const LONGEST_STEP: f64 = 2.0;
/// How many square matrices are alive at once.
const MATRICES: usize = 7;

/// Coordinates for the labels that are correlated: the logarithm of each parameter over its label's largest.
#[derive(Default)]
pub struct Chart {
    pub members: Vec<Member>,
    /// The parameter of each coordinate.
    pub parameters: Vec<usize>,
}

pub struct Member {
    pub label: usize,
    /// The parameter that has no coordinate.
    pub reference: usize,
    pub coordinates: Range<usize>,
}

impl Chart {
    fn new(space: &Space, state: &State) -> Self {
        let mut chart = Self::default();
        for label in
            (0..space.blocks.len()).filter(|&label| space.is_tied[label] || state.is_open(space, label))
        {
            let (block, first) = (space.blocks[label].clone(), chart.parameters.len());
            let larger = |a: usize, b: usize| if state.point[b] > state.point[a] { b } else { a };
            let reference = block.clone().fold(block.start, larger);
            chart.parameters.extend(block.filter(|&parameter| parameter != reference));
            chart.members.push(Member { label, reference, coordinates: first..chart.parameters.len() });
        }
        chart
    }

    /// Each coordinate, as its parameter and its reference.
    fn ratios(&self) -> impl Iterator<Item = (&Member, usize)> {
        self.members.iter().flat_map(|it| {
            self.parameters[it.coordinates.clone()].iter().map(move |&parameter| (it, parameter))
        })
    }

    fn logits(&self, point: &[f64]) -> DVector<f64> {
        let logits =
            self.ratios().map(|(member, parameter)| (point[parameter] / point[member.reference]).ln());
        DVector::from_iterator(self.parameters.len(), logits)
    }

    /// Adds diag θ − θθᵀ, which is the information in one observation of a label, `times` times.
    pub fn add_information(&self, matrix: &mut DMatrix<f64>, member: &Member, point: &[f64], times: f64) {
        for row in member.coordinates.clone() {
            for column in member.coordinates.clone() {
                let (a, b) = (point[self.parameters[row]], point[self.parameters[column]]);
                matrix[(row, column)] += times * a * (f64::from(row == column) - b);
            }
        }
    }

    /// A row for each parameter of each member: the coordinates, and then the references.
    fn rows(&self, parameters: usize) -> Vec<Option<usize>> {
        let mut rows = vec![None; parameters];
        let references = self.members.iter().map(|member| &member.reference);
        self.parameters
            .iter()
            .chain(references)
            .enumerate()
            .for_each(|(row, &parameter)| rows[parameter] = Some(row));
        rows
    }

    /// Turns [`rows`](Self::rows) of counts into rows of scores: a parameter's count less its share of its label's.
    fn scores(&self, counts: &DMatrix<f64>, point: &[f64]) -> DMatrix<f64> {
        let mut scores = counts.rows(0, self.parameters.len()).into_owned();
        for (mut scores, counts) in scores.column_iter_mut().zip(counts.column_iter()) {
            for (reference, Member { coordinates, .. }) in (self.parameters.len()..).zip(&self.members) {
                let total = counts[reference] + coordinates.clone().map(|row| counts[row]).sum::<f64>();
                coordinates.clone().for_each(|row| scores[row] -= point[self.parameters[row]] * total);
            }
        }
        scores
    }

    /// Turns the rows of a covariance from logits into probabilities.
    fn unfold_rows(&self, matrix: &mut DMatrix<f64>, point: &[f64]) {
        for mut column in matrix.column_iter_mut() {
            for Member { coordinates, .. } in &self.members {
                let mean: f64 =
                    coordinates.clone().map(|row| point[self.parameters[row]] * column[row]).sum();
                coordinates
                    .clone()
                    .for_each(|row| column[row] = point[self.parameters[row]] * (column[row] - mean));
            }
        }
    }
}

/// The prior of the labels whose covariances the program states: the Gaussian in logits that has them.
struct TiedPrior {
    centre: DVector<f64>,
    /// Zero for the other labels.
    precision: DMatrix<f64>,
}

impl TiedPrior {
    fn new(space: &Space, chart: &Chart, labels: &Labels) -> Result<Option<Self>> {
        let tied: Vec<_> = chart.ratios().enumerate().filter(|(_, it)| space.is_tied[it.0.label]).collect();
        if tied.is_empty() {
            return Ok(None);
        }
        let parameters = space.subspace.parameters();
        let relative = |a: usize, b: usize| labels.relative_covariance(parameters[a], parameters[b]);
        let covariance = DMatrix::from_fn(tied.len(), tied.len(), |row, column| {
            let [(a, r), (b, s)] =
                [tied[row].1, tied[column].1].map(|(member, parameter)| (parameter, member.reference));
            relative(a, b) - relative(a, s) - relative(r, b) + relative(r, s)
        });
        // Perfectly correlated labels have no precision matrix, and nearly perfect ones stand in for them.
        let scale = covariance.diagonal().add_scalar(1e-12);
        let inverse = damped(&(covariance + DMatrix::from_diagonal(&scale) * 1e-9), &scale)?.0.inverse();
        let mut precision = DMatrix::zeros(chart.parameters.len(), chart.parameters.len());
        for (column, &(b, _)) in tied.iter().enumerate() {
            tied.iter().enumerate().for_each(|(row, &(a, _))| precision[(a, b)] = inverse[(row, column)]);
        }
        Ok(Some(Self { centre: chart.logits(&space.alphas), precision }))
    }
}

/// Factors a matrix after adding the least multiple of `scale` to its diagonal that makes it positive
/// definite. Also says whether that was none.
fn damped(matrix: &DMatrix<f64>, scale: &DVector<f64>) -> Result<(Cholesky<f64, Dyn>, bool)> {
    let attempt = |damping: f64| {
        let mut matrix = matrix.clone();
        matrix.set_diagonal(&(matrix.diagonal() + scale * damping));
        Some((matrix.cholesky()?, damping == 0.0))
    };
    [0.0].into_iter().chain((-7..12).map(|power| 10f64.powi(power))).find_map(attempt).ok_or_else(|| {
        Fault::new("the labels are too extreme for their covariance to be computed")
            .help("give the labels that are all but certain a plain probability")
    })
}

pub struct Peak {
    pub state: State,
    pub chart: Chart,
    /// Of the parameters that have a coordinate.
    pub covariance: DMatrix<f64>,
    /// For each coordinate, its variance over what it would be if all the others were known.
    pub inflation: DVector<f64>,
    pub converged: bool,
}

struct Surface<'a> {
    space: &'a Space,
    chart: Chart,
    tied: Option<TiedPrior>,
}

pub fn peak(likelihood: &mut Likelihood, labels: &Labels, mut state: State) -> Result<Peak> {
    let space = likelihood.space;
    let chart = Chart::new(space, &state);
    let size = chart.parameters.len();
    let bytes = (size + chart.members.len()).saturating_pow(2).saturating_mul(MATRICES * size_of::<f64>());
    likelihood.meter.reserve(bytes, || format!("the covariance of {size} parameters"))?;
    let surface = Surface { space, tied: TiedPrior::new(space, &chart, labels)?, chart };
    let mut steps = 0..MOST_STEPS;
    let (mut curvature, scale, converged) = loop {
        let (slope, curvature, scale) = surface.expand(likelihood, &state)?;
        let (factor, is_peak) = damped(&curvature, &scale)?;
        let step = factor.solve(&slope);
        if step.dot(&slope) < TOLERANCE * TOLERANCE {
            break (curvature, scale, is_peak);
        }
        match steps.next().map(|_| surface.advance(likelihood, &state, &step)).transpose()?.flatten() {
            Some(higher) => state = higher,
            None => break (curvature, scale, false),
        }
    };
    let chart = surface.chart;
    for member in chart.members.iter().filter(|member| !space.is_tied[member.label]) {
        chart.add_information(&mut curvature, member, &state.point, 1.0);
    }
    let mut covariance = damped(&curvature, &scale)?.0.inverse();
    let inflation = covariance.diagonal().component_mul(&curvature.diagonal());
    chart.unfold_rows(&mut covariance, &state.point);
    covariance.transpose_mut();
    chart.unfold_rows(&mut covariance, &state.point);
    Ok(Peak { state, chart, covariance, inflation, converged })
}

impl Surface<'_> {
    /// The log posterior.
    fn height(&self, state: &State) -> f64 {
        let Some(TiedPrior { centre, precision }) = &self.tied else { return state.height };
        let tied = (0..self.space.blocks.len()).filter(|&label| self.space.is_tied[label]);
        let offset = self.chart.logits(&state.point) - centre;
        state.height
            - tied.map(|label| self.space.log_prior(label, &state.point)).sum::<f64>()
            - 0.5 * offset.dot(&(precision * &offset))
    }

    /// The log posterior's gradient, its negated Hessian, and that matrix's diagonal if the data were complete.
    fn expand(
        &self,
        likelihood: &mut Likelihood,
        state: &State,
    ) -> Result<(DVector<f64>, DMatrix<f64>, DVector<f64>)> {
        let (Self { space, chart, .. }, point) = (self, &state.point);
        let (size, alphas) = (chart.parameters.len(), state.alphas(space));
        let (mut slope, mut curvature) = (DVector::zeros(size), DMatrix::zeros(size, size));
        for member in &chart.members {
            let counts = if space.is_tied[member.label] { &state.tally.expected } else { &alphas };
            let total: f64 = counts[space.blocks[member.label].clone()].iter().sum();
            for (row, &parameter) in
                member.coordinates.clone().zip(&chart.parameters[member.coordinates.clone()])
            {
                slope[row] = counts[parameter] - total * point[parameter];
            }
            chart.add_information(&mut curvature, member, point, total);
        }
        if let Some(TiedPrior { centre, precision }) = &self.tied {
            slope -= precision * (chart.logits(point) - centre);
            curvature += precision;
        }
        let scale = curvature.diagonal();
        if size > 0 {
            let counts =
                missing::covariance(likelihood, point, &chart.rows(point.len()), size + chart.members.len())?;
            curvature -= chart.scores(&chart.scores(&counts, point).transpose(), point);
        }
        Ok((slope, curvature, scale))
    }

    /// Takes as much of a step as goes up, if any does.
    fn advance(
        &self,
        likelihood: &mut Likelihood,
        from: &State,
        step: &DVector<f64>,
    ) -> Result<Option<State>> {
        let whole = (LONGEST_STEP / step.amax()).min(1.0);
        for share in (0..MOST_HALVINGS).map(|halvings| whole * 0.5f64.powi(halvings)) {
            let mut logs: Vec<f64> = from.point.iter().map(|parameter| parameter.ln()).collect();
            self.chart
                .parameters
                .iter()
                .zip(step)
                .for_each(|(&parameter, step)| logs[parameter] += share * step);
            let state = State::at(likelihood, self.space.exponentiated(logs))?;
            // A straight step leaves a curved ridge, and EM leads back onto it. It knows only Dirichlet priors.
            let state = em::climb(likelihood, state, if self.tied.is_none() { 2 } else { 0 })?;
            if em::is_no_lower(self.height(&state), self.height(from)) {
                return Ok(Some(state));
            }
        }
        Ok(None)
    }
}
