//! What a sweep will cost, without scheduling it, which would be too slow for each move of the annealing.
//!
//! A sweep joins a list of tables one by one. The *cut* between two neighbours in the list has the columns that tables
//! on both sides have, which are those of the join so far. So a column is in the cuts from the first table that has it
//! to the last. An atom of a cycle has one such span as an exit, and one as an entry:
//!
//! ```text
//! table      b :- a.   c :- b.   b :- d.   e :- b.
//! b, exit       ·─────────────────────────────·       from its first head to its last body
//! b, entry                ·─────────·                 from its first body to its last head
//! ```
//!
//! An atom that is read out stays an exit to the end. Each span adds to a count where it starts, and takes that off
//! where it ends, so one running sum gives the size of every cut.

use cpbl_base::{HashSet, Ragged};

use super::estimate::Sketch;
use super::states::{Shape, is_only_goal};
use crate::encode::Encoding;
use crate::table::{Column, Role};

/// The tables go by their positions in the list that it was made from.
pub struct Cuts<'a> {
    encoding: &'a Encoding,
    /// The rows of each table, and its depth for [`Shape::log_states`].
    tables: Vec<(f64, f64)>,
    /// The tables that have each column, and those that have it as a head and in a body.
    holders: [Ragged<Column, u32>; 3],
    /// The tables with a rule that needs no atom of its cycle.
    with_facts: Vec<u32>,
    /// The columns with several values, each with the logarithm of their number.
    valued: Vec<(Column, f64)>,
    /// The atoms of cycles, each with whether it is read out.
    atoms: Vec<(Column, bool)>,
    /// Buffers: each table's position in the sweep, and what the table at each position adds to the cut's shape and to
    /// the logarithm of its number of joint values.
    positions: Vec<usize>,
    changes: Vec<(Shape, f64)>,
}

impl<'a> Cuts<'a> {
    pub fn new(encoding: &'a Encoding, tables: &[&Sketch]) -> Self {
        let (mut holders, mut with_facts) = (<[Vec<(Column, u32)>; 3]>::default(), Vec::new());
        for (at, table) in (0..).zip(tables) {
            holders[0].extend(table.columns().map(|column| (column, at)));
            let Some((frontier, _)) = table.cyclic.as_deref() else { continue };
            for place in frontier.places.iter().flatten() {
                holders[1].extend((place.heads.absorbed > 0).then_some((place.atom, at)));
                holders[2].extend((place.bodies.absorbed > 0).then_some((place.atom, at)));
            }
            with_facts.extend((frontier.facts.absorbed > 0).then_some(at));
        }
        let holders = holders.map(|pairs| Ragged::grouped(encoding.columns.len(), pairs.iter().copied()));
        let outputs: HashSet<_> =
            encoding.columns.iter().flat_map(|it| &it.readouts).map(|it| it.source).collect();
        let columns = encoding.columns.iter_enumerated().filter(|it| !holders[0][it.0].is_empty());
        Self {
            encoding,
            tables: tables.iter().map(|it| (it.rows, it.cyclic.as_ref().map_or(0.0, |it| it.1))).collect(),
            valued: columns
                .clone()
                .filter(|it| it.1.values > 1)
                .map(|it| (it.0, f64::from(it.1.values).ln()))
                .collect(),
            atoms: columns
                .filter(|it| it.1.role == Role::Frontier)
                .map(|it| (it.0, outputs.contains(&it.0)))
                .collect(),
            holders,
            with_facts,
            positions: vec![0; tables.len()],
            changes: Vec::new(),
        }
    }

    /// Roughly the work of one call of [`pairs`](Self::pairs).
    pub fn work(&self) -> usize {
        1 + (self.holders[0].items().len() + 6 * self.tables.len()) / 10
    }

    /// About how many pairs the joins have: the rows of each table times those of the cut before it.
    pub fn pairs(&mut self, sweep: impl Iterator<Item = usize> + Clone) -> f64 {
        (0..).zip(sweep.clone()).for_each(|(position, table)| self.positions[table] = position);
        self.find_changes();
        let (mut shape, mut values, mut depth, mut total) = (Shape::default(), 0.0, 0.0, 0.0);
        for (table, &(change, more_values)) in sweep.zip(&self.changes) {
            let (rows, own_depth) = self.tables[table];
            total += rows * (shape.log_states(depth, self.encoding) + values).exp();
            let Shape { entries, exits, both, facts, goal } = change;
            shape.entries += entries;
            shape.exits += exits;
            shape.both += both;
            shape.facts += facts;
            shape.goal += goal;
            (values, depth) = (values + more_values, depth + own_depth);
        }
        total
    }

    fn find_changes(&mut self) {
        let (end, [all, heads, bodies]) = (self.tables.len(), &self.holders);
        let span = |tables: &[u32]| {
            let positions = tables.iter().map(|&table| self.positions[table as usize]);
            positions.fold((end, 0), |(first, last), at| (first.min(at), last.max(at)))
        };
        self.changes.clear();
        self.changes.resize(end + 1, Default::default());
        let mut add =
            |(first, last): (usize, usize), amount: f64, count: fn(&mut (Shape, f64)) -> &mut f64| {
                *count(&mut self.changes[first]) += amount;
                *count(&mut self.changes[last.max(first)]) -= amount;
            };
        add((span(&self.with_facts).0, end), 1.0, |it| &mut it.0.facts);
        self.valued.iter().for_each(|&(column, values)| add(span(&all[column]), values, |it| &mut it.1));
        for &(atom, is_output) in &self.atoms {
            let (heads, bodies) = (span(&heads[atom]), span(&bodies[atom]));
            let (exit, entry) = ((heads.0, if is_output { end } else { bodies.1 }), (bodies.0, heads.1));
            add(
                exit,
                1.0,
                if is_only_goal(self.encoding, atom) { |it| &mut it.0.goal } else { |it| &mut it.0.exits },
            );
            add(entry, 1.0, |it| &mut it.0.entries);
            add((exit.0.max(entry.0), exit.1.min(entry.1)), 1.0, |it| &mut it.0.both);
        }
    }
}
