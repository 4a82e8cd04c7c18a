//! Improves a sweep by simulated annealing (Kirkpatrick, Gelatt and Vecchi, "Optimization by Simulated Annealing",
//! 1983).
//!
//! A *sweep* is a plan that joins the tables one by one into a single growing table. One more atom on the frontier of a
//! directed graph makes that table about ten times as large, and a greedy sweep is often two or three atoms wider than
//! it need be.
//!
//! A *move* takes one item out of an order and puts it back elsewhere, and [`Cuts`] estimates the cost of the result.
//! The first three quarters of the moves are of vertices in the elimination order, where each table goes with the first
//! of its vertices. The rest are of single tables, and start nearly cold, so that they only refine that order.

use cpbl_base::{HashMap, Meter, Ragged, Result};
use rand::{Rng, RngExt};

use super::cuts::Cuts;
use super::estimate::Sketch;
use crate::encode::Encoding;
use crate::table::{Role, Vertex};

/// The temperature T at the start and at the end. A move that makes the cost r times as high is taken with probability
/// r^(−1/T). So one that adds 10% is taken three times in four at the start, and once in 14,000 at the end.
const HEAT: (f64, f64) = (0.3, 0.01);
/// The most moves for each vertex.
const MOST_MOVES: usize = 1000;

/// Searches from the elimination order `vertices`, for about `effort` units of work. Returns the order in which to join
/// the tables, as positions in `tables`, and the work that it took.
pub fn anneal(
    encoding: &Encoding,
    tables: &[&Sketch],
    vertices: &[Vertex],
    effort: usize,
    random: &mut impl Rng,
    meter: &mut Meter,
) -> Result<(Vec<usize>, usize)> {
    let numbers: HashMap<Vertex, usize> = vertices.iter().copied().zip(0..).collect();
    let vertices_of = |table: &&Sketch| {
        let columns =
            table.columns().map(|column| &encoding.columns[column]).filter(|it| it.role != Role::Cycle);
        columns.filter_map(|column| numbers.get(&column.vertex).copied()).collect::<Vec<_>>()
    };
    let scopes: Ragged<usize, usize> = tables.iter().map(vertices_of).collect();
    let mut ranks = vec![0; vertices.len()];
    let mut keys: Vec<(u64, usize)> = (0..tables.len()).map(|table| (0, table)).collect();
    // Sorts the tables by their first vertex in `order`, and then by their last. The keys stay from the last call, so
    // they are nearly sorted.
    let mut by_vertices = |order: &[usize], sweep: &mut Vec<usize>| {
        (0..).zip(order).for_each(|(rank, &vertex)| ranks[vertex] = rank);
        for (key, table) in &mut keys {
            let (first, last) =
                scopes[*table].iter().fold((u32::MAX, 0), |(a, b), &it| (ranks[it].min(a), ranks[it].max(b)));
            *key = u64::from(first) << 32 | u64::from(last);
        }
        keys.sort();
        sweep.clear();
        sweep.extend(keys.iter().map(|it| it.1));
    };

    let mut cuts = Cuts::new(encoding, tables);
    let work = cuts.work();
    let moves = (effort / work).min(MOST_MOVES * vertices.len());
    let mut sweep = Vec::new();
    let growing = || format!("a search for an order of {} tables", tables.len());
    let best = descend(vertices.len(), moves - moves / 4, HEAT.0, random, |order| {
        by_vertices(order, &mut sweep);
        meter.tick(work, growing).map(|()| cuts.pairs(sweep.iter().copied()))
    })?;
    by_vertices(&best, &mut sweep);
    let best = descend(tables.len(), moves / 4, 4.0 * HEAT.1, random, |order| {
        meter.tick(work, growing).map(|()| cuts.pairs(order.iter().map(|&at| sweep[at])))
    })?;
    Ok((best.into_iter().map(|at| sweep[at]).collect(), (moves + 4) * work))
}

/// The cheapest order of the numbers below `count` that it meets, as it moves one at a time and cools from `heat`.
fn descend(
    count: usize,
    moves: usize,
    heat: f64,
    random: &mut impl Rng,
    mut cost: impl FnMut(&[usize]) -> Result<f64>,
) -> Result<Vec<usize>> {
    let mut order = Vec::from_iter(0..count);
    let mut current = cost(&order)?;
    let mut best = (current, order.clone());
    let shift = |order: &mut [usize], from: usize, to: usize| match from < to {
        true => order[from..=to].rotate_left(1),
        false => order[to..=from].rotate_right(1),
    };
    for turn in (0..moves).filter(|_| count > 1) {
        // Short moves are the likelier to help, so every scale of distance gets the same share.
        let (from, distance) = (random.random_range(0..count), (count as f64).powf(random.random()) as usize);
        let to =
            if random.random() { from.saturating_sub(distance) } else { (from + distance).min(count - 1) };
        shift(&mut order, from, to);
        let (tried, heat) = (cost(&order)?, heat + (HEAT.1 - heat) * turn as f64 / moves as f64);
        if tried * random.random::<f64>().powf(heat) <= current {
            current = tried;
            if current < best.0 {
                best = (current, order.clone());
            }
        } else {
            shift(&mut order, to, from);
        }
    }
    Ok(best.1)
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::rngs::Xoshiro256PlusPlus;

    use super::*;
    use crate::Technique;
    use crate::tests::techniques;

    #[test]
    fn a_list_that_is_backwards_gets_sorted() {
        let disorder = |order: &[usize]| {
            Ok((0..).zip(order).map(|(at, it)| it.abs_diff(11 - at) as f64).sum::<f64>().exp())
        };
        let found = descend(12, 4000, HEAT.0, &mut Xoshiro256PlusPlus::seed_from_u64(0), disorder).unwrap();
        assert!(found.into_iter().eq((0..12).rev()));
    }

    #[test]
    fn annealing_beats_the_greedy_orders_on_a_directed_graph() {
        let text = "0.5::arc(X, Y) :- between(0, 22, X), (Y is (X + 1) mod 23 ; Y is (5 * X + 2) mod 23 ; Y is (7 * X + 9) mod 23).
            on(0). on(Y) :- on(X), arc(X, Y). query(on(12)).";
        assert!(techniques(text).contains(&Technique::AnnealedOrder));
    }
}
