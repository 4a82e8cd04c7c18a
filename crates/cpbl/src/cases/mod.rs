//! Compile once, ask many times: every query for each of many rows of evidence.

mod table;

use std::sync::Arc;

use cpbl_base::{Fault, FaultKind, parallel};
use cpbl_cpb::{Detail, Estimate, Estimates};

pub use self::table::CaseTable;
use crate::fitting::Fitting;
use crate::{Answers, IntervalKind, Method, Model, Question, Result, Warning};

/// The value of each observable, or `None` for a row that contradicts itself.
type Observed = Option<Vec<Option<bool>>>;

/// What one row of evidence gives. If no world agrees with the row, it has no answers.
#[derive(Clone, Debug)]
pub struct Case {
    ids: Vec<String>,
    table_warning: Option<Warning>,
    found: Found,
}

#[derive(Clone, Debug)]
enum Found {
    Impossible,
    /// An interval costs more than a mean and a variance, so it is fitted only on request.
    Estimates(Estimates, Arc<Shared>),
    Answers(Box<Answers>),
}

/// What the cases of one question have in common.
#[derive(Debug)]
struct Shared {
    atoms: Vec<String>,
    method: Method,
    fitting: Fitting,
}

impl Case {
    /// The row's cells in the [`id_columns`](crate::CaseTable::id_columns) of its table, if it is from one.
    pub fn ids(&self) -> &[String] {
        &self.ids
    }

    /// What was doubtful in reading its [table](CaseTable), such as the encoding. Only one case has each warning.
    pub fn table_warning(&self) -> Option<&Warning> {
        self.table_warning.as_ref()
    }

    /// Whether some world agrees with the row.
    pub fn is_possible(&self) -> bool {
        !matches!(self.found, Found::Impossible)
    }

    /// The natural logarithm of the probability of all the evidence; −∞ if it is impossible.
    pub fn evidence_log_probability(&self) -> f64 {
        match &self.found {
            Found::Impossible => f64::NEG_INFINITY,
            Found::Estimates(estimates, _) => estimates.log_evidence,
            Found::Answers(answers) => answers.evidence_log_probability(),
        }
    }

    /// The mean and the variance of each of the model's [`queries`](Model::queries); none if the row is impossible.
    pub fn moments(&self) -> impl Iterator<Item = (f64, f64)> {
        let (estimates, answers) = match &self.found {
            Found::Impossible => (&[][..], &[][..]),
            Found::Estimates(estimates, _) => (&estimates.queries[..], &[][..]),
            Found::Answers(answers) => (&[][..], answers.queries()),
        };
        let estimates = estimates.iter().map(|it| (it.moments.mean, it.moments.variance()));
        estimates.chain(answers.iter().map(|it| (it.mean(), it.variance())))
    }

    /// All that [`Model::answer`] gives for the row, but for the model's warnings and the stages.
    /// Each call fits the intervals anew.
    pub fn answers(&self) -> Option<Answers> {
        match &self.found {
            Found::Impossible => None,
            Found::Estimates(estimates, shared) => Some(shared.answers(estimates)),
            Found::Answers(answers) => Some(Answers::clone(answers)),
        }
    }
}

impl Shared {
    fn answers(&self, estimates: &Estimates) -> Answers {
        let answer = |(atom, it): (&String, &Estimate)| self.fitting.answer(atom.clone(), it.moments, None);
        let queries = self.atoms.iter().zip(&estimates.queries).map(answer).collect();
        Answers::new(self.method, estimates.log_evidence, queries)
    }
}

impl Model {
    /// Answers every query once for each row, with eight rows in one pass and the passes on threads.
    ///
    /// A row has a value for each of the [`observable`](crate::Program::observable) `atoms`, or `None`
    /// where it is unobserved. The question's own observations hold in every row. An impossible row is
    /// not an error, and no row is [`probe`](Question::probe)d.
    ///
    /// CPB's intervals are the fitted ones, unless the question asks for [calibrated](Question::interval) ones.
    /// Those, explanations, covariances and methods other than `cpb` and `prob` take each row on its own.
    ///
    /// ```
    /// use cpbl::{Program, Question};
    ///
    /// let text = "beta(2, 8)::rain. beta(3, 7)::hose. wet :- rain ; hose. query(rain).";
    /// let model = Program::new().text("lawn.pl", text).observable("wet").observable("hose").compile()?;
    /// let rows = [[Some(true), None], [Some(true), Some(true)], [Some(false), Some(true)]];
    /// let cases = model.answer_cases(&Question::new(), &["wet", "hose"], rows)?;
    /// let (mean, _variance) = cases[0].moments().next().unwrap();
    /// assert_eq!(format!("{mean:.4}"), "0.4545");
    /// assert!(cases[1].is_possible() && !cases[2].is_possible());
    /// # Ok::<(), cpbl::Error>(())
    /// ```
    pub fn answer_cases(
        &self,
        question: &Question,
        atoms: &[impl AsRef<str>],
        rows: impl IntoIterator<Item = impl AsRef<[Option<bool>]>>,
    ) -> Result<Vec<Case>> {
        let error = |fault| self.ground.error(fault);
        let positions = atoms.iter().map(|atom| self.observable(atom.as_ref()));
        let positions = positions.collect::<Result<Vec<_>, _>>().map_err(error)?;
        let common = self.observed(&question.observations).map_err(error)?;
        let read = |(number, row): (usize, &[Option<bool>])| {
            if row.len() != positions.len() {
                let (found, wanted) = (row.len(), positions.len());
                let message = format!("row {number} has {found} values, but there are {wanted} atoms");
                return Err(error(Fault::new(message).help("give each atom a value, or none")));
            }
            let mut observed = Some(common.clone());
            let stated = positions.iter().zip(row).filter_map(|(&position, &value)| Some((position, value?)));
            stated.for_each(|(position, value)| observe(&mut observed, position, value));
            Ok(observed)
        };
        let rows = (1..).zip(rows).map(|(number, row)| read((number, row.as_ref())));
        self.cases(question, rows.collect::<Result<_>>()?).map_err(error)
    }

    /// The rows already hold the question's own observations.
    fn cases(&self, question: &Question, rows: Vec<Observed>) -> cpbl_base::Result<Vec<Case>> {
        question.check()?;
        let question =
            &question.clone().interval(question.interval.unwrap_or(IntervalKind::Fitted)).probe(false);
        let needs_more = question.needs_slopes()
            || question.is_calibrated()
            || !matches!(question.method, Method::Cpb | Method::Prob);
        let detail =
            if needs_more || question.method == Method::Prob { Detail::Means } else { Detail::Variances };
        let is_consistent: Vec<bool> = rows.iter().map(Option::is_some).collect();
        let rows: Vec<_> = rows.into_iter().flatten().collect();
        let by_cases = || cpbl_cpb::by_cases(self.task(question, &[])?, &rows, detail);
        let found: Vec<Found> = if question.method == Method::Simulate {
            // Each row has the threads to itself, and no circuit says beforehand whether it is possible.
            let answer = |row: &Vec<_>| match self.case(question, row) {
                Err(fault) if fault.kind == FaultKind::ImpossibleEvidence => Ok(Found::Impossible),
                other => other,
            };
            rows.iter().map(answer).collect::<Result<_, _>>()?
        } else if needs_more {
            let estimates = by_cases()?;
            let possible = rows.iter().zip(&estimates).map(|(row, it)| it.is_some().then_some(&row[..]));
            self.one_by_one(question, &possible.collect::<Vec<_>>())?
        } else {
            let (atoms, fitting) = (self.queries().collect(), Fitting::new(question, self.ground.prior));
            let shared = Arc::new(Shared { atoms, method: question.method, fitting });
            let keep = |estimates| Found::Estimates(estimates, shared.clone());
            by_cases()?.into_iter().map(|it| it.map_or(Found::Impossible, keep)).collect()
        };
        let mut found = found.into_iter();
        let case = |is_consistent: bool| Case {
            ids: Vec::new(),
            table_warning: None,
            found: if is_consistent {
                found.next().expect("each consistent row was asked")
            } else {
                Found::Impossible
            },
        };
        Ok(is_consistent.into_iter().map(case).collect())
    }

    /// Asks a question of its own for each row that is possible.
    fn one_by_one(
        &self,
        question: &Question,
        rows: &[Option<&[Option<bool>]>],
    ) -> cpbl_base::Result<Vec<Found>> {
        let work = rows.len().saturating_mul(self.compiled(&question.limits.0)?.node_count());
        parallel::map(
            rows,
            work,
            || (),
            |(), row| row.map_or(Ok(Found::Impossible), |row| self.case(question, row)),
        )
    }

    fn case(&self, question: &Question, row: &[Option<bool>]) -> cpbl_base::Result<Found> {
        let mut answers = self.answer_given(question, row)?;
        answers.stages.clear();
        Ok(Found::Answers(Box::new(answers)))
    }
}

fn observe(observed: &mut Observed, position: usize, value: bool) {
    if observed.as_mut().is_some_and(|row| row[position].replace(value) == Some(!value)) {
        *observed = None;
    }
}
