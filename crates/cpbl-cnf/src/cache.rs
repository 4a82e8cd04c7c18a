//! The circuits of finished tasks, by their keys.

use cpbl_base::Interner;
use cpbl_circuit::Node;

/// The tasks of this many neighbouring variables share a table. The search works on one stretch of the tree at a time,
/// so its tables stay in the processor's cache, where a single one would not. Not tuned.
const VARIABLES_PER_TABLE: usize = 16;

#[derive(Clone, Default)]
struct Table {
    keys: Interner<usize, u32>,
    nodes: Vec<Node>,
}

/// The second word of every key is the highest variable of its task.
pub struct Cache {
    tables: Vec<Table>,
    words: usize,
    most_words: usize,
}

impl Cache {
    pub fn new(variables: usize, most_words: usize) -> Self {
        Self { tables: vec![Table::default(); variables.div_ceil(VARIABLES_PER_TABLE)], words: 0, most_words }
    }

    #[inline]
    pub fn get(&self, key: &[u32]) -> Option<Node> {
        let table = &self.tables[key[1] as usize / VARIABLES_PER_TABLE];
        table.keys.find(key).map(|entry| table.nodes[entry])
    }

    /// If the cache is full, it first forgets everything.
    #[inline]
    pub fn insert(&mut self, key: &[u32], node: Node) {
        if self.words > self.most_words {
            self.tables.fill(Table::default());
            self.words = 0;
        }
        self.words += key.len();
        let table = &mut self.tables[key[1] as usize / VARIABLES_PER_TABLE];
        assert_eq!(table.keys.intern(key), table.nodes.len(), "a task is not among its own parts");
        table.nodes.push(node);
    }
}
