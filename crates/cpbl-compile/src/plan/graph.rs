//! The interaction graph, in which variables that share a table are neighbours, as elimination changes it.
//!
//! Eliminating a vertex connects all its neighbours, since the table that is left has them all. The edges
//! that this adds are the vertex's *fill*:
//!
//! ```text
//! a ─ b      Eliminating a adds b ─ c,      b        Every vertex had a fill of 1,
//! │   │      so its fill is 1.            ╱ │        and now each has 0.
//! c ─ d                                  c ─ d
//! ```
//!
//! Counting a fill afresh takes time quadratic in the degree. So each vertex keeps its own, and every new
//! edge or eliminated vertex corrects those that it affects. The trade is a hash set of all the edges.

use cpbl_base::{HashSet, IndexVec};
use smallvec::SmallVec;

use crate::encode::Encoding;
use crate::table::{Role, Vertex};

/// Sizes are logarithms in fixed point, so that sums of them do not depend on their order.
pub const UNITS_PER_BIT: f64 = 256.0;
/// About how many times as many rows a table has for one more atom on its frontier.
/// No benchmark changes from 2 to 6.
const STATES_PER_FRONTIER_ATOM: f64 = 3.0;
/// A vertex weighs at most this, so that no fill overflows.
const MOST_WEIGHT: f64 = 1e3;

#[derive(Clone, Default)]
pub struct VertexState {
    /// May still list vertices that are eliminated.
    neighbours: SmallVec<[Vertex; 6]>,
    pub degree: u32,
    pub is_eliminated: bool,
    /// The logarithm of the number of its values.
    own_size: i64,
    /// The logarithm of the number of joint values of the vertex and its neighbours.
    pub clique_size: i64,
    weight: i64,
    /// The sum of its neighbours' weights.
    neighbour_weight: i64,
    /// The sum, over the pairs of its neighbours that are not adjacent, of the product of their weights.
    pub fill: i64,
}

pub struct Graph {
    pub vertices: IndexVec<Vertex, VertexState>,
    /// Each with its lower end first.
    edges: HashSet<(Vertex, Vertex)>,
    /// The vertices whose fill or size has changed, with repeats. The caller clears it.
    pub changed: Vec<Vertex>,
    /// Roughly how many look-ups it has taken so far.
    pub steps: usize,
}

impl Graph {
    /// With `is_weighted` a vertex weighs as much as it has values. Otherwise it weighs 1, and fill counts edges.
    pub fn new(encoding: &Encoding, is_weighted: bool) -> Self {
        let mut values = vec![1.0; encoding.vertex_count];
        for column in &encoding.columns {
            let states = match column.role {
                Role::Value | Role::Or => column.values.into(),
                Role::Frontier | Role::Cycle => STATES_PER_FRONTIER_ATOM,
            };
            values[column.vertex.index()] = f64::max(values[column.vertex.index()], states);
        }
        let vertex = |&values: &f64| {
            let own_size = (values.log2() * UNITS_PER_BIT).round() as i64;
            let weight = if is_weighted { values.min(MOST_WEIGHT) as i64 } else { 1 };
            VertexState { own_size, clique_size: own_size, weight, ..VertexState::default() }
        };
        let edges = HashSet::with_capacity_and_hasher(2 * encoding.scopes.items().len(), Default::default());
        let mut graph =
            Graph { vertices: values.iter().map(vertex).collect(), edges, changed: vec![], steps: 0 };
        for scope in encoding.scopes.rows() {
            // A `Cycle` column takes no room, so it connects nothing.
            let columns = scope.iter().map(|&it| &encoding.columns[it]).filter(|it| it.role != Role::Cycle);
            graph.connect_all(&columns.map(|column| column.vertex).collect::<SmallVec<[_; 8]>>());
            graph.changed.clear();
        }
        for (source, vertex) in encoding.outward_readouts() {
            graph.connect(encoding.columns[source].vertex, vertex);
        }
        graph.changed.clear();
        graph
    }

    pub fn neighbours(&self, vertex: Vertex) -> impl Iterator<Item = Vertex> {
        self.vertices[vertex].neighbours.iter().copied().filter(|&other| !self.vertices[other].is_eliminated)
    }

    fn connect_all(&mut self, vertices: &[Vertex]) {
        for (at, &a) in vertices.iter().enumerate() {
            self.steps += at;
            vertices[..at].iter().filter(|&&b| a != b).for_each(|&b| self.connect(a, b));
        }
    }

    fn connect(&mut self, a: Vertex, b: Vertex) {
        if !self.edges.insert((a.min(b), a.max(b))) {
            return;
        }
        // Looking from the end with fewer neighbours keeps a hub from making this quadratic.
        let (a, b) = if self.vertices[a].degree <= self.vertices[b].degree { (a, b) } else { (b, a) };
        let mut of_a = std::mem::take(&mut self.vertices[a].neighbours);
        of_a.retain(|other| !self.vertices[*other].is_eliminated);
        // Each common neighbour has one missing edge fewer.
        let (edge_weight, mut common_weight) = (self.vertices[a].weight * self.vertices[b].weight, 0);
        for &common in of_a.iter().filter(|&&other| self.edges.contains(&(other.min(b), other.max(b)))) {
            self.vertices[common].fill -= edge_weight;
            common_weight += self.vertices[common].weight;
            self.changed.push(common);
        }
        self.steps += 2 + of_a.len();
        self.vertices[a].neighbours = of_a;
        // Each end now misses an edge from the other end to each of its neighbours that is not common.
        for (end, other) in [(a, b), (b, a)] {
            let VertexState { weight, own_size, .. } = self.vertices[other];
            let end = &mut self.vertices[end];
            end.fill += weight * (end.neighbour_weight - common_weight);
            end.neighbours.push(other);
            end.degree += 1;
            end.clique_size += own_size;
            end.neighbour_weight += weight;
        }
    }

    /// Connects a vertex's neighbours to each other, removes it, and returns them.
    pub fn eliminate(&mut self, vertex: Vertex) -> SmallVec<[Vertex; 8]> {
        let neighbours: SmallVec<[Vertex; 8]> = self.neighbours(vertex).collect();
        if self.vertices[vertex].fill > 0 {
            self.connect_all(&neighbours);
        }
        debug_assert_eq!(self.vertices[vertex].fill, 0, "its neighbours are now a clique");
        self.vertices[vertex].is_eliminated = true;
        let VertexState { weight, own_size, neighbour_weight: clique_weight, .. } = self.vertices[vertex];
        for &neighbour in &neighbours {
            let state = &mut self.vertices[neighbour];
            state.degree -= 1;
            state.clique_size -= own_size;
            state.neighbour_weight -= weight;
            // It no longer misses the edges from `vertex` to its own neighbours outside the clique.
            state.fill -= weight * (state.neighbour_weight - (clique_weight - state.weight));
        }
        self.steps += 8 + neighbours.len();
        self.changed.extend_from_slice(&neighbours);
        neighbours
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::{grid, with_encodings};

    #[test]
    fn fills_and_sizes_stay_what_a_fresh_count_gives() {
        with_encodings(&grid(5), |encoding| {
            let mut graph = Graph::new(&encoding, true);
            let count = graph.vertices.len();
            let mut order: Vec<Vertex> = graph.vertices.indices().collect();
            order.sort_by_key(|vertex| vertex.index() * 37 % count);
            for (step, &next) in order.iter().enumerate() {
                for &vertex in &order[step..] {
                    let around: Vec<Vertex> = graph.neighbours(vertex).collect();
                    let pairs = around.iter().flat_map(|&a| around.iter().map(move |&b| (a, b)));
                    let missing = pairs.filter(|&(a, b)| a < b && !graph.neighbours(a).any(|it| it == b));
                    let fill: i64 =
                        missing.map(|(a, b)| graph.vertices[a].weight * graph.vertices[b].weight).sum();
                    let size: i64 =
                        around.iter().chain([&vertex]).map(|&it| graph.vertices[it].own_size).sum();
                    let kept = &graph.vertices[vertex];
                    assert_eq!(
                        (kept.fill, kept.clique_size, kept.degree as usize),
                        (fill, size, around.len())
                    );
                }
                graph.eliminate(next);
            }
        });
    }
}
