//! Tables in which most rows can occur, kept as arrays. Their joins become the steps of a [`Chain`].
//!
//! A join *touches* the columns that the other table has too, and those that it reads out or eliminates. It does the
//! same for each value of the remaining columns. So it is worked out once, by a sparse join on the touched columns
//! alone, and the circuit repeats those few products:
//!
//! ```text
//! (A, B, C, D) ⋈ (D, E), eliminating D       is       (D) ⋈ (D, E)       repeated over A, B and C
//! ```
//!
//! With ten values each, that hashes and stores 100 products in place of 100,000. The trade is that a pass also
//! multiplies the entries that cannot occur, so a table goes back to rows when too few can.

use cpbl_base::{Meter, Ragged, Result};
use cpbl_circuit::{Axis, Builder, Chain, Contraction, Node, Term};

use super::grid::Grid;
use super::join::{Join, Scratch};
use crate::encode::Encoding;
use crate::table::{Column, Columns, Destination, Table};

/// When a join is dense.
#[derive(Clone, Copy)]
pub struct Thresholds {
    /// The fewest rows that start a chain.
    rows: usize,
    /// The fewest joint values of the untouched columns, along which the join's products are repeated.
    repeats: usize,
    /// The most entries that an array may have for each one that can occur.
    sparsity: f64,
}

impl Thresholds {
    pub const USUAL: Self = Self { rows: 64, repeats: 4, sparsity: 4.0 };
    /// Nearly every join that can be, for tests.
    pub const EAGER: Self = Self { rows: 1, repeats: 1, sparsity: 64.0 };
}

/// A unit of work pays for this many products of a contraction, in the few passes that most questions take.
const PRODUCTS_PER_UNIT: usize = 8;
/// What an entry needs when the circuit is evaluated: a pair of floats in two tables of values and two of adjoints.
const BYTES_PER_ENTRY: usize = 64;

/// A table as an array. Its entries are not nodes until [`into_rows`](Self::into_rows) ends its chain.
pub struct Dense {
    grid: Grid,
    /// Which entries can occur; `None` if all can.
    support: Option<Vec<bool>>,
    /// How many can.
    pub rows: usize,
    /// The chain that makes it: the nodes of its first array, and a step for each join since.
    start: Vec<Node>,
    steps: Vec<Contraction>,
}

/// One join of a dense table.
pub struct DenseJoin<'a> {
    pub encoding: &'a Encoding,
    pub small: &'a Table,
    pub eliminated: &'a [Column],
    pub thresholds: Thresholds,
}

/// What came of a [`DenseJoin`].
pub enum Outcome {
    /// It took this much work.
    Done(usize),
    OverBudget,
    /// It is better done on rows.
    Unsuited,
}

impl DenseJoin<'_> {
    /// Whether it needs to know a row's value in a column.
    fn touches(&self, column: Column) -> bool {
        let mut readouts = self.eliminated.iter().flat_map(|&it| &self.encoding.columns[it].readouts);
        self.small.layout.find(column).is_some()
            || self.eliminated.contains(&column)
            || readouts.any(|it| matches!(it.destination, Destination::Column(value) if value == column))
    }

    /// How many joint values some columns have.
    fn size(&self, columns: impl Iterator<Item = Column>) -> f64 {
        columns.map(|column| f64::from(self.encoding.columns[column].values)).product()
    }

    /// The large table as an array, if that is likely to suit this join.
    pub fn start(&self, large: &Table) -> Option<Dense> {
        let Thresholds { rows, repeats, sparsity } = self.thresholds;
        (large.len() >= rows && large.frontier.is_empty() && self.small.frontier.is_empty()).then_some(())?;
        let untouched = self.size(large.columns().filter(|&column| !self.touches(column)));
        (untouched >= repeats as f64 && self.size(large.columns()) <= sparsity * large.len() as f64)
            .then_some(())?;
        let grid = Grid::spanning(large);
        let mut start = vec![Node::ZERO; grid.size()];
        grid.positions(large).zip(&large.nodes).for_each(|(position, &node)| start[position] = node);
        let support =
            (large.len() < start.len()).then(|| start.iter().map(|&node| node != Node::ZERO).collect());
        Some(Dense { grid, support, rows: large.len(), start, steps: Vec::new() })
    }

    /// Adds the join to the large table's chain, as one step. Unless the outcome is `Done`, the table is unchanged.
    pub fn run(
        &self,
        large: &mut Dense,
        budget: usize,
        scratch: &mut Scratch,
        meter: &mut Meter,
    ) -> Result<Outcome> {
        let Thresholds { repeats, sparsity, .. } = self.thresholds;
        let (touched, repeated) = large.grid.split(|column| self.touches(column));
        let density = large.rows as f64 / large.grid.size() as f64;
        if repeated.size() < repeats || density * sparsity < 1.0 || !self.small.frontier.is_empty() {
            return Ok(Outcome::Unsuited);
        }
        let rows = touched.rows(&self.encoding.columns);
        let join = Join::new(self.encoding, &rows, self.small, self.eliminated, scratch);
        let work = join.work.saturating_add(join.pairs.saturating_mul(repeated.size()) / PRODUCTS_PER_UNIT);
        if work > budget {
            return Ok(Outcome::OverBudget);
        }
        let (mut sums, starts) = (Ragged::<usize, Term>::default(), Axis::offsets(&touched.axes()));
        let result = join.run(Ragged::default(), scratch, meter, |pairs| {
            sums.push(pairs.iter().map(|&[row, small]| Term {
                start: starts[row as usize],
                factor: self.small.nodes[small as usize],
            }));
        })?;
        if self.size(result.columns()) > sparsity * result.len() as f64 {
            return Ok(Outcome::Unsuited);
        }

        let made = Grid::spanning(&result);
        let entries = made.size().saturating_mul(repeated.size().next_multiple_of(4));
        let growing = || format!("a table of {entries} entries");
        // This only checks that the entries would fit a circuit, as they become gates if the chain ends here.
        Builder::default().reserve(entries, meter, growing)?;
        meter.reserve(entries.saturating_mul(BYTES_PER_ENTRY), growing)?;
        let positions: Vec<usize> = made.positions(&result).collect();
        let terms = Ragged::grouped(made.size(), sums.pairs().map(|(row, &term)| (positions[row], term)));
        let step = Contraction::new(terms, &repeated.axes());
        if large.support.is_some() || result.len() < made.size() {
            meter.tick(step.product_count() / (4 * PRODUCTS_PER_UNIT), growing)?;
            let support =
                step.support(&large.support.take().unwrap_or_else(|| vec![true; large.grid.extent()]));
            large.rows = support.iter().map(|&it| usize::from(it)).sum();
            large.support = (large.rows < made.size() * step.repeats()).then_some(support);
        } else {
            large.rows = made.size() * step.repeats();
        }
        large.grid = made.over(repeated, step.row_length());
        large.steps.push(step);
        Ok(Outcome::Done(work))
    }
}

impl Dense {
    /// Ends the chain, with a gate for each entry that can occur.
    pub fn into_rows(self, columns: &Columns, circuit: &mut Builder, meter: &mut Meter) -> Result<Table> {
        let growing = || format!("a table of {} rows", self.rows);
        circuit.reserve(2 * self.grid.size(), meter, growing)?;
        meter.tick(self.grid.size(), growing)?;
        let (mut table, mut positions) = (self.grid.rows(columns), Axis::offsets(&self.grid.axes()));
        if let Some(support) = &self.support {
            table.keys.retain(|row| support[positions[row] as usize]);
            positions.retain(|&position| support[position as usize]);
        }
        table.nodes = circuit.chain(Chain::new(self.start, self.steps, positions)).collect();
        Ok(table)
    }
}

#[cfg(test)]
mod tests {
    use crate::Technique;
    use crate::tests::{assert_means, compiled, techniques};

    /// Each of 30 causes may turn on two neighbours among 12 findings, all of which are seen.
    const FINDINGS: &str = "0.5::cause(_).
        0.5::on(F) :- between(0, 11, F), between(0, 29, C), (F =:= C mod 12 ; F =:= (7 * C + C // 12 + 1) mod 12), cause(C).
        all :- \\+ (between(0, 11, F), \\+on(F)).";

    #[test]
    fn a_wide_noisy_or_agrees_with_inclusion_and_exclusion() {
        let links = |cause: u32| 1 << (cause % 12) | 1 << ((7 * cause + cause / 12 + 1) % 12);
        let all_off = |findings: u32| -> f64 {
            (0..30)
                .map(|cause| 0.5 + 0.5 * 0.5f64.powi((links(cause) & findings).count_ones() as i32))
                .product()
        };
        let expected = (0..1 << 12).map(|it: u32| (-1f64).powi(it.count_ones() as i32) * all_off(it)).sum();
        assert_means(&format!("{FINDINGS} query(all)."), &[expected]);
    }

    #[test]
    fn full_tables_are_dense_and_those_of_a_function_are_not() {
        let grid = crate::tests::grid(12);
        assert!(techniques(&grid).contains(&Technique::DenseTables));
        assert!(compiled(&grid).node_count() < compiled(&grid).product_count() / 10);
        let count = "0.5::c(_). n(0, 0).
            n(I, K) :- I > 0, H is I - 1, n(H, J), (c(I), K is J + 1 ; \\+c(I), K = J). query(n(200, 100)).";
        assert!(!techniques(count).contains(&Technique::DenseTables));
    }
}
