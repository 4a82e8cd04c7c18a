//! An elimination order by min-fill (Kjærulff, "Triangulation of Graphs", 1990).
//!
//! Variables are neighbours if they share a clause. Eliminating one joins all its neighbours, and the next to go is
//! the one that adds the fewest edges. With d neighbours and t triangles that is d(d − 1)/2 − t. Both are kept up to
//! date, so no step reads all the neighbours of a variable that is in every clause.
//!
//! On a long grid, min-fill makes holes all over, which meet in cliques half as wide again as the grid. So a second
//! order is tried, which sweeps: it adds edges only next to what it has eliminated.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cpbl_base::{HashSet, Meter, Result};

use crate::formula::Formula;

/// No second order is tried if the first has fewer states than this for each variable, as searching those costs about
/// as much as ordering. Not tuned.
const FEW_STATES: f64 = 32.0;

/// One variable's elimination.
pub struct Step {
    pub variable: usize,
    /// How many neighbours it had left.
    pub degree: usize,
    /// The step of the first of those to go.
    pub parent: Option<usize>,
}

#[derive(Clone, Default)]
struct Vertex {
    /// Some may be gone.
    neighbours: Vec<u32>,
    degree: u64,
    triangles: u64,
    is_gone: bool,
    is_stale: bool,
    /// Whether a sweep has yet to come to it.
    is_ahead: bool,
}

struct Graph {
    vertices: Vec<Vertex>,
    edges: HashSet<u64>,
    /// The vertices whose cost has changed since they were last queued.
    stale: Vec<u32>,
}

/// The steps, in order. Once the best variable has more than `most_neighbours`, the rest count as one clique.
pub fn eliminate(formula: &Formula, most_neighbours: usize, meter: &mut Meter) -> Result<Vec<Step>> {
    let states = |steps: &[Step]| steps.iter().map(|step| 2f64.powi(step.degree as i32)).sum::<f64>();
    let first = by_min_fill(formula, false, most_neighbours, meter)?;
    let width = first.iter().map(|step| step.degree).max().unwrap_or(0);
    // If most variables are in one clique, the search is free to order them, and does better than a sweep.
    if width > most_neighbours.min(first.len() / 2) || states(&first) <= FEW_STATES * first.len() as f64 {
        return Ok(first);
    }
    let second = by_min_fill(formula, true, width, meter)?;
    Ok(if states(&second) < states(&first) { second } else { first })
}

fn by_min_fill(
    formula: &Formula,
    sweeps: bool,
    most_neighbours: usize,
    meter: &mut Meter,
) -> Result<Vec<Step>> {
    let count = formula.variables();
    let vertices = vec![Vertex { is_ahead: sweeps, ..Vertex::default() }; count];
    let mut graph = Graph { vertices, edges: HashSet::default(), stale: Vec::new() };
    (0..count as u32).for_each(|vertex| graph.touch(vertex));
    let mut clique = Vec::new();
    for clause in formula.clauses().rows() {
        clique.clear();
        clique.extend(clause.iter().map(|literal| literal.variable() as u32));
        graph.join_all(&clique, meter)?;
    }
    let (mut queue, mut order) = (BinaryHeap::new(), Vec::with_capacity(count));
    loop {
        for vertex in graph.stale.drain(..) {
            graph.vertices[vertex as usize].is_stale = false;
            queue.push(Reverse((graph.vertices[vertex as usize].cost(), vertex)));
        }
        let Some(Reverse((cost @ (_, fill, degree), next))) = queue.pop() else { break };
        meter.tick(2, || format!("an order for {count} variables"))?;
        if graph.vertices[next as usize].is_gone || graph.vertices[next as usize].cost() != cost {
            continue;
        } else if degree > most_neighbours as u64 {
            break;
        }
        graph.remove(next, fill > 0, meter)?;
        order.push(next as usize);
    }
    let eliminated = order.len();
    order.extend((0..count).filter(|&vertex| !graph.vertices[vertex].is_gone));
    let mut step_of = vec![0; count];
    order.iter().enumerate().for_each(|(step, &vertex)| step_of[vertex] = step);
    let step = |(step, &variable): (usize, &usize)| {
        if step >= eliminated {
            return Step {
                variable,
                degree: count - step - 1,
                parent: Some(step + 1).filter(|&it| it < count),
            };
        }
        let neighbours = &graph.vertices[variable].neighbours;
        let parent = neighbours.iter().map(|&neighbour| step_of[neighbour as usize]).min();
        Step { variable, degree: neighbours.len(), parent }
    };
    Ok(order.iter().enumerate().map(step).collect())
}

impl Vertex {
    /// Whether a sweep would have to jump to it, the edges that eliminating it would add, and its degree.
    fn cost(&self) -> (bool, u64, u64) {
        let fill = self.degree * self.degree.saturating_sub(1) / 2 - self.triangles;
        (self.is_ahead && fill > 0, fill, self.degree)
    }
}

fn edge(a: u32, b: u32) -> u64 {
    u64::from(a.min(b)) << 32 | u64::from(a.max(b))
}

impl Graph {
    fn touch(&mut self, vertex: u32) {
        if !std::mem::replace(&mut self.vertices[vertex as usize].is_stale, true) {
            self.stale.push(vertex);
        }
    }

    fn join_all(&mut self, clique: &[u32], meter: &mut Meter) -> Result<()> {
        for (position, &a) in clique.iter().enumerate() {
            let work: usize = clique[..position].iter().map(|&b| self.join(a, b)).sum();
            meter.tick(1 + work / 4, || format!("a graph of {} edges", self.edges.len()))?;
        }
        Ok(())
    }

    /// Adds an edge unless it is there, and returns how many it looked up.
    fn join(&mut self, a: u32, b: u32) -> usize {
        if !self.edges.insert(edge(a, b)) {
            return 1;
        }
        let degree = |vertex: u32| self.vertices[vertex as usize].degree;
        let (lesser, greater) = if degree(a) <= degree(b) { (a, b) } else { (b, a) };
        let (neighbours, mut common) = (self.take_neighbours(lesser), 0);
        for &third in &neighbours {
            if self.edges.contains(&edge(third, greater)) {
                self.vertices[third as usize].triangles += 1;
                self.touch(third);
                common += 1;
            }
        }
        let looked_up = neighbours.len();
        self.vertices[lesser as usize].neighbours = neighbours;
        for (end, other) in [(a, b), (b, a)] {
            let vertex = &mut self.vertices[end as usize];
            vertex.neighbours.push(other);
            vertex.degree += 1;
            vertex.triangles += common;
        }
        1 + looked_up
    }

    /// Those that are not gone.
    fn take_neighbours(&mut self, vertex: u32) -> Vec<u32> {
        let mut neighbours = std::mem::take(&mut self.vertices[vertex as usize].neighbours);
        if neighbours.len() as u64 > self.vertices[vertex as usize].degree {
            neighbours.retain(|&it| !self.vertices[it as usize].is_gone);
        }
        neighbours
    }

    /// Leaves the vertex with a list of just the neighbours that it had at the end.
    fn remove(&mut self, vertex: u32, needs_edges: bool, meter: &mut Meter) -> Result<()> {
        let neighbours = self.take_neighbours(vertex);
        if needs_edges {
            self.join_all(&neighbours, meter)?;
        }
        let is_swept = needs_edges || !self.vertices[vertex as usize].is_ahead;
        for &neighbour in &neighbours {
            self.vertices[neighbour as usize].is_ahead &= !is_swept;
            self.edges.remove(&edge(vertex, neighbour));
            // The neighbours are a clique by now, so it was in a triangle with the vertex and each of the others.
            self.vertices[neighbour as usize].triangles -= neighbours.len() as u64 - 1;
            self.vertices[neighbour as usize].degree -= 1;
            self.touch(neighbour);
        }
        self.vertices[vertex as usize].neighbours = neighbours;
        self.vertices[vertex as usize].is_gone = true;
        Ok(())
    }
}
