//! The strategy of greatest expected utility, as in Van den Broeck, Thon, van Otterlo and De Raedt, "DTProbLog: A
//! Decision-Theoretic Probabilistic Prolog" (2010).
//!
//! A strategy's score is Σ uᵢ·P(lᵢ | evidence, strategy). One under which the evidence is impossible is ruled out.

use std::collections::BTreeMap;

use cpbl_base::{HashMap, HashSet, Limits, Result};
use cpbl_compile::Preserve;
use cpbl_cpb::impossible_evidence;
use cpbl_program::{Decision, GroundProgram, Grounding, Literal};

use super::copies::{Copied, Heads, copy, groups};
use super::dependence::Dependence;
use super::names::distinct;
use super::poser::{Effort, Posed, Poser, settled, with_queries_observed};
use super::returns::Curvature;
use crate::component::Maximum;
use crate::problem::Problem;
use crate::search::{Gains, Returns, Stake};
use crate::term::Payoffs;

/// A literal with its utility. One of the evidence has none, and is listed so that it is checked.
type Root = (Literal, Option<f64>);
/// A literal and what it is worth.
type Utility = (Literal, f64);

pub fn decide(grounding: &Grounding, effort: Effort, limits: &Limits) -> Result<Problem> {
    let program = &grounding.program;
    if program.evidence.contains(&Literal::FALSE) {
        return Err(impossible_evidence());
    }
    let used: HashSet<_> = program.rules.probabilistic().map(|(_, _, outcome)| outcome.choice).collect();
    let decisions: Vec<&Decision> =
        grounding.decisions.iter().filter(|it| used.contains(&it.choice)).collect();
    let starts = decisions.iter().scan(0, |next, it| Some(std::mem::replace(next, *next + it.heads.len())));
    let decider =
        Decider { dependence: &Dependence::new(program, &decisions), starts: starts.collect(), limits };

    let stakes = program.queries.iter().zip(&grounding.utilities).map(|(&literal, &it)| (literal, Some(it)));
    let roots: Vec<Root> = stakes.chain(program.evidence.iter().map(|&literal| (literal, None))).collect();
    let scale = grounding.utilities.iter().map(|utility| utility.abs()).sum();
    let (mut poser, rules) = (Poser::new(grounding, scale, effort, limits), program.rules.count());
    if !poser.try_small(rules, &|poser, preserve| decider.constrained(&roots, poser, preserve))? {
        let mut components: BTreeMap<_, Vec<Root>> = BTreeMap::new();
        roots.iter().for_each(|&root| {
            components.entry(decider.dependence.component(root.0.atom())).or_default().push(root)
        });
        let curvature = Curvature::new(decider.dependence);
        for roots in components.values() {
            let constrained = |poser: &mut Poser, preserve| decider.constrained(roots, poser, preserve);
            if components.len() == 1 || !poser.try_small(rules, &constrained)? {
                poser.race(rules, &constrained, |poser| decider.relaxed(roots, &curvature, poser))?;
            }
        }
    }
    Ok(poser.finish(names(grounding, &decisions)))
}

/// The heads. One that several decisions have is followed by the body.
fn names(grounding: &Grounding, decisions: &[&Decision]) -> Vec<Option<String>> {
    let heads = || decisions.iter().flat_map(|it| it.heads.iter().map(|&head| (head, it.body)));
    let mut counts: HashMap<_, usize> = HashMap::default();
    heads().for_each(|(head, _)| *counts.entry(head).or_default() += 1);
    let text = |name| grounding.names.text(name, 0);
    let name = |(head, body)| {
        if counts[&head] == 1 { text(head) } else { format!("{} :- {}", text(head), text(body)) }
    };
    distinct(heads().map(name).map(Some).collect())
}

struct Decider<'d> {
    dependence: &'d Dependence<'d>,
    /// The position of each decision's first head among all the chosen atoms.
    starts: Vec<usize>,
    limits: &'d Limits,
}

impl Decider<'_> {
    /// Copies the program for these groups of roots. Also returns the roots that have a utility, in the order of the
    /// copy's observables, and the chosen atom of each of its queries.
    fn copy(
        &self,
        roots: &[Root],
        groups: &[Vec<usize>],
        heads: Heads,
    ) -> Result<(Copied, Vec<Utility>, Vec<usize>)> {
        let members = groups
            .iter()
            .zip(0..)
            .flat_map(|(members, group)| members.iter().map(move |&it| (group, roots[it])));
        let mut members: Vec<(usize, Root)> = members.collect();
        members.sort_by_key(|(_, root)| root.1.is_none());
        let literals: Vec<_> = members.iter().map(|&(group, (literal, _))| (group, literal)).collect();
        let mut copied = copy(self.dependence, &literals, heads, &mut self.limits.stage("compiling"))?;
        let stakes: Vec<_> =
            members.iter().map_while(|&(_, (literal, utility))| Some((literal, utility?))).collect();
        copied.program.observables.truncate(stakes.len());
        let atoms =
            copied.decisions.iter().flat_map(|(at, heads)| self.starts[*at]..self.starts[*at] + heads.len());
        let atoms = atoms.collect();
        Ok((copied, stakes, atoms))
    }

    /// Circuits with the decisions outermost.
    fn constrained(&self, roots: &[Root], poser: &mut Poser, preserve: Preserve) -> Result<Posed> {
        let groups = groups(self.dependence, &Vec::from_iter(roots.iter().map(|root| root.0)));
        let (Copied { program, .. }, stakes, atoms) = self.copy(roots, &groups, Heads::Exclusive)?;
        let compiled = poser.compile(&program, preserve)?;
        let components = compiled.parts.into_iter().map(with_queries_observed).map(|mut part| {
            part.observables.iter_mut().for_each(|(atom, _)| *atom = atoms[*atom]);
            let payoffs = Payoffs::new(&part, |at| stakes[at].1);
            poser.outermost(poser.term(part, Some(payoffs)))
        });
        Ok(Posed {
            components: components.collect(),
            settled: settled(&compiled.settled_queries).map(|(at, value)| (atoms[at], value)).collect(),
            constant: settled(&compiled.settled_observables).filter(|it| it.1).map(|it| stakes[it.0].1).sum(),
        })
    }

    /// Ordinary circuits for one component, in which the decisions are observables, and the bounds that they give.
    fn relaxed(&self, roots: &[Root], curvature: &Curvature, poser: &mut Poser) -> Result<Posed> {
        let (dependence, all) = (self.dependence, Vec::from_iter(0..roots.len()));
        let (Copied { program, decisions, is_random }, stakes, atoms) =
            self.copy(roots, &[all], Heads::Independent)?;
        let is_mixed = |literal: Literal| {
            dependence.is_random(literal.atom().index()) && dependence.is_decided(literal.atom())
        };
        let has_mixed_evidence =
            roots.iter().any(|&(literal, utility)| utility.is_none() && is_mixed(literal));
        let heads: HashMap<usize, _> = decisions.iter().cloned().collect();
        let stake = |&(literal, utility): &(Literal, f64)| Stake {
            utility,
            returns: if has_mixed_evidence { Returns::Unknown } else { curvature.returns(literal, utility) },
            reads: dependence
                .decisions_of(literal.atom())
                .map(|all| all.iter().flat_map(|it| heads[it].clone()).collect()),
        };
        let mut stakes: Vec<Stake> = stakes.iter().map(stake).collect();

        // Evidence on the decisions alone is asked about and not compiled in, since the corners may break it.
        let GroundProgram { queries: observables, observables: mut queries, evidence, .. } = program.clone();
        let (evidence, constraints): (Vec<_>, Vec<_>) =
            evidence.into_iter().zip(is_random).partition(|it| it.1);
        queries.extend(constraints.iter().map(|&(literal, _)| !literal));
        stakes.resize(
            queries.len(),
            Stake { utility: f64::NEG_INFINITY, returns: Returns::Unknown, reads: None },
        );
        let evidence = evidence.into_iter().map(|it| it.0).collect();
        let compiled = poser
            .compile(&GroundProgram { queries, observables, evidence, ..program }, Preserve::Probabilities)?;

        let constant: f64 =
            settled(&compiled.settled_queries).filter(|it| it.1).map(|it| stakes[it.0].utility).sum();
        if constant == f64::NEG_INFINITY {
            return Err(impossible_evidence());
        }
        let terms = compiled.parts.into_iter().map(|part| {
            // No strategy that the search returns breaks a constraint.
            let payoffs =
                Payoffs::new(&part, |at| Some(stakes[at].utility).filter(|it| it.is_finite()).unwrap_or(0.0));
            poser.term(part, Some(payoffs))
        });
        let terms: Vec<_> = terms.collect();
        let alternatives = decisions.into_iter().map(|it| it.1).filter(|heads| heads.len() > 1).collect();
        let gains =
            Gains::new(&terms, stakes, alternatives, compiled.settled_observables, has_mixed_evidence);
        let component = poser.component(atoms, terms, Maximum::Searched(Box::new(gains)));
        Ok(Posed { components: vec![component], settled: Vec::new(), constant })
    }
}
