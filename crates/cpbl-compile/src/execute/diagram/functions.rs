//! For each value of each variable, the function of the choices that says when the variable has it.

use std::collections::BTreeSet;

use cpbl_base::HashMap;

use super::levels::{Levels, Traversal};
use crate::factor::{Cell, CyclicRule, Domains, Factor, FactorGraph, Kind, Var};
use crate::subproblem::{Subproblem, Target};
use cpbl_base::diagram::{FALSE, Function, Manager, Operation, Paused, TRUE};

/// The step to take next. Taking a step twice does no harm, so one that was paused simply starts again.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Position {
    /// Among the subproblem's factors.
    factor: usize,
    /// Within a cycle: the factor to fire next, and how many have fired since anything was added.
    firing: usize,
    fired_in_vain: usize,
    /// After the last factor: the output whose root is next.
    output: usize,
}

/// A circuit to be.
pub struct Output {
    pub queries: Vec<Target>,
    /// That the evidence holds, and that the indicators of the queries and the observables tell the truth.
    pub root: Function,
}

pub struct Functions<'a> {
    subproblem: &'a Subproblem<'a>,
    graph: &'a FactorGraph<'a>,
    domains: &'a Domains,
    pub manager: Manager,
    pub levels: Levels,
    pub position: Position,
    pub outputs: Vec<Output>,
    /// A function for each value. Until an OR or an atom of a cycle is complete, only that of 1 is right.
    values: HashMap<Var, Vec<Function>>,
    evidence: Function,
}

impl<'a> Functions<'a> {
    pub fn new(subproblem: &'a Subproblem, traversal: Traversal) -> Self {
        // Queries together can be exponentially larger than each alone, so each variable gets its own circuit.
        let may_separate = subproblem.whole.preserve.may_overlap_circuits();
        let mut queries = subproblem.queries.clone();
        queries.sort_by_key(|query| query.test.var);
        let groups = queries.chunk_by(|a, b| a.test.var == b.test.var || !may_separate);
        let groups = groups.chain(queries.is_empty().then_some(&[][..]));
        Self {
            subproblem,
            graph: &subproblem.whole.graph,
            domains: &subproblem.whole.domains,
            manager: Manager::default(),
            levels: Levels::new(subproblem, traversal),
            position: Position::default(),
            outputs: groups.map(|queries| Output { queries: queries.to_vec(), root: FALSE }).collect(),
            values: HashMap::default(),
            evidence: TRUE,
        }
    }

    /// Goes on until the outputs have their roots, or it has visited `allowance` branches.
    pub fn build(&mut self, allowance: usize) -> Result<(), Paused> {
        self.manager.allowance = allowance;
        while let Some(&factor) = self.subproblem.factors.get(self.position.factor) {
            self.add_factor(factor)?;
            self.position = Position { factor: self.position.factor + 1, ..Position::default() };
        }
        while let Some(output) = self.outputs.get(self.position.output) {
            let targets = output.queries.iter().chain(&self.subproblem.observables);
            let vars: BTreeSet<Var> = targets.map(|target| target.test.var).collect();
            let indicated: Vec<Function> =
                vars.into_iter().map(|var| self.indicated(var)).collect::<Result<_, _>>()?;
            self.outputs[self.position.output].root =
                self.manager.all([self.evidence].into_iter().chain(indicated))?;
            self.position.output += 1;
        }
        Ok(())
    }

    fn add_factor(&mut self, factor: Factor) -> Result<(), Paused> {
        let head = self.graph.heads[factor];
        let definition = self.graph.definition(head);
        let is_last = definition.last() == Some(&factor);
        match self.graph.kinds[head] {
            Kind::Cpt => self.cpt(factor).and_then(|values| self.define(head, values)),
            Kind::Or => {
                let gives_one = self.cpt(factor)?[1];
                self.widen(head, gives_one)?;
                // The CPTs of an OR that must be 0 can lie in different subproblems, so each is checked at once.
                if is_last || !self.domains.allows(head, 1) { self.define_binary(head) } else { Ok(()) }
            }
            Kind::Cyclic { .. } if is_last => self.fixpoint(definition),
            Kind::Cyclic { .. } => Ok(()),
        }
    }

    /// When an OR or an atom of a cycle holds by what has been added so far, which at first is never.
    fn holds(&self, atom: Var) -> Function {
        self.values.get(&atom).map_or(FALSE, |values| values[1])
    }

    /// Lets an atom hold in more worlds. Returns whether any of them are new.
    fn widen(&mut self, atom: Var, more: Function) -> Result<bool, Paused> {
        let before = self.holds(atom);
        let after = self.manager.apply(Operation::Or, before, more)?;
        self.values.insert(atom, vec![FALSE, after]);
        Ok(after != before)
    }

    /// When a variable has an allowed value. One that is not open may be defined in another subproblem, and
    /// the evidence gives it that value.
    fn has(&self, var: Var, value: u32) -> Function {
        debug_assert!(self.domains.allows(var, value));
        if self.domains.is_open(var) { self.values[&var][value as usize] } else { TRUE }
    }

    /// When a CPT gives each value of its head.
    fn cpt(&mut self, cpt: Factor) -> Result<Vec<Function>, Paused> {
        let (graph, domains) = (self.graph, self.domains);
        let (mut values, mut state) = (vec![FALSE; graph.sizes[graph.heads[cpt]] as usize], Ok(()));
        domains.for_each_cell(graph, cpt, |assignment, cell| {
            state = state.and_then(|()| self.add_cell(cpt, assignment, cell, &mut values));
        });
        state.map(|()| values)
    }

    fn add_cell(
        &mut self,
        cpt: Factor,
        assignment: &[u32],
        cell: &Cell,
        values: &mut [Function],
    ) -> Result<(), Paused> {
        let (graph, given) = (self.graph, self.graph.values(cell));
        // Of a CPT of an OR, only where it gives 1 is needed. The range also leaves out impossible outcomes.
        let wanted = u32::from(graph.kinds[graph.heads[cpt]] == Kind::Or)..values.len() as u32;
        for value in given.iter().copied().filter(|value| wanted.contains(value)).collect::<BTreeSet<u32>>() {
            let parents = graph.parents[cpt].iter().zip(assignment);
            let mut conjuncts: Vec<Function> =
                parents.map(|(&parent, &value)| self.has(parent, value)).collect();
            if let Cell::Choice { choice, .. } = *cell {
                conjuncts.push(
                    self.manager.test(self.levels.of_choice(choice), given.iter().map(|&it| it == value)),
                );
            }
            let here = self.manager.all(conjuncts)?;
            values[value as usize] = self.manager.apply(Operation::Or, values[value as usize], here)?;
        }
        Ok(())
    }

    /// Records a variable's functions, and adds to the evidence that it has an allowed value.
    fn define(&mut self, var: Var, values: Vec<Function>) -> Result<(), Paused> {
        if (self.domains.count(var) as usize) < values.len() {
            let allowed = self.manager.any(self.domains.values(var).map(|value| values[value as usize]))?;
            self.evidence = self.manager.apply(Operation::And, self.evidence, allowed)?;
        }
        self.values.insert(var, values);
        Ok(())
    }

    fn define_binary(&mut self, atom: Var) -> Result<(), Paused> {
        let fails = self.manager.apply(Operation::AndNot, TRUE, self.holds(atom))?;
        self.define(atom, vec![fails, self.holds(atom)])
    }

    /// Fires a cycle's factors round and round, until a whole round adds nothing.
    fn fixpoint(&mut self, factors: &[Factor]) -> Result<(), Paused> {
        let rules = &self.graph.cyclic_rules;
        while self.position.fired_in_vain <= factors.len() {
            for rule in &rules[factors[self.position.firing]] {
                let fires = self.body(rule)?;
                if self.widen(rule.head, fires)? {
                    self.position.fired_in_vain = 0;
                }
            }
            self.position.firing = (self.position.firing + 1) % factors.len();
            self.position.fired_in_vain += 1;
        }
        let heads: BTreeSet<Var> =
            factors.iter().flat_map(|&factor| &rules[factor]).map(|rule| rule.head).collect();
        heads.into_iter().try_for_each(|atom| self.define_binary(atom))
    }

    fn body(&mut self, rule: &CyclicRule) -> Result<Function, Paused> {
        let mut conjuncts: Vec<Function> = rule.body.iter().map(|&atom| self.holds(atom)).collect();
        conjuncts.push(match rule.condition {
            Some(test) => {
                let passing = self.domains.values(test.var).filter(|&value| self.graph.passes(test, value));
                let cases: Vec<Function> = passing.map(|value| self.has(test.var, value)).collect();
                self.manager.any(cases)?
            }
            None => TRUE,
        });
        self.manager.all(conjuncts)
    }

    /// That a variable's indicator has the variable's value.
    fn indicated(&mut self, var: Var) -> Result<Function, Paused> {
        let (level, size, mut cases) = (self.levels.of_indicator(var), self.graph.sizes[var], Vec::new());
        for value in self.domains.values(var) {
            let shown = self.manager.test(level, (0..size).map(|other| other == value));
            cases.push(self.manager.apply(Operation::And, self.has(var, value), shown)?);
        }
        self.manager.any(cases)
    }
}
