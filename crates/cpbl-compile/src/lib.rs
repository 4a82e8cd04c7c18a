//! Compiles a ground program to d-DNNF.
//!
//! The main method is variable elimination on tables whose entries are circuit nodes, so that
//! the trace of the elimination is the circuit (Chavira and Darwiche, "Compiling Bayesian Networks
//! Using Variable Elimination", IJCAI 2007). That is Shannon expansion with caching, run from the
//! leaves up: a table is the cache of one separator, and has a row only for values that can occur.
//!
//! | Step | Module | Makes |
//! |---|---|---|
//! | simplify | `simplify` | the same program with smaller cycles and tables |
//! | | `proofs` | circuits for the modules whose proofs exclude each other, and the program without them |
//! | factor | `factor` | many-valued variables and small factors, with the evidence propagated |
//! | | `split` | subproblems that are compiled alone |
//! | plan | `encode` | a sparse table for each factor of a subproblem |
//! | | `plan` | a tree of joins over those tables, with an estimate of its work |
//! | execute | `execute` | the circuits, from whichever executor finishes first |
//!
//! `docs/architecture.md` follows one program through these steps, and has the glossary.
//!
//! This crate is internal. Its interface changes without notice; use the `cpbl` crate.

mod encode;
mod execute;
mod factor;
mod forced;
mod part;
mod plan;
mod preserve;
mod proofs;
mod residual;
mod simplify;
mod split;
mod subproblem;
mod table;
mod technique;
#[cfg(test)]
mod tests;
mod work;

use cpbl_base::{Limits, Meter, Result};
use cpbl_circuit::Compiled;
use cpbl_program::GroundProgram;

use crate::factor::Grouper;
pub use crate::forced::Forced;
pub use crate::preserve::Preserve;
use crate::simplify::Simplified;
pub use crate::technique::{Technique, Techniques};

/// The program's circuits, and the techniques that made them.
pub fn compile(
    program: &GroundProgram,
    preserve: Preserve,
    limits: &Limits,
) -> Result<(Compiled, Techniques)> {
    compile_with(program, preserve, None, limits)
}

/// Like [`compile`], but a test may force the choices that estimates would make.
pub fn compile_with(
    program: &GroundProgram,
    preserve: Preserve,
    forced: Option<Forced>,
    limits: &Limits,
) -> Result<(Compiled, Techniques)> {
    let (meter, mut techniques) = (&mut limits.stage("compiling"), Techniques::new());
    let simplified = simplify::simplify(program, preserve, &mut techniques);
    let mut grouper = Grouper::new(&simplified, preserve);
    // Where all atoms fit CPTs, those already know which exclude each other.
    let is_forced = forced.is_some_and(|it| it.sums_proofs);
    if (is_forced || grouper.meets_misfits(meter)?)
        && let Some(summed) = proofs::sum(&simplified, preserve, is_forced, meter)?
    {
        drop(grouper);
        techniques.insert(Technique::SummedProofs);
        let rest = Simplified::new(&summed.program);
        let mut compiled = eliminate(Grouper::new(&rest, preserve), forced, &mut techniques, meter)?;
        summed.graft(&mut compiled.parts, meter)?;
        return Ok((compiled, techniques));
    }
    Ok((eliminate(grouper, forced, &mut techniques, meter)?, techniques))
}

/// The steps from factoring on.
fn eliminate(
    grouper: Grouper,
    forced: Option<Forced>,
    techniques: &mut Techniques,
    meter: &mut Meter,
) -> Result<Compiled> {
    let program = grouper.program.original;
    let Some(factored) = factor::factor(grouper, techniques, meter)? else { return Ok(impossible(program)) };
    let subproblems = split::split(&factored, forced, techniques, meter)?;
    let results = execute::execute_all(&subproblems, forced, meter)?;

    let settled = |truths: &[factor::Truth]| truths.iter().map(|truth| truth.constant()).collect();
    let mut compiled = Compiled {
        parts: Vec::new(),
        settled_queries: settled(&factored.queries),
        settled_observables: settled(&factored.observables),
    };
    for circuits in results {
        compiled.parts.extend(circuits.parts);
        techniques.extend(circuits.techniques);
    }
    debug_assert!(answers_each_query_once(&compiled));
    Ok(compiled)
}

/// What a program compiles to if no world agrees with its evidence.
fn impossible(program: &GroundProgram) -> Compiled {
    Compiled {
        parts: vec![part::without_models()],
        settled_queries: vec![Some(false); program.queries.len()],
        settled_observables: vec![Some(false); program.observables.len()],
    }
}

/// Whether each query is either settled or in exactly one part.
fn answers_each_query_once(compiled: &Compiled) -> bool {
    let mut answers: Vec<usize> = compiled.settled_queries.iter().map(|it| it.is_some().into()).collect();
    compiled.parts.iter().flat_map(|part| &part.queries).for_each(|&(query, _)| answers[query] += 1);
    answers.iter().all(|&count| count == 1)
}
