use cpbl_base::{HashMap, IndexVec, Ragged};

use crate::Technique;
use crate::part::PartBuilder;
use crate::residual::Recursion;
use crate::table::{Column, Columns, Destination, Table, TableId, Vertex};

/// How the atoms of cycles get their values.
///
/// Take a network in which n atoms `reached(X)` are asked about. With `Derived`, all n are on the frontier by
/// the end. With `Guessed`, the frontier is only as wide as a cut of the network, but its atoms have values too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cycles {
    /// An atom whose value matters outside its cycle stays on the frontier until the whole cycle is absorbed,
    /// and is then read out. Best for a few such atoms, as in "is the target reached?".
    Derived,
    /// Every atom has a `Value` column. Each rule's table keeps the guesses that satisfy the rule, and the
    /// residual programs check that the atoms guessed true are derived. Only the least model passes both.
    Guessed,
}

/// The first tables of a subproblem, and what a plan needs to know of their columns.
pub struct Encoding {
    pub tables: IndexVec<TableId, Table>,
    /// The columns of each table, sorted. These include its `Cycle` column, which the table itself does not store.
    pub scopes: Ragged<TableId, Column>,
    pub columns: Columns,
    pub vertex_count: usize,
    /// The [outer](super::outer) vertices. That of a chosen variable has its indicator's table.
    pub outer: HashMap<Vertex, Option<TableId>>,
    /// Whether every other vertex must be eliminated before those.
    pub is_constrained: bool,
    pub cycles: Cycles,
    /// `None` if there are no cycles.
    pub recursion: Option<Recursion>,
    /// The atoms that are read out, if there is just one cycle and its atoms are derived.
    pub goals: Vec<Column>,
    /// Whether most arcs of the cycles hold just when their opposites do.
    pub is_symmetric: bool,
    /// Has the nodes of the tables' rows.
    pub part: PartBuilder,
}

impl Encoding {
    /// Each column that is read out into an outer vertex, with that vertex. Other readouts stay within their vertex.
    pub fn outward_readouts(&self) -> impl Iterator<Item = (Column, Vertex)> {
        let columns = if self.outer.is_empty() { &[] } else { &self.columns.raw[..] };
        columns.iter().flat_map(|column| &column.readouts).filter_map(|readout| match readout.destination {
            Destination::Column(value) => Some((readout.source, self.columns[value].vertex))
                .filter(|&(source, vertex)| self.columns[source].vertex != vertex),
            Destination::Evidence(_) => None,
        })
    }

    pub fn techniques(&self) -> impl Iterator<Item = Technique> + use<> {
        let form = self.recursion.map(|recursion| match recursion {
            Recursion::Linear => Technique::Reachability,
            Recursion::General => Technique::HornResidues,
        });
        form.into_iter().chain((self.cycles == Cycles::Guessed).then_some(Technique::GuessedCycles))
    }
}
