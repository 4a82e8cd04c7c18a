//! From an elimination order to a tree of joins, by bucket elimination (Dechter, "Bucket elimination: A
//! unifying framework for reasoning", 1999).
//!
//! A *vertex* is a variable with all its columns. For each in turn, the tables that have it are its *bucket*, and
//! are joined two at a time. Take the tables 0: (A), 1: (A, B), 2: (B, C) and 3: (B, C), and the order A, B, C:
//!
//! ```text
//! vertex   bucket     joins           eliminates
//! A        0, 1       4 = 1 ⋈ 0       A
//! B        2, 3, 4    5 = 2 ⋈ 4
//!                     6 = 5 ⋈ 3       B, C         C goes early, since no other table has it
//! C        6          none
//! ```
//!
//! The order says only which tables are joined. A column is eliminated by the first join that has all its
//! occurrences: the first tables and the readouts that name it. Within a bucket the pairs are picked greedily,
//! which is fast and need not be the best.

use std::rc::Rc;

use cpbl_base::{HashMap, IndexVec, Meter, Ragged, Result};
use rand::Rng;

use super::anneal::anneal;
use super::estimate::Sketch;
use super::forward::forward_order;
use super::order::Order;
use super::tree::Plan;
use crate::Technique;
use crate::encode::Encoding;
use crate::table::{Column, Destination, Role, TableId, Vertex};

/// How many of a bucket's smallest tables are compared as partners for the smallest of all.
/// It matters little: at 3, `smokers-12` takes 15% less work and `smokers-14` 5% more. At 48, no benchmark changes.
const PARTNERS: usize = 12;

/// How the tables of a bucket are paired.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pairing {
    /// The smallest table goes into the partner that it enlarges least, and so on with the results.
    SmallestFirst,
    /// All go into the largest, one by one. In a cycle that can pay, because equal residual programs are summed
    /// after each join, and two large tables never meet.
    IntoLargest,
}

/// The plan for an order, unless its estimate reaches `cutoff`, and the work that scheduling took.
pub fn schedule(
    encoding: &Rc<Encoding>,
    order: &[Vertex],
    pairing: Pairing,
    technique: Technique,
    cutoff: f64,
    meter: &mut Meter,
) -> Result<(Option<Plan>, usize)> {
    let mut scheduler = Scheduler::new(encoding, technique);
    if scheduler.eliminate(order, pairing, cutoff, meter)? {
        // One table is left for each connected component of the graph, and the circuit is their product.
        let mut left = scheduler.unjoined();
        scheduler.join_all(&mut left, Pairing::IntoLargest);
    }
    Ok(scheduler.finish(cutoff))
}

/// Like [`schedule`] for the first `cleared` vertices of a sweep. The tables that are left then go into one, in an
/// order that is annealed from the rest of the sweep, for so much `effort`.
pub fn annealed(
    encoding: &Rc<Encoding>,
    Order { vertices, cleared }: &Order,
    effort: usize,
    cutoff: f64,
    random: &mut impl Rng,
    meter: &mut Meter,
) -> Result<(Option<Plan>, usize)> {
    let mut scheduler = Scheduler::new(encoding, Technique::AnnealedOrder);
    if scheduler.eliminate(&vertices[..*cleared], Pairing::SmallestFirst, cutoff, meter)? {
        let tables = scheduler.unjoined();
        let sketches: Vec<&Sketch> = tables.iter().map(|&table| &scheduler.sketches[table]).collect();
        let (order, spent) = anneal(encoding, &sketches, &vertices[*cleared..], effort, random, meter)?;
        scheduler.effort += spent;
        order.into_iter().map(|at| tables[at]).reduce(|so_far, next| scheduler.join(so_far, Some(next)));
    }
    Ok(scheduler.finish(cutoff))
}

/// The plan that joins the tables one by one in [`forward_order`], unless its estimate reaches `cutoff`.
pub fn forward_plan(encoding: &Rc<Encoding>, cutoff: f64) -> Option<Plan> {
    let (mut scheduler, mut so_far) = (Scheduler::new(encoding, Technique::ForwardOrder), None);
    for table in forward_order(encoding) {
        let table = scheduler.absorber(table);
        let Some(before) = so_far.replace(table) else { continue };
        let joined = *so_far.insert(scheduler.join(before, Some(table)));
        // This order relies on the evidence to cut the rows. An observed OR is taken to halve them.
        let eliminated = scheduler.plan.eliminated.rows().next_back().into_iter().flatten();
        let readouts = eliminated.flat_map(|&column| &encoding.columns[column].readouts);
        let observed = readouts.filter(|it| matches!(it.destination, Destination::Evidence(_))).count();
        let rows = &mut scheduler.sketches[joined].rows;
        *rows = (*rows / 2f64.powi(observed as i32)).max(1.0);
        if scheduler.plan.work >= cutoff {
            return None;
        }
    }
    debug_assert!(scheduler.plan.is_complete());
    Some(scheduler.plan)
}

struct Scheduler {
    plan: Plan,
    /// A sketch is emptied when its table is joined.
    sketches: IndexVec<TableId, Sketch>,
    /// A later table that each has been joined into, or itself: a union-find forest.
    joined_into: IndexVec<TableId, TableId>,
    eliminated: Vec<Column>,
    effort: usize,
}

impl Scheduler {
    fn new(encoding: &Rc<Encoding>, technique: Technique) -> Self {
        let Encoding { tables, scopes, columns, .. } = &**encoding;
        let mut sketches = IndexVec::with_capacity(2 * tables.len());
        sketches.extend(scopes.rows().zip(tables).map(|(scope, table)| Sketch::new(scope, table)));
        let mut scheduler = Self {
            plan: Plan {
                encoding: encoding.clone(),
                joins: vec![],
                eliminated: Ragged::default(),
                work: 0.0,
                widest: 0.0,
                technique,
            },
            sketches,
            joined_into: tables.indices().collect(),
            eliminated: Vec::new(),
            effort: 2 * tables.len(),
        };
        // The columns that only one table has are summed out first.
        for table in tables.indices() {
            if scopes[table].iter().any(|&column| columns[column].occurrences == 1) {
                scheduler.join(table, None);
            }
        }
        scheduler
    }

    /// Joins the bucket of each vertex in turn. Returns false as soon as the estimate reaches `cutoff`.
    fn eliminate(
        &mut self,
        order: &[Vertex],
        pairing: Pairing,
        cutoff: f64,
        meter: &mut Meter,
    ) -> Result<bool> {
        let encoding = self.plan.encoding.clone();
        let Encoding { scopes, columns, vertex_count, outer, .. } = &*encoding;
        let outward: HashMap<Column, Vertex> = encoding.outward_readouts().collect();
        let occurrences = scopes.pairs().filter(|&(_, &column)| columns[column].role != Role::Cycle);
        let read_out = occurrences.clone().filter_map(|(table, column)| Some((*outward.get(column)?, table)));
        let occurrences = occurrences.map(|(table, &it)| (columns[it].vertex, table));
        let first_tables = Ragged::grouped(*vertex_count, occurrences.chain(read_out));
        let (mut bucket, count) = (Vec::new(), scopes.len());
        let first_outer = order.iter().find(|it| encoding.is_constrained && outer.contains_key(it));
        for &vertex in order {
            if first_outer == Some(&vertex) {
                self.finish_sums(pairing);
            }
            let indicator = outer.get(&vertex).copied().flatten();
            let others = first_tables[vertex].iter().filter(|&&table| Some(table) != indicator);
            bucket.extend(others.map(|&table| self.absorber(table)));
            meter.tick(4 * bucket.len(), || format!("a plan for {count} tables"))?;
            let first = bucket.first().copied();
            self.join_all(&mut bucket, pairing);
            // A chosen variable's indicator comes last, so that one gate has a product for each of its values.
            if let Some((indicator, first)) = indicator.zip(first) {
                let rest = self.absorber(first);
                self.join(rest, Some(indicator));
            }
            if self.plan.work >= cutoff {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Leaves only outer columns, once all other vertices are eliminated. A cycle may have lost the rules that tied it
    /// together, as where a coin has probability 0, and its readouts wait until its pieces are joined.
    fn finish_sums(&mut self, pairing: Pairing) {
        let encoding = self.plan.encoding.clone();
        let is_inner = |column: &Column| !encoding.outer.contains_key(&encoding.columns[*column].vertex);
        let cycles = encoding
            .scopes
            .pairs()
            .filter(|it| encoding.columns[*it.1].role == Role::Cycle && is_inner(it.1));
        let mut pieces: Vec<(Column, TableId)> = cycles.map(|(table, &cycle)| (cycle, table)).collect();
        pieces.sort_unstable();
        for pieces in pieces.chunk_by(|a, b| a.0 == b.0) {
            let mut bucket = pieces.iter().map(|&(_, table)| self.absorber(table)).collect();
            self.join_all(&mut bucket, pairing);
        }
        let is_summed = |sketch: &Sketch| !sketch.columns().any(|column| is_inner(&column));
        assert!(self.sketches.iter().all(is_summed), "every sum comes before the first maximum");
    }

    fn finish(self, cutoff: f64) -> (Option<Plan>, usize) {
        debug_assert!(self.plan.work >= cutoff || self.plan.is_complete());
        ((self.plan.work < cutoff).then_some(self.plan), self.effort)
    }

    /// The tables that no join has used.
    fn unjoined(&self) -> Vec<TableId> {
        self.joined_into.iter_enumerated().filter(|&(table, &into)| table == into).map(|it| it.0).collect()
    }

    /// The latest table that has absorbed this one.
    fn absorber(&mut self, mut table: TableId) -> TableId {
        while self.joined_into[table] != table {
            self.joined_into[table] = self.joined_into[self.joined_into[table]];
            table = self.joined_into[table];
        }
        table
    }

    fn rows(&self, table: TableId) -> f64 {
        self.sketches[table].rows
    }

    /// Joins the bucket into one table, and leaves it empty.
    fn join_all(&mut self, bucket: &mut Vec<TableId>, pairing: Pairing) {
        // Largest first, so that the small tables are taken from the end.
        bucket.sort_unstable_by(|&a, &b| self.rows(b).total_cmp(&self.rows(a)).then(b.cmp(&a)));
        bucket.dedup();
        while let [_, .., smallest] = bucket[..] {
            bucket.pop();
            match pairing {
                Pairing::IntoLargest => bucket[0] = self.join(bucket[0], Some(smallest)),
                Pairing::SmallestFirst => self.join_to_best_partner(smallest, bucket),
            }
        }
        bucket.clear();
    }

    fn join_to_best_partner(&mut self, smallest: TableId, bucket: &mut Vec<TableId>) {
        let growth = |&at: &usize| {
            let partner = &self.sketches[bucket[at]];
            self.sketches[smallest].pairs(partner, &self.plan.encoding.columns) - partner.rows
        };
        let candidates = (0..bucket.len()).rev().take(PARTNERS);
        let best =
            candidates.min_by(|a, b| growth(a).total_cmp(&growth(b))).expect("the bucket has another table");
        self.effort += bucket.len().min(PARTNERS);
        let joined = self.join(bucket.remove(best), Some(smallest));
        // Only the small end is kept in order, so that a bucket of a million tables takes linear time.
        let first = bucket.len().saturating_sub(4 * PARTNERS);
        let place = first + bucket[first..].partition_point(|&other| self.rows(other) > self.rows(joined));
        bucket.insert(place, joined);
    }

    fn join(&mut self, left: TableId, right: Option<TableId>) -> TableId {
        let joined = self.sketches.next_idx();
        let mut take = |table: TableId| {
            self.joined_into[table] = joined;
            std::mem::take(&mut self.sketches[table])
        };
        let (mut sketch, other) = (take(left), right.map(take));
        self.plan.work += sketch.join(other, &self.plan.encoding, &mut self.eliminated);
        self.plan.widest = self.plan.widest.max(sketch.rows);
        self.plan.joins.push((left, right));
        self.plan.eliminated.push(self.eliminated.drain(..));
        self.effort += 4 + sketch.width() / 2;
        self.sketches.push(sketch);
        self.joined_into.push(joined)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::{grid, meter, with_encodings};

    /// For each encoding, the plan and the effort for the vertices in the order of `rank`.
    fn plans(
        text: &str,
        rank: impl Fn(usize) -> usize,
        pairing: Pairing,
        cutoff: f64,
    ) -> Vec<(Option<Plan>, usize)> {
        with_encodings(text, |encoding| {
            let mut order: Vec<Vertex> = (0..encoding.vertex_count).map(Vertex::new).collect();
            order.sort_by_key(|vertex| rank(vertex.index()));
            schedule(&Rc::new(encoding), &order, pairing, Technique::TreeOrder, cutoff, &mut meter()).unwrap()
        })
    }

    #[test]
    fn a_column_goes_in_the_first_join_that_has_all_its_occurrences() {
        // The tables are 0: (A), 1: (A, B), and the indicator 2: (B).
        let (plan, _) =
            plans("0.5::a. 0.5::b :- a. query(b).", |at| at, Pairing::SmallestFirst, 1e9).remove(0);
        let Plan { joins, eliminated, .. } = plan.unwrap();
        let joins = joins.iter().map(|&(left, right)| [left.index(), right.unwrap().index()]);
        assert_eq!(joins.collect::<Vec<_>>(), [[1, 0], [3, 2]]);
        assert!(eliminated.rows().eq([[Column::new(0)], [Column::new(1)]]));
    }

    #[test]
    fn any_order_uses_each_table_and_eliminates_each_column_once() {
        let cycle =
            "0.2::on(X) :- between(1,4,X). 0.5::on(X) :- between(1,4,X), on(Y), X \\= Y. query(on(_)).";
        for text in [&grid(4), cycle] {
            for (stride, pairing) in
                [1, 7, 11].into_iter().zip([Pairing::SmallestFirst, Pairing::IntoLargest].repeat(2))
            {
                let plans = plans(text, |at| at * stride % 13, pairing, f64::INFINITY);
                assert!(plans.into_iter().all(|(plan, _)| plan.unwrap().is_complete()));
            }
        }
    }

    #[test]
    fn a_plan_that_cannot_beat_the_cutoff_is_given_up_early() {
        let with_cutoff = |cutoff| plans(&grid(6), |at| at, Pairing::SmallestFirst, cutoff).remove(0);
        let (Some(whole), effort) = with_cutoff(f64::INFINITY) else { panic!("there is no cutoff") };
        assert!(with_cutoff(whole.work).0.is_none());
        assert!(matches!(with_cutoff(100.0), (None, less) if less < effort / 2));
    }
}
