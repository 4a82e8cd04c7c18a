//! Removes the values that the evidence rules out, by arc consistency over the CPTs (AC-3: Mackworth,
//! "Consistency in Networks of Relations", 1977).
//!
//! ```text
//! 0.9::alarm :- burglary.      Only the cell Burglary = true can give Alarm = true,
//! evidence(alarm).             so Burglary loses its other value.
//! ```
//!
//! A variable with several values left is *open*. One that is not drops out of the factors that read it,
//! which may cut the graph apart. Its own factor stays, because its labels still weigh on the evidence.
//!
//! Each revision reads a whole CPT. Nothing is propagated through cycles or into the head of an OR, so
//! some impossible values stay; the executors find no row for them.

use std::collections::VecDeque;
use std::iter::repeat_n;

use cpbl_base::{IndexVec, Meter, Ragged, Result};
use smallvec::SmallVec;

use super::graph::{Cell, Factor, FactorGraph, IMPOSSIBLE, Kind, Truth, Var};
use crate::{Technique, Techniques};

/// The values that each variable may still have.
pub struct Domains {
    allowed: Ragged<Var, bool>,
    counts: IndexVec<Var, u32>,
}

impl Domains {
    /// `None` if the evidence leaves some variable no value.
    pub fn given(
        graph: &FactorGraph,
        evidence: &[Truth],
        techniques: &mut Techniques,
        meter: &mut Meter,
    ) -> Result<Option<Self>> {
        if evidence.contains(&Truth::Constant(false)) {
            return Ok(None);
        }
        let allowed = graph.sizes.iter().map(|&size| repeat_n(true, size as usize)).collect();
        let mut domains = Domains { allowed, counts: graph.sizes.clone() };
        let mut narrowed = Vec::new();
        for test in evidence.iter().filter_map(|truth| truth.test()) {
            domains.restrict(test.var, |value| graph.passes(test, value), &mut narrowed);
        }
        if narrowed.is_empty() {
            return Ok(Some(domains));
        }
        let readers =
            graph.parents.pairs().filter(|it| graph.is_cpt(it.0)).map(|(factor, &var)| (var, factor));
        let readers = Ragged::grouped(graph.sizes.len(), readers);
        let (mut queue, mut is_queued) = (VecDeque::new(), vec![false; graph.heads.len()]);
        let (mut revised, mut supported) = (None::<Factor>, Vec::new());
        loop {
            for var in narrowed.drain(..) {
                if domains.counts[var] == 0 {
                    return Ok(None);
                }
                let own =
                    if matches!(graph.kinds[var], Kind::Cyclic { .. }) { &[] } else { graph.definition(var) };
                for cpts in [&readers[var], own] {
                    // A CPT still supports all that its own revision has left.
                    for &cpt in cpts.iter().filter(|&&cpt| Some(cpt) != revised) {
                        if !std::mem::replace(&mut is_queued[cpt.index()], true) {
                            queue.push_back(cpt);
                        }
                    }
                }
            }
            revised = queue.pop_front();
            let Some(cpt) = revised else { return Ok(Some(domains)) };
            is_queued[cpt.index()] = false;
            let Some(cells) = domains.revise(graph, cpt, &mut supported, &mut narrowed) else {
                return Ok(None);
            };
            meter.tick(cells, || format!("{} tables to check against the evidence", queue.len()))?;
            if !narrowed.is_empty() {
                techniques.insert(Technique::PropagatedEvidence);
            }
        }
    }

    /// Keeps the values that some cell of the CPT supports. Returns how many cells it read, or `None` if none is possible.
    /// `supported` is only a buffer.
    fn revise(
        &mut self,
        graph: &FactorGraph,
        cpt: Factor,
        supported: &mut Vec<bool>,
        narrowed: &mut Vec<Var>,
    ) -> Option<usize> {
        let (head, parents) = (graph.heads[cpt], &graph.parents[cpt]);
        let size = |var: Var| graph.sizes[var] as usize;
        // The values of the head, and then those of each parent.
        supported.clear();
        supported.resize(size(head) + parents.iter().map(|&var| size(var)).sum::<usize>(), false);
        let (of_head, of_parents) = supported.split_at_mut(size(head));
        let mut cells = 0;
        self.for_each_cell(graph, cpt, |assignment, cell| {
            cells += 1;
            let mut is_possible = false;
            for &value in graph.values(cell).iter().filter(|&&value| self.may_give(graph, head, value)) {
                (of_head[value as usize], is_possible) = (true, true);
            }
            let mut start = 0;
            for (&var, &value) in parents.iter().zip(assignment) {
                of_parents[start + value as usize] |= is_possible;
                start += size(var);
            }
        });
        let mut start = 0;
        for &var in parents {
            self.restrict(var, |value| of_parents[start + value as usize], narrowed);
            start += size(var);
        }
        // One CPT of an OR says nothing of what the others give the head.
        if graph.kinds[head] == Kind::Cpt {
            self.restrict(head, |value| of_head[value as usize], narrowed);
        }
        of_head.contains(&true).then_some(cells)
    }

    fn restrict(&mut self, var: Var, keeps: impl Fn(u32) -> bool, narrowed: &mut Vec<Var>) {
        let mut count = 0;
        for (value, allowed) in (0..).zip(&mut self.allowed[var]) {
            *allowed &= keeps(value);
            count += u32::from(*allowed);
        }
        if count < self.counts[var] {
            self.counts[var] = count;
            narrowed.push(var);
        }
    }

    #[inline]
    pub fn allows(&self, var: Var, value: u32) -> bool {
        self.allowed[var][value as usize]
    }

    /// The values that are left, in order.
    pub fn values(&self, var: Var) -> impl Iterator<Item = u32> + Clone {
        (0..).zip(&self.allowed[var]).filter_map(|(value, allowed)| allowed.then_some(value))
    }

    pub fn count(&self, var: Var) -> u32 {
        self.counts[var]
    }

    #[inline]
    pub fn is_open(&self, var: Var) -> bool {
        self.counts[var] > 1
    }

    /// The value of a binary variable that is not open.
    pub fn fixed(&self, var: Var) -> Option<bool> {
        debug_assert_eq!(self.allowed[var].len(), 2);
        (!self.is_open(var)).then(|| self.allows(var, 1))
    }

    /// Whether a CPT may give its head this value. One CPT of an OR may always give 0, as another may give 1.
    #[inline]
    pub fn may_give(&self, graph: &FactorGraph, head: Var, value: u32) -> bool {
        value != IMPOSSIBLE && (self.allows(head, value) || (value == 0 && graph.kinds[head] == Kind::Or))
    }

    /// Visits each cell of a CPT whose parents' values are all allowed, with those values.
    pub fn for_each_cell(&self, graph: &FactorGraph, cpt: Factor, mut visit: impl FnMut(&[u32], &Cell)) {
        let (parents, cells) = (&graph.parents[cpt], &graph.cells[cpt]);
        let allowed: SmallVec<[&[bool]; 8]> = parents.iter().map(|&var| &self.allowed[var]).collect();
        let allowed = &allowed[..];
        let option = |at: usize, from: u32| {
            allowed[at][from as usize..].iter().position(|&it| it).map(|skipped| from + skipped as u32)
        };
        graph.for_each_assignment(parents, option, |assignment, cell| visit(assignment, &cells[cell]));
    }

    /// A constant if all the values that are left agree on the test.
    pub fn simplify(&self, graph: &FactorGraph, truth: Truth) -> Truth {
        let Truth::Test(test) = truth else { return truth };
        match graph.sets[test.set].iter().filter(|&&value| self.allows(test.var, value)).count() as u32 {
            0 => Truth::Constant(test.negated),
            inside if inside == self.counts[test.var] => Truth::Constant(!test.negated),
            _ => truth,
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::tests::{factored, ground};

    fn settled(text: &str) -> Vec<Option<bool>> {
        factored(&ground(text)).queries.iter().map(|truth| truth.constant()).collect()
    }

    #[test]
    fn evidence_settles_ancestors_and_their_other_children() {
        let text = r"0.1::a. 0.9::b :- a. 0.9::c :- b. 0.5::d :- \+a. 0.5::e :- a. evidence(c).";
        assert_eq!(
            settled(&format!("{text} query(a). query(d). query(e).")),
            [Some(true), Some(false), None]
        );
    }

    #[test]
    fn a_false_or_settles_its_causes_and_a_true_one_does_not() {
        let text = "0.1::c(_). any :- c(1) ; c(2) ; c(3). query(c(1)).";
        assert_eq!(settled(&format!("{text} evidence(any, false).")), [Some(false)]);
        assert_eq!(settled(&format!("{text} evidence(any, true).")), [None]);
    }
}
