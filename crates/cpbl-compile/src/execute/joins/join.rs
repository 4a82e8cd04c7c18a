//! One join: rows that agree are multiplied, and products that the rest of the program cannot tell apart
//! are summed into one gate. It is the step of variable elimination that multiplies two factors and sums out
//! variables, as a hash join followed by a grouping.
//!
//! ```text
//! Rain   node        Rain   Wet    node                            Wet    node
//! true   rain    ⋈   true   true   w        eliminating Rain  =    true   rain·w
//! false  ¬rain       true   false  ¬w                              false  rain·¬w + ¬rain
//!                    false  false  1
//! ```
//!
//! The circuit is a d-DNNF. The two tables have no choice in common, so each product is decomposable. Given the
//! columns that remain, the choices fix those that are eliminated, so the pairs in one sum exclude each other.
//!
//! A row's *key* is its packed values and then its residual program. For each pair, a join does four things:
//!
//! 1. It ors the bits of the two rows' values, once the small table is repacked to the large one's layout. That
//!    is right for `Value` columns, on which they agree, and for `Or` columns.
//! 2. It merges their residual programs.
//! 3. It reads out each atom whose last factor is now absorbed, and drops the pair if that had another value.
//! 4. It clears the eliminated columns. Pairs that then have one key become one gate.

use std::ops::Range;

use cpbl_base::{Fault, Meter, Result};
use cpbl_circuit::{Builder, Node};
use smallvec::SmallVec;

use super::pairs::Pairs;
use super::rows::{self, Keys, Pair, Rows};
use crate::encode::{Cycles, Encoding};
use crate::residual::{Merger, Step};
use crate::table::{Column, Columns, Destination, Field, Frontier, Layout, Role, Table};
use crate::work::WORK_PER_JOIN;

/// What a pair is taken to need when memory is reserved: 8 bytes each for itself and its product, 8 of key, and
/// its share of a row.
const BYTES_PER_PAIR: usize = 32;

/// The most rows of a table that is recycled, and the most such tables. A plain bound, not tuned.
const MOST_RECYCLED: usize = 256;

/// Buffers that serve one join after another.
#[derive(Default)]
pub struct Scratch {
    pairs: Pairs,
    rows: Rows,
    products: Vec<[Node; 2]>,
    /// The emptied keys and nodes of small tables that have been used.
    spare: Vec<(Keys, Vec<Node>)>,
}

impl Scratch {
    /// Keeps a table's memory for a later result. Most joins are so small that allocating is much of their time.
    pub fn recycle(&mut self, Table { mut keys, mut nodes, .. }: Table) {
        if nodes.capacity() <= MOST_RECYCLED && self.spare.len() < MOST_RECYCLED {
            keys.clear();
            nodes.clear();
            self.spare.push((keys, nodes));
        }
    }
}

/// Where a readout finds whether its atom holds.
#[derive(Clone, Copy)]
enum Source {
    Or(Field),
    /// Its position among the atoms that the merger is asked about.
    Frontier(usize),
}

/// What a readout does with that.
#[derive(Clone, Copy)]
enum Effect {
    /// One of the tables has guessed the value, and the pair is dropped unless the guess is right.
    Confirm(Field),
    /// Neither table has the value yet.
    Set(Field),
    /// The pair is dropped unless it agrees with the evidence.
    Demand(bool),
}

/// A join whose pairs are found, so that its work is known before it is run.
pub struct Join<'a> {
    large: &'a Table,
    small: &'a Table,
    /// The result's layout, in which the large table's fields keep their places.
    layout: Layout,
    /// The `Or` and the `Value` field of an atom. A pair in which some CPT has made the atom true, but whose
    /// value is false, would fail its readout later. It is dropped now.
    guards: SmallVec<[(Field, Field); 2]>,
    readouts: SmallVec<[(Source, Effect); 2]>,
    /// `None` unless a table has a frontier.
    merger: Option<Box<Merger<'a>>>,
    /// The result's frontier.
    frontier: Frontier,
    /// Whether two pairs can give the same row. If not, the rows need no hashing.
    may_sum: bool,
    pub pairs: usize,
    pub work: usize,
}

impl<'a> Join<'a> {
    pub fn new(
        encoding: &Encoding,
        large: &'a Table,
        small: &'a Table,
        eliminated: &[Column],
        scratch: &mut Scratch,
    ) -> Self {
        let (columns, mut joint) = (&encoding.columns, large.layout.clone());
        let (mut moves, mut shared) = (SmallVec::<[_; 8]>::new(), SmallVec::<[_; 8]>::new());
        let mut may_sum = !eliminated.is_empty();
        for &field in &small.layout.fields {
            let (info, in_large) = (&columns[field.column], joint.find(field.column));
            shared.extend(in_large.filter(|_| info.role == Role::Value));
            may_sum |= in_large.is_some() && info.role == Role::Or;
            moves.push((field, in_large.unwrap_or_else(|| joint.add(field.column, info.bits))));
        }
        let mut asked = Vec::new();
        let readouts = readouts(columns, eliminated, &mut joint, &mut asked);
        let guards = guards(columns, eliminated, &joint, &small.layout);

        let (mut merger, mut frontier, mut per_pair) = (None, Frontier::default(), 1 + joint.used.len() / 4);
        if let Some(recursion) =
            encoding.recursion.filter(|_| !large.frontier.is_empty() || !small.frontier.is_empty())
        {
            let leaving =
                eliminated.iter().copied().filter(|&it| columns[it].role == Role::Frontier).collect();
            let (goals, must_be_derived) = (&encoding.goals, encoding.cycles == Cycles::Guessed);
            let step = Step {
                large: &large.frontier,
                small: &small.frontier,
                leaving,
                asked,
                goals,
                must_be_derived,
            };
            frontier = step.staying();
            per_pair += recursion.work_per_merge(frontier.atoms().count());
            let residuals = (0..small.len()).map(|row| small.key(row).1);
            (merger, may_sum) = (Some(Box::new(Merger::new(recursion, step, residuals))), true);
        }

        scratch.pairs.find(large, small, &moves, &shared, joint.used.len());
        let (pairs, setup) =
            (scratch.pairs.count, WORK_PER_JOIN + joint.fields.len() / 4 + (large.len() + small.len()) / 2);
        let work = setup + pairs.saturating_mul(per_pair);
        eliminated.iter().for_each(|&column| joint.remove(column));
        Self { large, small, layout: joint, guards, readouts, merger, frontier, may_sum, pairs, work }
    }

    /// Makes a gate for each row of the result. `scratch` must be as [`Join::new`] left it.
    pub fn store(self, circuit: &mut Builder, scratch: &mut Scratch, meter: &mut Meter) -> Result<Table> {
        let (so_far, count, large, small) = (circuit.product_count(), self.pairs, self.large, self.small);
        circuit.reserve(count, meter, || {
            format!("it has {so_far} products, and its next table needs {count} more")
        })?;
        let ((keys, mut nodes), mut products) =
            (scratch.spare.pop().unwrap_or_default(), std::mem::take(&mut scratch.products));
        let table = self.run(keys, scratch, meter, |pairs| {
            products.clear();
            products.extend(
                pairs
                    .iter()
                    .map(|&[row, partner]| [large.nodes[row as usize], small.nodes[partner as usize]]),
            );
            nodes.push(circuit.sum(&products));
        })?;
        scratch.products = products;
        Ok(Table { nodes, ..table })
    }

    /// Calls `add_row` with the pairs of each row of the result, and returns the result without its nodes.
    /// `keys` must be empty.
    pub fn run(
        self,
        mut keys: Keys,
        scratch: &mut Scratch,
        meter: &mut Meter,
        add_row: impl FnMut(&[Pair]),
    ) -> Result<Table> {
        let source = Keyed { join: &self, pairs: &scratch.pairs };
        meter.reserve(self.pairs.saturating_mul(BYTES_PER_PAIR), || source.growing())?;
        meter.tick(WORK_PER_JOIN, || source.growing())?;
        scratch.rows.group(&source, self.may_sum, &mut keys, meter, add_row)?;
        Ok(Table { layout: self.layout, frontier: self.frontier, keys, nodes: Vec::new() })
    }

    /// Turns a pair's joint values into its key in the result. `None` if the pair is dropped.
    #[inline(always)]
    fn reduce(&self, key: &mut Vec<u64>, large_residual: &[u64], partner: usize) -> Option<()> {
        self.guards.iter().all(|(or, value)| or.get(key) <= value.get(key)).then_some(())?;
        let joint_words = key.len();
        let derived = self.merger.as_ref().map_or(Some(0), |it| it.merge(large_residual, partner, key))?;
        for &(source, effect) in &self.readouts {
            let holds = match source {
                Source::Or(field) => field.get(key) == 1,
                Source::Frontier(position) => derived >> position & 1 == 1,
            };
            match effect {
                Effect::Set(field) => field.put(key, holds.into()),
                Effect::Confirm(field) if field.get(key) == u64::from(holds) => {}
                Effect::Demand(value) if value == holds => {}
                _ => return None,
            }
        }
        // Clearing the eliminated fields is what sums them out.
        let used = &self.layout.used[..];
        key.iter_mut().zip(used).for_each(|(word, used)| *word &= used);
        if used.len() < joint_words {
            key.drain(used.len()..joint_words);
        }
        Some(())
    }
}

/// The pairs of a join, with their keys in the result.
struct Keyed<'a> {
    join: &'a Join<'a>,
    pairs: &'a Pairs,
}

impl Keyed<'_> {
    fn growing(&self) -> String {
        format!("a table of {} rows, whose next join has {} products", self.join.large.len(), self.join.pairs)
    }
}

impl rows::Source for Keyed<'_> {
    fn size(&self) -> (usize, usize) {
        (self.join.large.len(), self.join.pairs)
    }

    #[inline]
    fn for_each(
        &self,
        rows: Range<usize>,
        key: &mut Vec<u64>,
        meter: &mut Meter,
        mut visit: impl FnMut(&[u64], Pair),
    ) -> Result<()> {
        let Keyed { join, pairs } = self;
        let (mut words, per_pair) = (0, join.work / join.pairs.max(1));
        // The keys of all the rows must fit one array.
        let most_words = Builder::CAPACITY / join.large.len().div_ceil(rows.len().max(1)).max(1);
        for row in rows {
            let (partners, (values, residual)) = (pairs.partners(row), join.large.key(row));
            meter.tick(partners.len() * per_pair, || self.growing())?;
            for &partner in partners {
                key.clear();
                key.extend(pairs.repacked(partner as usize).iter().copied());
                key.iter_mut().zip(values).for_each(|(word, value)| *word |= value);
                if join.reduce(key, residual, partner as usize).is_some() {
                    words += key.len();
                    visit(key, [row as u32, partner]);
                }
            }
            if words > most_words {
                return Err(Fault::limit(format!(
                    "while compiling, the keys outgrew their array: {}",
                    self.growing()
                )));
            }
        }
        Ok(())
    }
}

/// The readouts of the eliminated columns. It adds the fields that they set, and lists the atoms of cycles that they ask about.
fn readouts(
    columns: &Columns,
    eliminated: &[Column],
    joint: &mut Layout,
    asked: &mut Vec<Column>,
) -> SmallVec<[(Source, Effect); 2]> {
    let mut readouts = SmallVec::new();
    for readout in eliminated.iter().flat_map(|&column| &columns[column].readouts) {
        let source = if columns[readout.source].role == Role::Or {
            Source::Or(joint.find(readout.source).expect("a table has the column that is eliminated"))
        } else {
            asked.push(readout.source);
            Source::Frontier(asked.len() - 1)
        };
        let effect = match readout.destination {
            Destination::Column(value) => {
                joint.find(value).map_or_else(|| Effect::Set(joint.add(value, 1)), Effect::Confirm)
            }
            Destination::Evidence(value) => Effect::Demand(value),
        };
        readouts.push((source, effect));
    }
    readouts
}

/// The guards that a pair can fail. One whose two fields both come from the large table alone was checked before.
fn guards(
    columns: &Columns,
    eliminated: &[Column],
    joint: &Layout,
    small: &Layout,
) -> SmallVec<[(Field, Field); 2]> {
    let guard = |&or: &Field| {
        // Of the columns that have a field, only those of ORs have a readout.
        let Destination::Column(value) = columns[or.column].readouts.first()?.destination else {
            return None;
        };
        let is_new = small.find(value).is_some() || small.find(or.column).is_some();
        Some((or, joint.find(value)?)).filter(|_| is_new && !eliminated.contains(&or.column))
    };
    joint.fields.iter().filter_map(guard).collect()
}

#[cfg(test)]
mod tests {
    use cpbl_circuit::Sweep;

    use super::*;
    use crate::part::PartBuilder;
    use crate::table::{ColumnInfo, Readout, Vertex};
    use crate::tests::meter;

    /// Rows as their values, with a number for the node.
    type Rows = Vec<(Vec<u32>, f64)>;

    /// Columns 0 to 2 are values, and column 3 is an OR that is read out as given. Returns the rows of the
    /// join, sorted, with their values in the order of the columns.
    fn join(tables: [(&[usize], Rows); 2], eliminated: &[usize], destination: Destination) -> Rows {
        let info = |(role, bits)| ColumnInfo {
            role,
            vertex: Vertex::new(0),
            occurrences: 2,
            values: 2,
            bits,
            readouts: SmallVec::new(),
        };
        // The first column is so wide that keys need two words.
        let mut columns: Columns = [(Role::Value, 63), (Role::Value, 2), (Role::Value, 1), (Role::Or, 1)]
            .map(info)
            .into_iter()
            .collect();
        columns[3].readouts.push(Readout { source: Column::new(3), destination });
        let (mut circuit, mut weights) = (Builder::default(), Vec::new());
        let [a, b] = tables.map(|(scope, rows)| {
            let mut table = Table::default();
            let fields: Vec<_> =
                scope.iter().map(|&it| Some(table.layout.add(Column::new(it), columns[it].bits))).collect();
            let variable = circuit.variable(rows.len());
            for (at, (values, weight)) in rows.into_iter().enumerate() {
                table.push_row(fields.iter().copied().zip(values), &[], circuit.leaf(variable, at));
                weights.push(weight);
            }
            table
        });
        let (tables, scopes, part) = (Default::default(), Default::default(), PartBuilder::default());
        let encoding = Encoding {
            outer: Default::default(),
            is_constrained: false,
            tables,
            scopes,
            columns,
            vertex_count: 1,
            cycles: Cycles::Derived,
            recursion: None,
            goals: Vec::new(),
            is_symmetric: false,
            part,
        };
        let (eliminated, scratch) =
            (Vec::from_iter(eliminated.iter().copied().map(Column::new)), &mut Scratch::default());
        let joined = Join::new(&encoding, &a, &b, &eliminated, scratch)
            .store(&mut circuit, scratch, &mut meter())
            .unwrap();
        let row = |row: usize| {
            let values =
                joined.layout.fields.iter().map(|field| field.get(joined.key(row).0) as u32).collect();
            (
                values,
                Sweep::default().forward(&circuit.clone().finish(joined.nodes[row]), |leaf| weights[leaf]),
            )
        };
        let mut rows: Rows = (0..joined.len()).map(row).collect();
        rows.sort_by(|a, b| a.0.cmp(&b.0));
        rows
    }

    fn rows<const N: usize, const M: usize>(rows: [([u32; N], f64); M]) -> Rows {
        rows.map(|(values, weight)| (values.to_vec(), weight)).into()
    }

    const VALUE: Destination = Destination::Column(Column::from_raw_unchecked(2));

    #[test]
    fn rows_that_agree_are_multiplied_and_an_eliminated_column_is_summed_out() {
        let left = (&[0][..], rows([([1], 2.0), ([0], 3.0), ([2], 100.0)]));
        let right = (&[1, 0][..], rows([([1, 1], 5.0), ([0, 1], 7.0), ([0, 0], 11.0), ([3, 3], 100.0)]));
        for tables in [[left.clone(), right.clone()], [right, left]] {
            assert_eq!(
                join(tables.clone(), &[], VALUE),
                rows([([0, 0], 33.0), ([1, 0], 14.0), ([1, 1], 10.0)])
            );
            assert_eq!(join(tables.clone(), &[0], VALUE), rows([([0], 47.0), ([1], 10.0)]));
            assert_eq!(join(tables, &[0, 1], VALUE), rows([([], 57.0)]));
        }
    }

    fn two_causes() -> [(&'static [usize], Rows); 2] {
        [(&[3], rows([([0], 2.0), ([1], 3.0)])), (&[3], rows([([0], 5.0), ([1], 7.0)]))]
    }

    #[test]
    fn an_or_is_on_if_either_row_has_turned_it_on() {
        let expected = rows([([0], 10.0), ([1], 14.0 + 15.0 + 21.0)]);
        assert_eq!(join(two_causes(), &[], VALUE), expected);
        // Read out, the same bit is in the value's column.
        assert_eq!(join(two_causes(), &[3], VALUE), expected);
        assert_eq!(join(two_causes(), &[3], Destination::Evidence(true)), rows([([], 50.0)]));
    }

    #[test]
    fn a_guess_of_false_goes_as_soon_as_the_or_is_on_and_one_of_true_at_the_readout() {
        let tables = [(&[3][..], rows([([0], 2.0), ([1], 3.0)])), (&[2][..], rows([([0], 5.0), ([1], 7.0)]))];
        assert_eq!(join(tables.clone(), &[], VALUE), rows([([0, 0], 10.0), ([1, 0], 14.0), ([1, 1], 21.0)]));
        assert_eq!(join(tables, &[3], VALUE), rows([([0], 10.0), ([1], 21.0)]));
    }
}
