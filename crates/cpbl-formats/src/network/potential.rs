//! One variable's table as its file states it, and how that becomes rows that sum to 1.

use std::borrow::Cow;

use cpbl_base::{Cause, Fault, HashSet, Meter, Result, Span, plain_number};

use super::model::{Experience, Network, Rows, Variable};
use super::scanner::Word;
use super::warnings::Warnings;

/// A row that misses 1 by less than this is rescaled without a word.
const ROUNDING: f64 = 1e-4;
/// One that misses it by more than this is a mistake. Thirds written to two decimals pass.
const MISTAKE: f64 = 0.025;
/// A rough estimate, not tuned, of the memory for one entry of a table and its rule.
pub const BYTES_PER_NUMBER: usize = 64;

/// NaN stands for one that the file marks as undefined.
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
    pub parents: Vec<Word<'s>>,
    pub entries: Vec<(Entry<'s>, Numbers)>,
    /// None, one for all rows, or one for each.
    pub experience: Vec<(Experience, Span)>,
    /// For a noisy-MAX: the states of each parent in turn, from the strongest cause to the one without effect.
    /// There is a row for each of those, and then one for the leak.
    pub causes: Option<Numbers>,
    /// Why a row that is not written out cannot be filled in.
    pub incomplete: Option<Fault>,
}

/// What the checks of all tables share.
pub struct Checking<'m> {
    pub rows: Rows,
    pub is_relative: bool,
    pub is_uniform_by_default: bool,
    pub warnings: Warnings,
    pub meter: &'m mut Meter,
}

/// The row of a function, in which one of so many states is certain.
pub fn certain_row(state: usize, states: usize, span: Span) -> impl Iterator<Item = Number> {
    (0..states).map(move |own| (f64::from(own == state), span))
}

impl<'s> Potential<'s> {
    pub fn new(child: Word<'s>, parents: Vec<Word<'s>>) -> Self {
        Self { child, parents, entries: Vec::new(), experience: Vec::new(), causes: None, incomplete: None }
    }

    fn fault(&self, flaw: &str, help: &str) -> Fault {
        Fault::new(format!("the table of `{}` {flaw}", self.child.text)).help(help)
    }

    fn here(&self, fault: Fault) -> Fault {
        fault.at(self.child.span, "this table")
    }

    fn extent<T>(&self, numbers: &[(T, Span)]) -> Span {
        numbers.iter().map(|&(_, span)| span).reduce(Span::to).unwrap_or(self.child.span)
    }

    fn check_count<T>(&self, numbers: &[(T, Span)], count: usize) -> Result<()> {
        if numbers.len() == count {
            return Ok(());
        }
        let flaw = format!("needs {count} numbers here, but has {}", numbers.len());
        let help = "give one for each state, and write decimals with a point";
        Err(self.fault(&flaw, help).at(self.extent(numbers), "these numbers"))
    }

    /// Gives the child its parents and its table.
    pub fn enter(&self, network: &mut Network, checking: &mut Checking) -> Result<()> {
        let position =
            |name: &Word| network.position(&name.text).map_err(|fault| fault.at(name.span, "named here"));
        let child = position(&self.child)?;
        let parents: Vec<usize> = self.parents.iter().map(position).collect::<Result<_>>()?;
        if !network.variables[child].table.is_empty() {
            return Err(self.here(self.fault("is given twice", "remove one")));
        }
        if parents.iter().collect::<HashSet<_>>().len() < parents.len() {
            return Err(self.here(self.fault("names a parent twice", "name each parent once")));
        }
        let of_parents: Vec<&Variable> = parents.iter().map(|&parent| &network.variables[parent]).collect();
        let (causes, width) = (self.causes(network, &parents)?, network.variables[child].states.len());
        let height = match causes.len() {
            0 => of_parents.iter().fold(1usize, |rows, parent| rows.saturating_mul(parent.states.len())),
            count => count,
        };
        let growing = || format!("the table of `{}`", self.child.text);
        checking.meter.reserve(height.saturating_mul(width).saturating_mul(BYTES_PER_NUMBER), growing)?;
        checking.meter.tick(height, growing)?;

        let mut experience = self.experience(height, checking)?;
        let (mut table, mut places) = (Vec::with_capacity(height * width), Vec::with_capacity(height));
        for (row, numbers) in self.rows(&of_parents, height, width)?.iter().enumerate() {
            let stated = numbers.as_deref().filter(|numbers| !numbers.iter().all(|it| it.0.is_nan()));
            // Data will take the place of such a row, so whatever stands there will do.
            let is_ignored = checking.rows.ignores(experience[row]);
            match stated.map(|numbers| (numbers, self.total(numbers, checking))) {
                Some((numbers, Ok(total))) => table.extend(numbers.iter().map(|(number, _)| number / total)),
                Some((_, Err(fault))) if !is_ignored => return Err(fault),
                _ => {
                    if !checking.rows.are_learned {
                        self.allow_gap(numbers.as_deref(), network.row_states(&parents, row), row, checking)?;
                    }
                    table.extend(std::iter::repeat_n(1.0 / width as f64, width));
                }
            }
            places.push(self.extent(numbers.as_deref().unwrap_or_default()));
        }
        // The last state of each cause is the one that has no effect, whatever the data.
        for (row, pair) in causes.windows(2).enumerate() {
            if pair[0].map(|(parent, _)| parent) != pair[1].map(|(parent, _)| parent) {
                experience[row] = Experience::Fixed;
            }
        }
        let variable = &mut network.variables[child];
        (variable.parents, variable.table, variable.places) = (parents, table, places);
        (variable.experience, variable.causes) = (experience, causes);
        Ok(())
    }

    /// Warns that a row without numbers will be uniform, or fails if the format does not say so.
    fn allow_gap<'n>(
        &self,
        undefined: Option<&[Number]>,
        states: impl Iterator<Item = (&'n Variable, usize)>,
        row: usize,
        checking: &mut Checking,
    ) -> Result<()> {
        if let Some(fault) = &self.incomplete {
            return Err(fault.clone());
        } else if let Some(numbers) = undefined {
            let warning =
                self.fault("has an undefined row, which is taken to be uniform", "give it probabilities");
            checking.warnings.add("undefined", warning.at(self.extent(numbers), "this row"));
        } else if !self.entries.is_empty() {
            let states: Vec<&str> = states.map(|(parent, state)| &*parent.states[state]).collect();
            let flaw = format!("has no row for ({})", states.join(", "));
            return Err(self.here(self.fault(&flaw, "add that row, or a `default` one")));
        } else if row == 0 {
            let flaw = self.here(self.fault("has no numbers", "").because(Cause::EmptyTable));
            if !checking.is_uniform_by_default {
                return Err(flaw);
            }
            checking.warnings.add("no numbers", flaw.with_more(", so its rows are uniform"));
        }
        Ok(())
    }

    /// That of each row.
    fn experience(&self, height: usize, checking: &mut Checking) -> Result<Vec<Experience>> {
        let none = self.experience.iter().find(|it| it.0 == Experience::Count(0.0));
        if let Some(&(_, span)) = none.filter(|_| checking.rows == Rows::default()) {
            let flaw = "has a row with no experience behind it, so that row is as vague as the prior";
            let warning = self.fault(flaw, "give it the number of observations that it is worth");
            checking.warnings.add("no experience", warning.at(span, "a count of 0"));
        }
        match self.experience[..] {
            [] => Ok(vec![Experience::Unstated; height]),
            [(all, _)] => Ok(vec![all; height]),
            ref each => self.check_count(each, height).map(|()| each.iter().map(|it| it.0).collect()),
        }
    }

    /// For a noisy-MAX, the parent and the state of each row.
    fn causes(&self, network: &Network, parents: &[usize]) -> Result<Vec<Option<(usize, usize)>>> {
        let Some(listed) = &self.causes else { return Ok(Vec::new()) };
        let size = |&parent: &usize| network.variables[parent].states.len();
        self.check_count(listed, parents.iter().map(size).sum())?;
        let (owners, mut seen) =
            (parents.iter().flat_map(|it| std::iter::repeat_n(it, size(it))), HashSet::default());
        let cause = |(parent, &(state, span)): (&usize, &Number)| {
            let cause = (*parent, state as usize);
            match cause.1 as f64 == state && cause.1 < size(parent) && seen.insert(cause) {
                true => Ok(Some(cause)),
                false => Err(self
                    .fault("lists a wrong state", "list each state of each parent once, counting from 0")
                    .at(span, "this one")),
            }
        };
        owners.zip(listed).map(cause).chain([Ok(None)]).collect()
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
                    let here = |fault: Fault| fault.or_at(self.extent(numbers), "this row");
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
                None => default.clone().filter(|_| self.incomplete.is_none()),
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
            let position = parent.state(&state.text).map_err(|fault| fault.at(state.span, "named here"))?;
            Ok(row * parent.states.len() + position)
        })
    }

    /// What to divide a row by.
    fn total(&self, row: &[Number], checking: &mut Checking) -> Result<f64> {
        if let Some(&(number, span)) = row.iter().find(|(number, _)| *number < 0.0 || number.is_nan()) {
            let flaw = if number < 0.0 {
                "has a negative probability"
            } else {
                "has a row that is only partly defined"
            };
            return Err(self.fault(flaw, "use a value from 0 to 1").at(span, "this one"));
        }
        let total: f64 = row.iter().map(|(number, _)| number).sum();
        let (miss, flaw) =
            ((total - 1.0).abs(), || format!("has a row that sums to {}", plain_number(total)));
        if !total.is_normal() || (miss > MISTAKE && !checking.is_relative) {
            return Err(self
                .fault(
                    &flaw(),
                    "the probabilities of a row sum to 1; if many do not, the table may be in another order",
                )
                .at(self.extent(row), "this row"));
        }
        if miss > ROUNDING {
            checking.warnings.add(
                "sum",
                self.fault(&flaw(), "every such row is rescaled to sum to 1")
                    .at(self.extent(row), "this row"),
            );
        }
        // Dividing by the error of the addition would only spoil the digits.
        Ok(if miss < 1e-14 { 1.0 } else { total })
    }
}
