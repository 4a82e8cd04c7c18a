//! What the three tasks share: compiling, and the race between a constrained circuit and a search.
//!
//! Neither's cost is known beforehand, so they take turns with growing budgets. A small circuit is best of all, since
//! each draw of the labels then costs an eighth of a pass, where a search must start again.

use cpbl_base::{Cause, Fault, FaultKind, Limits, Meter, Result};
use cpbl_circuit::{Compiled, Part};
use cpbl_compile::{Forced, Preserve, Techniques};
use cpbl_cpb::impossible_evidence;
use cpbl_labels::{Labels, Subspace};
use cpbl_program::{GroundProgram, Grounding};

use crate::component::{Component, Maximum, Scratch, Solved};
use crate::maximiser::Maximiser;
use crate::problem::Problem;
use crate::term::{Payoffs, Term};

/// The work that each turn may take, beyond what it is given for each ground rule.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    pub small_circuit: usize,
    pub short_search: usize,
    pub large_circuit: usize,
    /// A search takes no memory, so nothing else would end one that has no time limit.
    pub long_search: usize,
    pub per_rule: usize,
    /// For tests.
    pub forced: Option<Forced>,
}

impl Effort {
    /// About 30 ms, 0.1 s, a second and a minute. The large circuit's passes take some gigabytes. Not tuned.
    pub const USUAL: Self = Self {
        small_circuit: 1 << 20,
        short_search: 1 << 22,
        large_circuit: 1 << 25,
        long_search: 1 << 32,
        per_rule: 256,
        forced: None,
    };
}

/// Components that are compiled together, with what the compiler has found to need no choosing.
#[derive(Default)]
pub struct Posed {
    pub components: Vec<Component>,
    pub settled: Vec<(usize, bool)>,
    pub constant: f64,
}

pub struct Poser<'a> {
    labels: &'a Labels,
    limits: &'a Limits,
    effort: Effort,
    /// See [`Component::resolution`].
    resolution: f64,
    problem: Problem,
    scratch: Scratch,
    meter: Meter,
}

impl<'a> Poser<'a> {
    /// `scale` is about the size of the terms that are added to make a score.
    pub fn new(grounding: &'a Grounding, scale: f64, effort: Effort, limits: &'a Limits) -> Self {
        let (labels, choices) = (grounding.labels(), &grounding.program.choices);
        let used = grounding.program.rules.probabilistic().flat_map(|it| choices.weights(it.2.choice));
        let subspace = Subspace::new(labels, used.filter_map(|weight| weight.parameter));
        let means = subspace.parameters().iter().map(|&parameter| labels.mean(parameter)).collect();
        let (names, techniques, components, settled) = <(_, Techniques, _, _)>::default();
        let problem = Problem { names, techniques, subspace, means, components, settled, constant: 0.0 };
        let (resolution, meter) = (16.0 * f64::EPSILON * scale, limits.stage("maximising"));
        Self { labels, limits, effort, resolution, problem, scratch: Scratch::default(), meter }
    }

    pub fn finish(self, names: Vec<Option<String>>) -> Problem {
        Problem { names, ..self.problem }
    }

    pub fn compile(&mut self, program: &GroundProgram, preserve: Preserve) -> Result<Compiled> {
        let (mut compiled, techniques) =
            cpbl_compile::compile_with(program, preserve, self.effort.forced, self.limits)?;
        self.problem.techniques.extend(techniques);
        if preserve != Preserve::Probabilities {
            compiled.expand(&mut self.meter)?;
        }
        Ok(compiled)
    }

    pub fn term(&self, part: Part, payoffs: Option<Payoffs>) -> Term {
        Term::new(part, payoffs, self.labels, &self.problem.subspace)
    }

    pub fn component(&self, atoms: Vec<usize>, terms: Vec<Term>, maximum: Maximum) -> Component {
        Component { atoms, terms, maximum, resolution: self.resolution }
    }

    /// A component of one term, whose observables are numbered among all the chosen atoms.
    pub fn alone(&self, mut term: Term, maximum: impl FnOnce(&Term) -> Maximum) -> Component {
        let observables = term.part.observables.iter_mut().zip(0..);
        let atoms = observables.map(|((atom, _), own)| std::mem::replace(atom, own)).collect();
        let maximum = maximum(&term);
        self.component(atoms, vec![term], maximum)
    }

    /// The same for a circuit that has the chosen atoms outermost.
    pub fn outermost(&self, term: Term) -> Component {
        self.alone(term, |term| Maximum::Compiled(Box::new(Maximiser::new(term))))
    }

    /// Solves and adds what `constrained` gives within the work of a small circuit. Returns whether it gave any.
    pub fn try_small(
        &mut self,
        rules: usize,
        constrained: &impl Fn(&mut Self, Preserve) -> Result<Posed>,
    ) -> Result<bool> {
        self.try_within(self.effort.small_circuit + rules * self.effort.per_rule, constrained)
    }

    /// The later turns, for what has no small circuit.
    pub fn race(
        &mut self,
        rules: usize,
        constrained: &impl Fn(&mut Self, Preserve) -> Result<Posed>,
        relaxed: impl FnOnce(&mut Self) -> Result<Posed>,
    ) -> Result<()> {
        let (Effort { short_search, large_circuit, long_search, per_rule, .. }, posed) =
            (self.effort, relaxed(self)?);
        let Err(posed) = self.add(posed, short_search)? else { return Ok(()) };
        if self.try_within(large_circuit + rules * per_rule, constrained)? {
            return Ok(());
        }
        let most_work = if self.limits.timeout.is_some() { usize::MAX } else { long_search };
        self.add(posed, most_work)?.map_err(|posed| {
            let atoms = posed.components.iter().map(|it| it.atoms.len()).fold(0, usize::max);
            let message = format!(
                "the limit on a search without a time limit was reached while maximising: {atoms} atoms bear on each \
                 other too closely for a circuit, and no assignment of them is yet proved best"
            );
            Fault::limit(message).because(Cause::TimeLimit)
        })
    }

    fn try_within(
        &mut self,
        most_work: usize,
        constrained: &impl Fn(&mut Self, Preserve) -> Result<Posed>,
    ) -> Result<bool> {
        if most_work == 0 {
            return Ok(false);
        }
        match constrained(self, Preserve::Maxima { most_work }).and_then(|posed| self.add(posed, 0)) {
            // Where the circuit does not fit the memory, a search may.
            Err(fault) if fault.kind == FaultKind::Limit && fault.cause != Some(Cause::TimeLimit) => {
                Ok(false)
            }
            other => other.map(|added| added.is_ok()),
        }
    }

    /// Solves the components and adds them. If a search takes more than `most_work`, gives them all back.
    pub fn add(&mut self, posed: Posed, most_work: usize) -> Result<Result<(), Posed>> {
        let Self { problem, scratch, meter, .. } = self;
        let mut found = Vec::new();
        for component in &posed.components {
            let Some(best) = component.best_two(&problem.means, most_work, scratch, meter)? else {
                return Ok(Err(posed));
            };
            found.push(best);
        }
        for (component, (candidates, search_work)) in posed.components.into_iter().zip(found) {
            let mut candidates = candidates.into_iter();
            let (best, runner_up) = (candidates.next().ok_or_else(impossible_evidence)?, candidates.next());
            problem.components.push(Solved { component, best, runner_up, search_work });
        }
        problem.settled.extend(posed.settled);
        problem.constant += posed.constant;
        Ok(Ok(()))
    }
}

/// The positions of the targets that are settled, with their values.
pub fn settled(values: &[Option<bool>]) -> impl Iterator<Item = (usize, bool)> {
    values.iter().enumerate().filter_map(|(position, &value)| Some((position, value?)))
}

/// The compiler divides a program by its queries, so the chosen atoms are compiled as those. In a term they are what
/// is observed.
pub fn with_queries_observed(part: Part) -> Part {
    Part { queries: part.observables, observables: part.queries, ..part }
}

/// A logarithm's rounding is about that of a sum of this size. Not tuned.
pub const SCALE_OF_LOGARITHMS: f64 = 1e3;
