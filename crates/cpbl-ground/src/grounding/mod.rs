//! Runs a program's directives, finds its queries and evidence, and keeps what they depend on.

mod likelihood;
mod targets;
mod utilities;

use std::sync::Arc;

use cpbl_base::{Cause, Fault, Limits, Result, Source, Span};
use cpbl_labels::Prior;
use cpbl_program::{GroundProgram, Grounding, Name, Outline, Sites, Target};

pub use self::likelihood::Likelihood;
use self::targets::{Request, observe, stated, targets};
use self::utilities::utilities;
use crate::database;
use crate::host::Host;
use crate::labels::LabelBook;
use crate::lower::read_term;
use crate::names::TermNames;
use crate::outline::outline;
use crate::rewrite::Rewriting;
use crate::solve::Solver;
use crate::term::{Terms, atom};

/// An atom whose text has more characters than this goes without a name, unless it is asked about.
/// A plain bound, not tuned.
const LONGEST_NAME: usize = 10_000;
/// The most warnings that one grounding shows. A plain bound, not tuned.
const MOST_WARNINGS: usize = 20;

#[derive(Clone, Debug, Default)]
pub struct Input {
    pub programs: Vec<Source>,
    /// Later tables override earlier ones, and all of them override the programs.
    pub label_tables: Vec<Source>,
    /// Each of these, as of the evidence and the observables, is the text of one term.
    pub queries: Vec<Source>,
    pub evidence: Vec<(Source, bool)>,
    pub likelihoods: Vec<Likelihood>,
    /// Atoms whose values are given only after compilation.
    pub observables: Vec<Source>,
    pub prior: Prior,
    /// A predicate of one argument. A query, an observation or an observable `wrapper(X)` is called `X`.
    pub wrapper: Option<&'static str>,
    pub rewriting: Rewriting,
    /// Whether the program may have decisions, and its utilities take the place of its queries.
    pub is_deciding: bool,
}

/// A program that has been parsed.
pub struct Loaded<'a> {
    solver: Solver<'a>,
    input: &'a Input,
}

pub fn load<'a>(input: &'a Input, host: &'a mut dyn Host, limits: &Limits) -> Result<Loaded<'a>> {
    let mut terms = Terms::default();
    let database = database::load(&input.programs, &mut terms, host, limits)?;
    let labels = LabelBook::new(&input.label_tables, input.prior, &mut terms)?;
    Ok(Loaded { solver: Solver::new(terms, database, labels, host, input.rewriting, limits), input })
}

/// Both steps at once.
pub fn ground(input: &Input, host: &mut dyn Host, limits: &Limits) -> Result<Grounding> {
    load(input, host, limits)?.ground()
}

fn refusal(decision: Span) -> Result<()> {
    Err(Fault::new("this program has decisions, which have no probability")
        .at(decision, "a decision")
        .because(Cause::Decision))
}

impl Loaded<'_> {
    pub fn ground(self) -> Result<Grounding> {
        self.run(false).map(|(grounding, _)| grounding)
    }

    /// Leaves out the queries and the evidence, and finds where the labels are written.
    pub fn ground_for_learning(self) -> Result<(Grounding, Sites)> {
        self.run(true)
    }

    /// What the program defines, found without grounding it, so that data can be matched to it.
    pub fn outline(mut self) -> Result<Outline> {
        if self.solver.may_change_itself() {
            self.solver.run_directives()?;
        }
        Ok(outline(&self.solver.database, &self.solver.terms))
    }

    fn run(mut self, is_learning: bool) -> Result<(Grounding, Sites)> {
        let allows_decisions = is_learning || self.input.is_deciding;
        let refuse = |decision: Option<Span>| decision.filter(|_| !allows_decisions).map_or(Ok(()), refusal);
        refuse(self.solver.database.written_decision)?;
        self.solver.run_directives()?;
        let [mut evidence, observables, mut queries] = self.requests()?;
        if is_learning {
            (queries, evidence) = Default::default();
        }
        let (Self { mut solver, input }, mut roots) = (self, Vec::new());
        // Evidence goes first: a chain that is observed from its start is then never deep.
        let looks_at_other_worlds = ["possible", "subquery"].iter().any(|name| solver.terms.has_atom(name))
            || observables.iter().any(|request| !request.0.is_ground());
        if input.rewriting != Rewriting::Never && !looks_at_other_worlds {
            observe(&mut solver, &evidence)?;
        }
        let mut evidence = targets(&mut solver, evidence, input.wrapper, &mut roots)?;
        for likelihood in input.likelihoods.iter().filter(|_| !is_learning) {
            let (atom, span) = (read_term(&mut solver.terms, &likelihood.atom)?, likelihood.span());
            if !atom.is_ground() {
                return Err(likelihood.is_not_ground());
            }
            let seen = solver.noisy_observation(atom, likelihood.pair()?, span)?;
            evidence.push(Target { atom: seen.term.into(), is_positive: true, variables: 0, span });
            roots.push(seen.literal);
        }
        let observables = targets(&mut solver, observables, input.wrapper, &mut roots)?;
        let (queries, utilities) = match input.is_deciding && !is_learning {
            true => utilities(&mut solver, &mut roots)?,
            false => (targets(&mut solver, queries, input.wrapper, &mut roots)?, Vec::new()),
        };
        // A decision that is declared or asserted does no harm to queries that never reach it.
        refuse(
            solver.database.first_decision().filter(|_| queries.is_empty() || !solver.decisions.is_empty()),
        )?;
        solver.check_unreached_labels();
        solver.finish();
        let extract = solver.extract(&mut roots)?;

        let name = |&subject| {
            solver
                .name(subject)
                .filter(|&term| solver.terms.text_length(term) <= LONGEST_NAME)
                .map(Name::from)
        };
        let atom_names = extract.subjects.iter().map(name).collect();
        let sites = match is_learning {
            true => Sites { in_clauses: solver.sites()?, declarations: solver.book.declarations().collect() },
            false => Sites::default(),
        };
        let Solver { terms, book, mut warnings, choices, decisions, rewrites, .. } = solver;
        warnings.extend(book.misspelt_rows(&terms));
        if warnings.len() > MOST_WARNINGS {
            let more = warnings.drain(MOST_WARNINGS - 1..).len();
            warnings.push(Fault::new(format!("{more} more warnings are not shown")));
        }
        let program = GroundProgram {
            rules: extract.rules,
            families: extract.families,
            choices,
            queries: roots.split_off(evidence.len() + observables.len()),
            observables: roots.split_off(evidence.len()),
            evidence: roots,
        };
        let (label_set, names) = (book.set, Arc::new(TermNames { terms, labels: book.names }));
        program.debug_check(&label_set.labels);
        Ok((
            Grounding {
                program,
                queries,
                evidence,
                observables,
                likelihoods: if is_learning { 0 } else { input.likelihoods.len() },
                utilities,
                decisions,
                label_set,
                atom_names,
                names,
                warnings,
                rewrites,
                largest_clause: extract.largest_clause,
            },
            sites,
        ))
    }

    /// The evidence, the observables and the queries: the program's own, and then the input's.
    fn requests(&mut self) -> Result<[Vec<Request>; 3]> {
        let Self { solver, input } = self;
        let mut queries = if input.is_deciding { Vec::new() } else { stated(solver, atom::QUERY, 1)? };
        let mut evidence = stated(solver, atom::EVIDENCE, 1)?;
        evidence.extend(stated(solver, atom::EVIDENCE, 2)?);
        evidence.sort_by_key(|&(_, _, span)| span);
        let mut given = |source: &Source, value| {
            Ok((read_term(&mut solver.terms, source)?, value, source.span(0..source.text.len())))
        };
        let observables =
            input.observables.iter().map(|source| given(source, true)).collect::<Result<_>>()?;
        queries.extend(input.queries.iter().map(|source| given(source, true)).collect::<Result<Vec<_>>>()?);
        evidence.extend(
            input.evidence.iter().map(|(source, value)| given(source, *value)).collect::<Result<Vec<_>>>()?,
        );
        Ok([evidence, observables, queries])
    }
}
