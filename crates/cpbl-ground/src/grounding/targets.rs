//! From the queries and the evidence that a program states to the literals that answer them.

use cpbl_base::{Fault, HashMap, Result, Span};
use cpbl_program::{Literal, Target};

use crate::database::{ClauseId, PROVED, USER};
use crate::solve::{Answer, Solver};
use crate::term::{Bindings, Term, atom};

/// Labels are numbered as they are met, and samples go by those numbers. So the evidence is solved in the order of the
/// text, unless this many observations stand behind a recursion that they might prune. Not tuned.
const WORTH_REORDERING: usize = 6;

/// A goal that is asked about, whether it is wanted true, and where.
pub type Request = (Term, bool, Span);

/// The instances of one clause's head that it can prove.
pub fn answers_of(solver: &mut Solver, id: ClauseId) -> Result<Vec<Answer>> {
    match solver.database.clauses[id] {
        clause if clause.body == PROVED => Ok(vec![Answer::certain(clause.head)]),
        _ => solver.solve_clause(id, solver.database.span_of(id)),
    }
}

/// What the program's `query/1`, `evidence/1` or `evidence/2` clauses ask for.
pub fn stated(solver: &mut Solver, name: Term, arity: usize) -> Result<Vec<Request>> {
    let predicate = solver.database.predicate(name, arity, USER);
    let mut requests = Vec::new();
    for id in solver.database.predicates[predicate].clauses.clone() {
        let (answers, span) = (answers_of(solver, id)?, solver.database.span_of(id));
        if name == atom::EVIDENCE && answers.iter().any(|answer| answer.literal != Literal::TRUE) {
            let warning = Fault::new(
                "the body of this rule is uncertain, but its evidence is taken to hold in every world",
            )
            .at(span, "this rule");
            solver.warnings.push(
                warning.help("to observe an implication, define an atom for it and give that as evidence"),
            );
        }
        for answer in answers {
            let arguments = solver.terms.arguments(answer.term);
            let value = match arguments.get(1).map_or("true", |&value| solver.terms.name(value)) {
                "true" => true,
                "false" => false,
                "none" => continue,
                _ => {
                    let message =
                        format!("evidence is `true` or `false`, not `{}`", solver.terms.brief(arguments[1]));
                    return Err(Fault::new(message)
                        .at(span, "this evidence")
                        .help("put the value in the atom, as in `evidence(sky(rain), true).`"));
                }
            };
            requests.push((arguments[0], value, span));
        }
    }
    Ok(requests)
}

/// Solves the evidence and tells the solver of it.
pub fn observe(solver: &mut Solver, evidence: &[Request]) -> Result<()> {
    let mut ground: Vec<_> =
        evidence.iter().filter(|request| request.0.is_ground()).map(|&it| unsigned(solver, it)).collect();
    let late =
        ground.iter().map(|it| solver.leads_to_recursion(it.0)).skip_while(|&it| !it).filter(|&it| !it);
    if late.count() >= solver.rewriting.threshold(WORTH_REORDERING) {
        ground.sort_by_cached_key(|&(goal, ..)| solver.leads_to_recursion(goal));
    }
    for (goal, is_positive, span) in ground {
        if let [only] = solver.solve(goal, span)?[..] {
            solver.observe(only.literal.signed(is_positive));
        }
    }
    Ok(())
}

/// The same request, for a goal that is not a negation.
fn unsigned(solver: &Solver, (mut goal, mut is_positive, span): Request) -> Request {
    while let Some(negated) = solver.terms.negated(goal) {
        (goal, is_positive) = (negated, !is_positive);
    }
    (goal, is_positive, span)
}

/// Solves the requests, and adds the literal of each distinct answer to `roots`.
pub fn targets(
    solver: &mut Solver,
    requests: Vec<Request>,
    wrapper: Option<&str>,
    roots: &mut Vec<Literal>,
) -> Result<Vec<Target>> {
    let (mut targets, mut positions) = (Vec::new(), HashMap::default());
    for request in requests {
        let (goal, is_positive, span) = unsigned(solver, request);
        let variables = solver.terms.variable_count(goal);
        let goal = Bindings::unbound(variables).canonical(&mut solver.terms, goal);
        let mut answers = solver.solve(goal, span)?;
        if answers.is_empty() && goal.is_ground() {
            answers.push(Answer { term: goal, literal: Literal::FALSE });
        } else if answers.is_empty() {
            let warning = Fault::new(format!("`{}` has no instance that can hold", solver.terms.brief(goal)));
            solver.warnings.push(warning.at(span, "so this is left out"));
        }
        if answers.iter().any(|answer| !answer.term.is_ground()) {
            // `p(_)` also proves `p(1)`, which only asking for that will show.
            for answer in answers.iter_mut().filter(|answer| answer.term.is_ground()) {
                *answer = solver.solve(answer.term, span)?.pop().unwrap_or(*answer);
            }
        }
        answers.sort_by(|a, b| solver.terms.compare(a.term, b.term));
        for Answer { term, literal } in answers {
            solver.terms.check_length(&[term]).map_err(|fault| fault.at(span, "an answer to this"))?;
            if !term.is_ground() && literal != Literal::TRUE {
                return Err(Fault::new(format!(
                    "the answer `{}` still has variables, so it has no one probability",
                    solver.terms.brief(term)
                ))
                .at(span, "asked here")
                .help(
                    "give the arguments values here, or bind every variable of the head in the clause's body",
                ));
            }
            let position = *positions.entry((term, is_positive)).or_insert_with(|| {
                let atom = match *solver.terms.arguments(term) {
                    [inner] if wrapper == Some(solver.terms.name(term)) => inner,
                    _ => term,
                };
                targets.push(Target { atom: atom.into(), is_positive, variables: variables as u32, span });
                roots.push(literal.signed(is_positive));
                roots.len() - 1
            });
            // With `var/1` or negation the two can differ, and the direct question is the better guide.
            if goal.is_ground() {
                roots[position] = literal.signed(is_positive);
            }
        }
    }
    Ok(targets)
}
