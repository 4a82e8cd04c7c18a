//! The order of filtering: one table takes in the factors from the causes to the effects.
//!
//! ```text
//! X₁ → X₂ → X₃      X₁, its evidence, X₂, its evidence, X₃, its evidence
//! ↓    ↓    ↓
//! e₁   e₂   e₃
//! ```
//!
//! A factor is joined only after those that define its parents, so no value is ever guessed, and the rows are the
//! states that the evidence so far leaves possible. In a logic circuit under test, a cut has a wire for each test
//! and so 2¹⁶ joint values, of which a few can occur. An elimination order sees only the 2¹⁶.
//!
//! Each observation pulls in its ancestors, earliest first. A table that adds no rows is joined as soon as its
//! parents are there, so that evidence cuts the rows before the next choice multiplies them.

use std::cmp::Ordering;

use cpbl_base::{IndexVec, Ragged};

use crate::encode::Encoding;
use crate::table::{Role, TableId, Vertex};

/// Every table of an encoding without cycles, once.
pub fn forward_order(encoding: &Encoding) -> Vec<TableId> {
    let Encoding { tables, scopes, columns, vertex_count, .. } = encoding;
    // The tables are in topological order, so the first with a variable defines it, as do all the CPTs of an OR.
    let mut is_met: IndexVec<Vertex, bool> = (0..*vertex_count).map(|_| false).collect();
    let (mut defining, mut parents) = (Vec::new(), Ragged::<TableId, Vertex>::default());
    // Whether each table has fewer rows than its parents have joint values, as many, or more.
    let mut growth: IndexVec<TableId, Ordering> = IndexVec::new();
    for table in tables.indices() {
        let (mut read, mut cells) = (Vec::new(), 1.0);
        for column in scopes[table].iter().map(|&column| &columns[column]) {
            if std::mem::replace(&mut is_met[column.vertex], true) && column.role == Role::Value {
                read.push(column.vertex);
                cells *= f64::from(column.values);
            } else {
                defining.push((column.vertex, table));
            }
        }
        parents.push(read);
        growth.push((tables[table].len() as f64).total_cmp(&cells));
    }
    let definitions = Ragged::grouped(*vertex_count, defining.iter().copied());
    let heads = Ragged::grouped(tables.len(), defining.iter().map(|&(vertex, table)| (table, vertex)));
    let readers = Ragged::grouped(*vertex_count, parents.pairs().map(|(table, &vertex)| (vertex, table)));

    let mut unjoined: IndexVec<Vertex, usize> = definitions.rows().map(<[_]>::len).collect();
    let mut undefined: IndexVec<TableId, usize> = parents.rows().map(<[_]>::len).collect();
    let mut is_joined: IndexVec<TableId, bool> = tables.iter().map(|_| false).collect();
    let is_last = |&table: &TableId| heads[table].iter().all(|&head| readers[head].is_empty());
    let (mut order, mut stack) = (Vec::new(), Vec::from_iter(tables.indices().rev().filter(is_last)));
    // A table that only weighs its rows, such as a query's, pulls in nothing until the others are done.
    stack.sort_by_key(|&table| growth[table].is_lt() || !heads[table].is_empty());
    while let Some(table) = stack.pop() {
        if undefined[table] > 0 {
            let missing = parents[table].iter().filter(|&&parent| unjoined[parent] > 0);
            stack.push(table);
            stack.extend(missing.flat_map(|&parent| &definitions[parent]));
        } else if !std::mem::replace(&mut is_joined[table], true) {
            order.push(table);
            for &head in &heads[table] {
                unjoined[head] -= 1;
                for &reader in readers[head].iter().rev().filter(|_| unjoined[head] == 0) {
                    undefined[reader] -= 1;
                    stack.extend((undefined[reader] == 0 && growth[reader].is_le()).then_some(reader));
                }
            }
        }
    }
    debug_assert_eq!(order.len(), tables.len(), "every table is an ancestor of a last one");
    order
}
