//! Elimination orders. Each gives a tree decomposition, whose cliques are a vertex and its neighbours
//! at the time when it is eliminated.
//!
//! The greedy heuristics are the usual ones (Kjærulff, "Triangulation of Graphs: Algorithms Giving Small
//! Total State Space", 1990). They start in many places, and so give bushy trees. A sweep gives a path:
//!
//! ```text
//! x x . x x      Min-fill eats a grid from all four      x x x . .      A sweep starts at a far end, and
//! . . . . .      corners, and must later join large      x x . . .      always goes on to a neighbour of
//! x x . x x      tables to each other.                   x x . . .      the last vertex.
//! ```
//!
//! A path can be much wider than a tree, but each of its joins has one small side.
//!
//! Under the constraint of a maximum, the heuristic runs twice: without the outer vertices, and then on them.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use cpbl_base::{Fault, HashMap, IndexVec, Meter, Result};
use rand::{Rng, RngExt};
use smallvec::SmallVec;

use super::graph::{Graph, UNITS_PER_BIT, VertexState};
use crate::encode::Encoding;
use crate::table::{TableId, Vertex};

/// An order is given up rather than eliminate a vertex with more neighbours than this. So wide a table would
/// be of no use, however sparse. Not tuned.
const MOST_NEIGHBOURS: u32 = 64;
/// How many steps on the graph count as one unit of work. Not tuned.
const STEPS_PER_UNIT: usize = 3;
/// Noise raises a fill by up to this fraction. Each attempt draws its own bound below it.
/// At 2, `smokers-20` has 1.7 times the products. At 1/8, no benchmark changes by more than 7%.
const MOST_NOISE: f64 = 0.5;
/// What a noise of 1 adds to a clique's size: nearly 8 bits, in [`UNITS_PER_BIT`]. Not tuned.
const SIZE_PER_NOISE: f64 = 2e3;
/// Where the outer vertices need not come last, the others still go first while their cliques are no larger than
/// this. Each sum that comes before a maximum tightens the bound. Not tuned.
const CHEAP_CLIQUE: i64 = 6 * UNITS_PER_BIT as i64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heuristic {
    /// Next, the vertex whose elimination adds the fewest edges.
    MinFill,
    /// The same, with each edge counted for the joint values of its ends.
    WeightedMinFill,
    /// Next, the vertex whose clique has the fewest joint values.
    MinSize,
    /// Next, the neighbour of the last vertex whose clique has the fewest joint values.
    Sweep,
    /// Next, the vertex that was defined first. That is a sweep from the causes to the effects.
    Causal,
}

pub struct Order {
    pub vertices: Vec<Vertex>,
    /// How many of them a sweep cleared away before it began. 0 for the other heuristics.
    pub cleared: usize,
}

/// An order unless it got too wide or took more than `most_effort`, and the work that it took.
pub fn find_order(
    encoding: &Encoding,
    heuristic: Heuristic,
    is_noisy: bool,
    most_effort: usize,
    random: &mut impl Rng,
    meter: &mut Meter,
) -> Result<(Option<Order>, usize)> {
    let graph = Graph::new(encoding, heuristic == Heuristic::WeightedMinFill);
    let noise = if is_noisy { random.random_range(0.0..MOST_NOISE) } else { 0.0 };
    // Each vertex keeps one handicap for the whole attempt, so its score changes only with the graph.
    let handicap: IndexVec<Vertex, f64> =
        graph.vertices.indices().map(|_| if is_noisy { random.random() } else { 0.0 }).collect();
    let extra_size = |vertex: Vertex| (SIZE_PER_NOISE * noise * handicap[vertex]) as i64;

    let (order, most_steps) = (Vec::with_capacity(graph.vertices.len()), most_effort * STEPS_PER_UNIT);
    let mut elimination = Elimination { graph, order, waiting: None, meter, ticked_steps: 0, most_steps };
    let mut follow_heuristic = |elimination: &mut Elimination| {
        match heuristic {
            Heuristic::MinFill | Heuristic::WeightedMinFill => elimination.greedy(|vertex, state| {
                let tie = if is_noisy { (handicap[vertex] * 1e9) as i64 } else { state.clique_size };
                Some(((state.fill as f64 * (1.0 + noise * handicap[vertex])) as i64, tie))
            })?,
            Heuristic::MinSize => elimination
                .greedy(|vertex, state| Some((state.clique_size + extra_size(vertex), state.fill)))?,
            Heuristic::Sweep | Heuristic::Causal => {
                // A vertex with two neighbours never widens the graph, so those are cleared away first.
                elimination.greedy(|_, state| (state.degree <= 2).then_some((state.clique_size, 0)))?;
                let cleared = elimination.order.len();
                match heuristic {
                    Heuristic::Sweep => elimination.sweep(random, |vertex| extra_size(vertex) / 2)?,
                    _ => elimination.greedy(|_, _| Some((0, 0)))?,
                }
                return Ok(cleared);
            }
        }
        Ok::<_, Fault>(0)
    };
    let mut is_allowed = true;
    if !encoding.outer.is_empty() {
        elimination.waiting = Some(&encoding.outer);
        if encoding.is_constrained {
            follow_heuristic(&mut elimination)?;
            is_allowed = elimination.order.len() + encoding.outer.len() == encoding.vertex_count;
        } else {
            elimination
                .greedy(|_, it| (it.clique_size <= CHEAP_CLIQUE).then_some((it.fill, it.clique_size)))?;
        }
        elimination.waiting = None;
    }
    let cleared = if is_allowed { follow_heuristic(&mut elimination)? } else { 0 };
    let Elimination { graph, order, .. } = elimination;
    Ok((
        (order.len() == graph.vertices.len()).then_some(Order { vertices: order, cleared }),
        16 + graph.steps / STEPS_PER_UNIT,
    ))
}

struct Elimination<'m> {
    graph: Graph,
    order: Vec<Vertex>,
    /// The vertices that may not be eliminated yet.
    waiting: Option<&'m HashMap<Vertex, Option<TableId>>>,
    meter: &'m mut Meter,
    ticked_steps: usize,
    most_steps: usize,
}

impl Elimination<'_> {
    fn is_ready(&self, vertex: Vertex) -> bool {
        !self.graph.vertices[vertex].is_eliminated && self.waiting.is_none_or(|it| !it.contains_key(&vertex))
    }

    /// Returns the vertex's neighbours.
    fn eliminate(&mut self, vertex: Vertex) -> Result<SmallVec<[Vertex; 8]>> {
        let neighbours = self.graph.eliminate(vertex);
        self.order.push(vertex);
        let steps = self.graph.steps - std::mem::replace(&mut self.ticked_steps, self.graph.steps);
        let growing = || format!("a search for an order of {} variables", self.graph.vertices.len());
        self.meter.tick(steps / STEPS_PER_UNIT, growing)?;
        Ok(neighbours)
    }

    /// Eliminates the vertex of least score, for as long as any has one. The second number breaks ties.
    fn greedy(&mut self, score: impl Fn(Vertex, &VertexState) -> Option<(i64, i64)>) -> Result<()> {
        let entry = |this: &Self, vertex: Vertex| {
            let state = Some(&this.graph.vertices[vertex])
                .filter(|it| this.is_ready(vertex) && it.degree <= MOST_NEIGHBOURS)?;
            Some(Reverse((score(vertex, state)?, vertex)))
        };
        let mut heap: BinaryHeap<_> =
            self.graph.vertices.indices().filter_map(|it| entry(self, it)).collect();
        while let Some(least @ Reverse((_, vertex))) = heap.pop()
            && self.graph.steps < self.most_steps
        {
            // A vertex whose score changes is pushed again, so an entry that no longer matches is stale.
            if entry(self, vertex) == Some(least) {
                self.eliminate(vertex)?;
                self.graph.changed.sort_unstable();
                self.graph.changed.dedup();
                self.graph.steps += 4 * self.graph.changed.len();
                heap.extend(self.graph.changed.iter().filter_map(|&it| entry(self, it)));
                self.graph.changed.clear();
            }
        }
        Ok(())
    }

    /// Sweeps each connected component that is left. The neighbours of the last vertex are the whole front,
    /// because every elimination makes them a clique.
    fn sweep(&mut self, random: &mut impl Rng, extra_size: impl Fn(Vertex) -> i64) -> Result<()> {
        let vertices = &self.graph.vertices;
        let mut starts: Vec<Vertex> = vertices.indices().filter(|&it| self.is_ready(it)).collect();
        // A tie goes to the vertex that has been on the front longest, which keeps the front straight.
        let mut on_front_since: IndexVec<Vertex, usize> = vertices.iter().map(|_| usize::MAX).collect();
        let mut is_seen: IndexVec<Vertex, bool> = vertices.iter().map(|_| false).collect();
        while !starts.is_empty() {
            let start = starts.swap_remove(random.random_range(0..starts.len()));
            let mut next = (!is_seen[start]).then(|| self.farthest(start, &mut is_seen));
            while let Some(vertex) = next {
                if self.graph.vertices[vertex].degree > MOST_NEIGHBOURS || self.graph.steps > self.most_steps
                {
                    return Ok(());
                }
                let front = self.eliminate(vertex)?;
                self.graph.changed.clear();
                next = front.into_iter().filter(|&it| self.is_ready(it)).min_by_key(|&it| {
                    on_front_since[it] = on_front_since[it].min(self.order.len());
                    (self.graph.vertices[it].clique_size + extra_size(it), on_front_since[it], it)
                });
            }
        }
        Ok(())
    }

    /// The last vertex that a breadth-first search reaches. It marks the whole component as seen.
    fn farthest(&self, start: Vertex, is_seen: &mut IndexVec<Vertex, bool>) -> Vertex {
        let (mut queue, mut last) = (VecDeque::from([start]), start);
        is_seen[start] = true;
        while let Some(vertex) = queue.pop_front() {
            let ready = self.graph.neighbours(vertex).filter(|&it| self.is_ready(it));
            queue.extend(ready.filter(|&it| !std::mem::replace(&mut is_seen[it], true)));
            last = vertex;
        }
        last
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::rngs::Xoshiro256PlusPlus;

    use super::*;
    use crate::tests::{grid, meter, with_encodings};

    /// The most neighbours that a vertex has when it is eliminated, for each heuristic.
    fn widths(text: &str, most_effort: usize) -> [Option<usize>; 4] {
        let heuristics =
            [Heuristic::MinFill, Heuristic::WeightedMinFill, Heuristic::MinSize, Heuristic::Sweep];
        let mut by_encoding = with_encodings(text, |encoding| {
            heuristics.map(|heuristic| {
                let random = &mut Xoshiro256PlusPlus::seed_from_u64(0);
                let order =
                    find_order(&encoding, heuristic, false, most_effort, random, &mut meter()).unwrap().0?;
                let mut graph = Graph::new(&encoding, false);
                order.vertices.into_iter().map(|vertex| graph.eliminate(vertex).len()).max()
            })
        });
        by_encoding.remove(0)
    }

    #[test]
    fn every_heuristic_finds_that_a_chain_has_width_one() {
        let chain = "0.5::on(0). 0.9::on(T) :- T > 0, S is T - 1, on(S). query(on(50)).";
        assert_eq!(widths(chain, 1 << 20), [Some(1); 4]);
    }

    #[test]
    fn every_heuristic_comes_near_the_side_of_a_grid() {
        let found = widths(&grid(8), 1 << 20);
        assert!(found.iter().all(|width| (7..=12).contains(&width.unwrap())), "{found:?}");
    }

    #[test]
    fn an_order_that_runs_out_of_effort_is_not_returned_in_part() {
        assert_eq!(widths(&grid(8), 300), [None; 4]);
    }
}
