//! The completion stack: which tables are incomplete, who waits on them, and which must complete together.
//!
//! A table that depends on an older incomplete one may get more answers for as long as that one does. So the
//! stack is cut into *components*, each from a leader up to the next. A new table is a component of its own,
//! and depending on an older table merges all the components from that table's upwards.
//!
//! With `a :- b.  b :- c.  c :- b.  c :- d.  0.5::d.` the stack grows to `[a] [b] [c]`. The call of `b` from `c` makes
//! it `[a] [b c]`. Then `[d]` is pushed and completes alone, `b` completes with `c`, and `a` is last.
//!
//! This is the path-based search for strongly connected components (Gabow, "Path-based depth-first search for
//! strong and biconnected components", 2000), with the calls as its depth-first search. Each operation takes
//! constant amortised time. The price is that no graph of dependencies is kept, so no table completes before
//! the rest of its component.

use cpbl_base::{IndexVec, Maybe};
use cpbl_program::Atom;

use super::continuation::Continuation;
use super::tables::TableId;
use crate::term::Term;

pub struct Consumer {
    pub cont: Continuation,
    /// What each answer is unified with.
    pub goal: Term,
    /// How many of the table's answers it has been given.
    pub consumed: u32,
}

/// What a table needs only until it is complete.
pub struct Incomplete {
    pub table: TableId,
    pub consumers: Vec<Consumer>,
    /// What its answers count towards the recursion limit.
    pub cost: usize,
    /// The atom "some answer holds", if a negation has asked for it.
    pub some_answer: Option<Atom>,
    is_scheduled: bool,
}

#[derive(Default)]
pub struct CompletionStack {
    /// Oldest first.
    entries: Vec<Incomplete>,
    /// Where each table is among the entries; `None` once it is complete.
    positions: IndexVec<TableId, Maybe<usize>>,
    /// The oldest table of each component, oldest first.
    leaders: Vec<TableId>,
    /// The tables that may have answers which a consumer has not been given.
    scheduled: Vec<TableId>,
}

impl CompletionStack {
    #[inline]
    pub fn push(&mut self, table: TableId) {
        debug_assert_eq!(table, self.positions.next_idx(), "each table is pushed as it is made");
        self.positions.push(Some(self.entries.len()).into());
        self.leaders.push(table);
        let consumers = Vec::new();
        self.entries.push(Incomplete { table, consumers, cost: 0, some_answer: None, is_scheduled: false });
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    #[inline]
    pub fn is_complete(&self, table: TableId) -> bool {
        self.positions[table].get().is_none()
    }

    pub fn leads_newest_component(&self, table: TableId) -> bool {
        self.leaders.last() == Some(&table)
    }

    pub fn is_in_newest_component(&self, table: TableId) -> bool {
        !self.is_complete(table) && self.leaders.last() <= Some(&table)
    }

    #[inline]
    pub fn entry(&mut self, table: TableId) -> &mut Incomplete {
        &mut self.entries[self.positions[table].get().expect("only incomplete tables are worked on")]
    }

    /// Notes that the newest component depends on an incomplete table, and returns that table's entry.
    pub fn depend_on(&mut self, table: TableId) -> &mut Incomplete {
        while self.leaders.pop_if(|leader| *leader > table).is_some() {}
        self.entry(table)
    }

    /// Notes that a table has a new answer or a new consumer.
    #[inline]
    pub fn schedule(&mut self, table: TableId) {
        let entry = self.entry(table);
        if !entry.is_scheduled && !entry.consumers.is_empty() {
            entry.is_scheduled = true;
            self.scheduled.push(table);
        }
    }

    /// Takes a scheduled table of the newest component. If there is none, the component is at its fixpoint.
    pub fn next_scheduled(&mut self) -> Option<&mut Incomplete> {
        let table = self.scheduled.pop_if(|table| self.leaders.last() <= Some(table))?;
        let entry = self.entry(table);
        entry.is_scheduled = false;
        Some(entry)
    }

    /// Marks the tables of the newest component as complete, and gives up their entries.
    pub fn pop_component(&mut self) -> impl Iterator<Item = Incomplete> {
        let leader = self.leaders.pop().expect("there is a component to complete");
        let start = self.positions[leader].get().expect("a leader is incomplete");
        for entry in &self.entries[start..] {
            debug_assert!(!entry.is_scheduled, "a component completes only at its fixpoint");
            self.positions[entry.table] = Maybe::NONE;
        }
        self.entries.drain(start..)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NODES: usize = 4;

    /// Calls `node` as the solver would, and notes for each table the leader that it completes with.
    fn call(
        node: usize,
        calls: &impl Fn(usize, usize) -> bool,
        stack: &mut CompletionStack,
        nodes: &mut Vec<usize>,
        leaders: &mut [Option<usize>; NODES],
    ) {
        let table = TableId::new(nodes.len());
        nodes.push(node);
        stack.push(table);
        for callee in (0..NODES).filter(|&callee| calls(node, callee)) {
            if !nodes.contains(&callee) {
                call(callee, calls, stack, nodes, leaders);
            }
            let callee = TableId::new(nodes.iter().position(|&it| it == callee).unwrap());
            if !stack.is_complete(callee) {
                stack.depend_on(callee);
            }
        }
        if stack.leads_newest_component(table) {
            stack.pop_component().for_each(|entry| leaders[nodes[entry.table.index()]] = Some(node));
        }
    }

    #[test]
    fn tables_complete_together_exactly_when_each_reaches_the_other() {
        let pairs = || (0..NODES).flat_map(|a| (0..NODES).map(move |b| (a, b)));
        for graph in 0..1u32 << (NODES * NODES) {
            let calls = |a: usize, b: usize| graph >> (a * NODES + b) & 1 == 1;
            let mut reaches = [[false; NODES]; NODES];
            pairs().for_each(|(a, b)| reaches[a][b] = a == b || calls(a, b));
            for via in 0..NODES {
                pairs().for_each(|(a, b)| reaches[a][b] |= reaches[a][via] && reaches[via][b]);
            }
            let (mut stack, mut leaders) = (CompletionStack::default(), [None; NODES]);
            call(0, &calls, &mut stack, &mut Vec::new(), &mut leaders);
            assert!(stack.is_empty());
            for (a, b) in pairs().filter(|&(a, _)| reaches[0][a]) {
                assert_eq!(leaders[a] == leaders[b], reaches[a][b] && reaches[b][a], "{graph:b}: {a}, {b}");
            }
        }
    }
}
