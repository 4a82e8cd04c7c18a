//! Sparse tables whose entries are circuit nodes.
//!
//! A table stands for the factors that it has *absorbed*, with every variable summed out that no other factor
//! reads. Its columns are the separator between those factors and the rest. It has a row for each state of the
//! separator that can occur, and the row's node is the circuit for all the ways of reaching that state:
//!
//! ```text
//! 0.1::rain.  0.9::wet :- rain.      Wet    node
//!                                    true   rain·w               w is the coin of the second rule
//!                                    false  rain·¬w + ¬rain
//! ```

mod column;
mod frontier;
mod layout;

use cpbl_base::{Ragged, ids};
use cpbl_circuit::Node;
use smallvec::smallvec;

pub use self::column::{Column, ColumnInfo, Columns, Destination, Readout, Role, Vertex};
pub use self::frontier::{Frontier, Place, Share};
pub use self::layout::{Field, Layout, Words};

ids! {
    /// The first tables of a subproblem, one for each factor and indicator, and then the result of each join.
    pub struct TableId;
}

#[derive(Clone, Debug, Default)]
pub struct Table {
    pub layout: Layout,
    pub frontier: Frontier,
    /// For each row, the words of the layout and then the residual program on the frontier. All differ.
    pub keys: Ragged<usize, u64>,
    pub nodes: Vec<Node>,
}

impl Table {
    /// The identity of join: no columns, and one row of weight 1.
    pub fn unit() -> Self {
        let mut table = Self::default();
        table.push_row([], &[], Node::ONE);
        table
    }

    /// A value without a field is left out. It is that of a variable which can have no other.
    pub fn push_row(
        &mut self,
        values: impl IntoIterator<Item = (Option<Field>, u32)>,
        residual: &[u64],
        node: Node,
    ) {
        let mut key: Words = smallvec![0; self.layout.used.len()];
        for (field, value) in values {
            field.inspect(|field| field.put(&mut key, value.into()));
        }
        self.keys.push(key.iter().chain(residual).copied());
        self.nodes.push(node);
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    pub fn columns(&self) -> impl Iterator<Item = Column> {
        self.layout.fields.iter().map(|field| field.column).chain(self.frontier.atoms())
    }

    /// A row's packed values, and its residual program.
    #[inline(always)]
    pub fn key(&self, row: usize) -> (&[u64], &[u64]) {
        self.keys[row].split_at(self.layout.used.len())
    }
}
