//! What a program's `utility/2` clauses say that each literal is worth.

use cpbl_base::{Fault, HashMap, HashSet, Result, Span};
use cpbl_program::{Literal, Target};

use super::targets::{answers_of, targets};
use crate::database::USER;
use crate::labels::number;
use crate::solve::Solver;
use crate::term::{Term, Terms};

/// Each literal that has a utility, and that utility. Their literals are added to `roots`.
pub fn utilities(solver: &mut Solver, roots: &mut Vec<Literal>) -> Result<(Vec<Target>, Vec<f64>)> {
    let name = solver.terms.atom("utility");
    let predicate = solver.database.predicate(name, 2, USER);
    let (mut found, mut values, mut stated) = (Vec::new(), Vec::new(), HashSet::default());
    for id in solver.database.predicates[predicate].clauses.clone() {
        let (clause, span) = (solver.database.clauses[id], solver.database.span_of(id));
        let answers = answers_of(solver, id)?;
        // In `utility(bet(X), -X) :- bet(X)`, the body only lists the instances.
        let body = clause.statement.map(|statement| solver.database.statements[statement].body);
        let lists_instances = body == Some(solver.terms.arguments(clause.head)[0]);
        if !lists_instances && answers.iter().any(|answer| answer.literal != Literal::TRUE) {
            solver.warnings.push(
                Fault::new(
                    "this utility is uncertain, but it is taken to count in every world, as in ProbLog",
                )
                .at(span, "this clause")
                .help("define an atom for the literal and its condition together, and give that the utility"),
            );
        }
        for answer in answers.into_iter().filter(|answer| stated.insert(answer.term)) {
            let [literal, value] = [0, 1].map(|at| solver.terms.arguments(answer.term)[at]);
            let value = amount(&solver.terms, value, span)?;
            found.extend(targets(solver, vec![(literal, true, span)], None, roots)?);
            values.resize(found.len(), value);
        }
    }
    if stated.is_empty() {
        return Err(Fault::new("the program has no utility, so there is nothing to decide by").help(
            "say what an outcome or a decision is worth, as in `utility(dry, 60). utility(umbrella, -2).`",
        ));
    }
    if values.iter().map(|value| value.abs()).sum::<f64>() > LARGEST_TOTAL {
        return Err(Fault::new(format!(
            "the utilities are too large: together they exceed {LARGEST_TOTAL:e}"
        ))
        .help("state them in a larger unit; to forbid an outcome, deny it as evidence"));
    }
    solver.warnings.extend(stated_twice(&solver.terms, &found));
    Ok((found, values))
}

/// Variances are squares of utilities, and must be floats too.
const LARGEST_TOTAL: f64 = 1e100;

fn amount(terms: &Terms, value: Term, span: Span) -> Result<f64> {
    number(terms, value).ok().filter(|value| value.is_finite()).ok_or_else(|| {
        Fault::new(format!("a utility must be a finite number, not `{}`", terms.brief(value)))
            .at(span, "this utility")
            .help("write the literal and then the number, as in `utility(dry, 60).`; a body may compute it")
    })
}

fn stated_twice(terms: &Terms, found: &[Target]) -> Option<Fault> {
    let mut firsts = HashMap::default();
    let (second, first) =
        found.iter().find_map(|it| Some((it, firsts.insert((it.atom, it.is_positive), it.span)?)))?;
    let message = format!("`{}` has several utilities, which are added", terms.brief(second.atom.into()));
    let fault = Fault::new(message).at(second.span, "the second");
    let fault = if first == second.span { fault } else { fault.at(first, "the first") };
    Some(fault.help("ProbLog keeps only the last: to agree with it, give one utility with the sum"))
}
