//! One variable's table as its file states it, and how that becomes rows that sum to 1.

use std::borrow::Cow;

use cpbl_base::{Cause, Fault, HashSet, Meter, Result, Span, plain_number};

use super::model::{Network, Variable};
use super::scanner::Word;

/// A row that misses 1 by less than this is rescaled without a word.
const ROUNDING: f64 = 1e-4;
/// One that misses it by more than this is a mistake. Thirds written to two decimals pass.
const MISTAKE: f64 = 0.025;
/// A rough estimate, not tuned, of the memory for one entry of a table and its rule.
const BYTES_PER_NUMBER: usize = 64;

type Number = (f64, Span);
pub type Numbers = Vec<Number>;

/// Which rows some numbers are for. Rows are counted with the last parent changing fastest.
pub enum Entry<'s> {
    /// The one for these states of the parents.
    Row(Vec<Word<'s>>),
    /// Every row that no other entry gives.
    Default,
    /// All, one row after another.
    Rows,
    /// All, one state of the child after another.
    Columns,
}

pub struct Potential<'s> {
    child: Word<'s>,
    parents: Vec<Word<'s>>,
    pub entries: Vec<(Entry<'s>, Numbers)>,
    pub experience: Numbers,
}

impl<'s> Potential<'s> {
    pub fn new(child: Word<'s>, parents: Vec<Word<'s>>) -> Self {
        Self { child, parents, entries: Vec::new(), experience: Numbers::new() }
    }

    fn fault(&self, flaw: &str, help: &str) -> Fault {
        Fault::new(format!("the table of `{}` {flaw}", self.child.text)).help(help)
    }

    fn check_count(&self, numbers: &Numbers, count: usize) -> Result<()> {
        if numbers.len() == count {
            return Ok(());
        }
        let flaw = format!("needs {count} numbers here, but has {}", numbers.len());
        let help = "give one for each state, and write decimals with a point";
        Err(self.fault(&flaw, help).at(extent(numbers), "these numbers"))
    }

    /// Gives the child its parents and its table.
    pub fn enter(
        &self,
        network: &mut Network,
        is_relative: bool,
        warnings: &mut Vec<Fault>,
        meter: &mut Meter,
    ) -> Result<()> {
        let position =
            |name: &Word| network.position(name.text).map_err(|fault| fault.at(name.span, "named here"));
        let child = position(&self.child)?;
        let parents: Vec<usize> = self.parents.iter().map(position).collect::<Result<_>>()?;
        let here = |fault: Fault| fault.at(self.child.span, "this table");
        if !network.variables[child].table.is_empty() {
            return Err(here(self.fault("is given twice", "remove one")));
        }
        if parents.iter().collect::<HashSet<_>>().len() < parents.len() {
            return Err(here(self.fault("names a parent twice", "name each parent once")));
        }
        let of_parents: Vec<&Variable> = parents.iter().map(|&parent| &network.variables[parent]).collect();
        let width = network.variables[child].states.len();
        let height = of_parents.iter().fold(1usize, |rows, parent| rows.saturating_mul(parent.states.len()));
        let growing = || format!("the table of `{}`", self.child.text);
        meter.reserve(height.saturating_mul(width).saturating_mul(BYTES_PER_NUMBER), growing)?;
        meter.tick(height, growing)?;

        let uniform = vec![(1.0 / width as f64, self.child.span); width];
        let mut rows = self.rows(&of_parents, height, width)?;
        if self.entries.is_empty() && is_relative {
            warnings.push(here(
                Fault::new(format!(
                    "the table of `{}` has no numbers, so its rows are uniform",
                    self.child.text
                ))
                .because(Cause::EmptyTable),
            ));
            rows.fill(Some(Cow::Borrowed(&uniform)));
        }
        let (mut table, mut places) = (Vec::with_capacity(height * width), Vec::with_capacity(height));
        for (row, numbers) in rows.iter().enumerate() {
            let Some(numbers) = numbers else {
                let states: Vec<&str> =
                    network.row_states(&parents, row).map(|(parent, state)| &*parent.states[state]).collect();
                let flaw = format!("has no row for ({})", states.join(", "));
                return Err(here(self.fault(&flaw, "add that row, or a `default` one")));
            };
            let total = self.total(numbers, is_relative, warnings)?;
            table.extend(numbers.iter().map(|(number, _)| number / total));
            places.push(extent(numbers));
        }
        if !self.experience.is_empty() {
            self.check_count(&self.experience, height)?;
        }
        let variable = &mut network.variables[child];
        (variable.parents, variable.table, variable.places) = (parents, table, places);
        variable.experience = self.experience.iter().map(|&(count, _)| count).collect();
        Ok(())
    }

    /// The numbers of each row, if an entry gives them.
    fn rows(
        &self,
        parents: &[&Variable],
        height: usize,
        width: usize,
    ) -> Result<Vec<Option<Cow<'_, [Number]>>>> {
        // As BIF has it, a row overrides the whole table, and the last table or default counts.
        let (mut rows, mut whole, mut default) = (vec![None; height], None, None);
        for (entry, numbers) in &self.entries {
            self.check_count(
                numbers,
                if matches!(entry, Entry::Rows | Entry::Columns) { height * width } else { width },
            )?;
            match entry {
                Entry::Default => default = Some(Cow::from(numbers)),
                Entry::Rows | Entry::Columns => whole = Some((entry, numbers)),
                Entry::Row(states) => {
                    let here = |fault: Fault| fault.or_at(extent(numbers), "this row");
                    if rows[self.row(parents, states).map_err(here)?].replace(Cow::from(numbers)).is_some() {
                        return Err(here(self.fault("gives a row twice", "remove one")));
                    }
                }
            }
        }
        for (row, missing) in rows.iter_mut().enumerate().filter(|(_, numbers)| numbers.is_none()) {
            *missing = match whole {
                Some((Entry::Rows, numbers)) => Some(numbers[row * width..][..width].into()),
                Some((_, numbers)) => Some(numbers[row..].iter().step_by(height).copied().collect()),
                None => default.clone(),
            };
        }
        Ok(rows)
    }

    /// The number of the row for these states of the parents.
    fn row(&self, parents: &[&Variable], states: &[Word]) -> Result<usize> {
        if states.len() != parents.len() {
            let flaw = format!("has {} parents, but this row names {} states", parents.len(), states.len());
            return Err(self.fault(&flaw, "name one state of each parent"));
        }
        parents.iter().zip(states).try_fold(0, |row, (parent, state)| {
            let position = parent.state(state.text).map_err(|fault| fault.at(state.span, "named here"))?;
            Ok(row * parent.states.len() + position)
        })
    }

    /// What to divide a row by.
    fn total(&self, row: &[Number], is_relative: bool, warnings: &mut Vec<Fault>) -> Result<f64> {
        if let Some(&(_, span)) = row.iter().find(|(number, _)| *number < 0.0) {
            return Err(self
                .fault("has a negative probability", "use a value from 0 to 1")
                .at(span, "this one"));
        }
        let total: f64 = row.iter().map(|(number, _)| number).sum();
        let (miss, flaw) =
            ((total - 1.0).abs(), || format!("has a row that sums to {}", plain_number(total)));
        if !total.is_normal() || (miss > MISTAKE && !is_relative) {
            return Err(self
                .fault(&flaw(), "the probabilities of a row sum to 1")
                .at(extent(row), "this row"));
        }
        if miss > ROUNDING && warnings.is_empty() {
            warnings.push(
                self.fault(&flaw(), "every such row is rescaled to sum to 1").at(extent(row), "this row"),
            );
        }
        // Dividing by the error of the addition would only spoil the digits.
        Ok(if miss < 1e-14 { 1.0 } else { total })
    }
}

fn extent(numbers: &[Number]) -> Span {
    numbers.iter().map(|&(_, span)| span).reduce(Span::to).expect("a reader gives no entry without numbers")
}
