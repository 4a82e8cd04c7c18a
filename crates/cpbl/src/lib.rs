//! Probabilistic logic programs with error bars.
//!
//! A [`Program`] is written in ProbLog's language, with beta distributions as labels. It is compiled
//! once to a [`Model`], which answers any number of [`Question`]s. Each [`Answer`] has a mean, a
//! variance and an interval.
//!
//! ```
//! use cpbl::{Program, Question};
//!
//! let text = "
//!     beta(2, 18)::burglary.  beta(2, 8)::earthquake.
//!     alarm :- burglary ; earthquake.
//!     query(burglary).
//! ";
//! let model = Program::new().text("alarm.pl", text).observable("alarm").compile()?;
//! let answers = model.answer(&Question::new().observe("alarm", true))?;
//! let burglary = answers.get("burglary").unwrap();
//! assert_eq!(format!("{:.4} {:.4}", burglary.mean(), burglary.variance()), "0.3571 0.0471");
//! # Ok::<(), cpbl::Error>(())
//! ```
//!
//! [`Program::decide`], [`Program::map`] and [`Program::mpe`] choose, and say how sure the choice is.
//! [`Model::relabel`] changes labels without compiling again, and [`Worlds`] evaluates a program in a
//! [`Semiring`] of your own. The default feature `cli` builds the command; a library can turn it off.

#![warn(missing_docs)]

mod answers;
mod cases;
mod choose;
mod columns;
mod convert;
mod diagnostic;
mod experiment;
mod explain;
mod files;
mod fitting;
mod ground;
mod import;
mod influence;
mod interval;
mod learn;
mod limits;
mod model;
mod optimum;
mod posterior;
mod program;
mod question;
mod report;
mod sample;
mod simulation;
mod stage;
mod worlds;

pub use crate::answers::{Answer, Answers, FittedBeta, Opinion, StandardError};
pub use crate::cases::{Case, CaseTable};
pub use crate::convert::Converted;
pub use crate::diagnostic::{Error, ErrorKind, Result, Warning};
pub use crate::experiment::{Correlation, Experiment, Findings, RandomEvidence, Score};
pub use crate::ground::GroundProgram;
pub use crate::influence::{Forecast, Influence};
pub use crate::interval::{Basis, Interval, IntervalKind, Precision, Threshold};
pub use crate::learn::{Data, Learned};
pub use crate::limits::Limits;
pub use crate::model::{Label, Model};
pub use crate::optimum::{Optimum, RunnerUp, Value};
pub use crate::posterior::{LabelUpdate, Marginal, Posterior};
pub use crate::program::Program;
pub use crate::question::{Method, Question};
pub use crate::sample::Sampler;
pub use crate::simulation::Simulation;
pub use crate::stage::Stage;
pub use crate::worlds::{Outcome, Semiring, Sums, Worlds};

/// Runs the guide's examples as tests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Guide;
