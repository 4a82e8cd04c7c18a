//! The best strategy or assignment, as it is printed.

use std::collections::HashMap;
use std::io::{self, Write};

use cpbl::{Basis, Optimum, RunnerUp, Value};
use cpbl_text::figures::{self, amount, from_log, number};

use super::spreadsheet::{self, inert};
use super::table::align;
use super::{Format, explain, notes, write_json};

#[derive(Clone, Copy, PartialEq)]
pub enum Task {
    Decide,
    Map,
    Mpe,
}

pub fn write(out: &mut impl Write, best: &Optimum, task: Task, format: Format) -> io::Result<()> {
    match format {
        Format::Table => write_table(out, best, task),
        Format::Json => write_json(out, best),
        Format::Csv => spreadsheet::write(out, |table| write_csv(table, best)),
        Format::Problog => write_problog(out, best, task),
    }
}

/// Each atom with its value, and with the runner-up's if that differs.
fn rows(best: &Optimum) -> impl Iterator<Item = (&str, bool, Option<bool>)> {
    let changes = best.runner_up().into_iter().flat_map(|it| &it.changes);
    let changes: HashMap<&str, bool> = changes.map(|(atom, value)| (atom.as_str(), *value)).collect();
    best.assignment()
        .iter()
        .map(move |(atom, value)| (atom.as_str(), *value, changes.get(atom.as_str()).copied()))
}

fn write_table(out: &mut impl Write, best: &Optimum, task: Task) -> io::Result<()> {
    let header = [if task == Task::Decide { "decision" } else { "atom" }, "best", "runner-up"];
    let mut table =
        vec![header[..2 + usize::from(best.runner_up().is_some())].iter().map(|&it| it.into()).collect()];
    for (atom, value, other) in rows(best) {
        table.push(
            [atom.into(), value.to_string()].into_iter().chain(other.map(|it| it.to_string())).collect(),
        );
    }
    if table.len() > 1 {
        align(out, &table)?;
        writeln!(out)?;
    }
    let name = if task == Task::Decide { "expected utility" } else { "probability" };
    let is_sampled = best.samples() > 0;
    let figures = [
        (name, Some(value(best))),
        ("runner-up", best.runner_up().map(|it| runner_up(best, it))),
        (
            "credence",
            best.credence().filter(|_| is_sampled).map(|it| figures::credence(it, best.credence_error())),
        ),
        ("regret", best.regret().filter(|_| is_sampled).map(|it| amount(it, best.regret_error()))),
    ];
    let figures = figures.into_iter().filter_map(|(name, figure)| Some(vec![name.into(), figure?]));
    align(out, &Vec::from_iter(figures))?;
    let notes = notes_on(best, task);
    if !notes.is_empty() {
        writeln!(out, "\n{}", notes.join("\n"))?;
    }
    match best.explanation() {
        None => Ok(()),
        Some([]) => writeln!(out, "\nThe gap to the close rivals has no first-order variance to explain."),
        Some(influences) => {
            writeln!(out, "\nThe variance of the gap to the close rivals comes from:")?;
            explain::write_shares(out, influences, false)?;
            writeln!(
                out,
                "\nSensitivity is the change in the gap per unit change in the label's probability."
            )?;
            writeln!(
                out,
                "+10 and +100 say how much less unsure the gap gets with that many more observations of the label."
            )
        }
    }
}

fn value(best: &Optimum) -> String {
    let Value { mean, standard_deviation, interval, .. } = best.value();
    let (ends, errors) =
        ((interval.lower, interval.upper), interval.precision.map(|it| (it.lower_error, it.upper_error)));
    let (mean, deviation, ends) = match best.log_probability().zip(best.log_interval()) {
        None => {
            let error = errors.map(|(a, b)| a.max(b));
            let ends = format!("{} to {}", amount(ends.0, error), amount(ends.1, error));
            (amount(mean, None), Some(amount(standard_deviation, None)), ends)
        }
        Some(_) if ends.0 > 1e-300 => {
            (number(mean), Some(number(standard_deviation)), figures::interval(ends, errors))
        }
        Some((log, [lower, upper])) => {
            (from_log(log), None, format!("{} – {}", from_log(lower), from_log(upper)))
        }
    };
    let deviation = deviation.map(|it| format!("std dev {it}, ")).unwrap_or_default();
    let (level, mark) =
        (figures::level(interval.level), if interval.basis == Basis::Rough { notes::ROUGH } else { "" });
    if interval.basis == Basis::Exact {
        mean
    } else {
        format!("{mean}  ({deviation}{level} interval {ends}{mark})")
    }
}

fn runner_up(best: &Optimum, &RunnerUp { gap, standard_deviation, .. }: &RunnerUp) -> String {
    let deviation = Some(standard_deviation).filter(|&it| it > 0.0).map(|it| amount(it, None));
    let (own, behind) = match best.log_probability() {
        None => {
            let deviation = deviation.map(|it| format!(", with std dev {it}")).unwrap_or_default();
            (amount(best.value().mean - gap, None), format!("behind by {}{deviation}", amount(gap, None)))
        }
        Some(log) => (from_log(log - gap), format!("behind by a factor of {}", from_log(gap))),
    };
    format!("{own}  ({})", if gap == 0.0 { "tied" } else { &behind })
}

fn notes_on(best: &Optimum, task: Task) -> Vec<String> {
    let (mut notes, samples, interval) = (Vec::new(), best.samples(), best.value().interval);
    if samples > 0 {
        let kind = if task == Task::Decide { "strategy" } else { "assignment" };
        notes.push(format!("The labels come from limited data. The credence is how sure it is that no other {kind} is better."));
        notes.extend(
            best.regret()
                .map(|_| "The regret is the most that more data about the labels could be worth.".into()),
        );
    }
    let of_interval = interval.precision.map_or(0, |it| it.samples);
    match (samples.min(of_interval), samples.max(of_interval)) {
        (_, 0) => {}
        (least, most) => {
            let count =
                if least == 0 || least == most { most.to_string() } else { format!("{least} to {most}") };
            notes.push(format!(
                "The estimates come from {count} samples of the labels, and are rounded to match."
            ));
        }
    }
    if interval.basis == Basis::Rough {
        notes.push(notes::rough());
    }
    notes
}

/// A row for each atom, in which the figures of the whole assignment repeat.
fn write_csv(out: &mut csv::Writer<impl Write>, best: &Optimum) -> csv::Result<()> {
    let header = "atom,value,runner_up,mean,variance,standard_deviation,level,lower,upper,basis,credence,gap";
    let (last, figure) =
        best.log_probability().map_or(("regret", best.regret()), |it| ("log_probability", Some(it)));
    out.write_record(header.split(',').chain([last]))?;
    let (Value { mean, variance, standard_deviation, interval, .. }, runner_up) =
        (best.value(), best.runner_up());
    let figures = (
        (mean, variance, standard_deviation),
        (interval.level, interval.lower, interval.upper, interval.basis),
        (best.credence(), runner_up.map(|it| it.gap), figure),
    );
    if best.assignment().is_empty() {
        out.serialize((["", "", ""], figures))?;
    }
    rows(best).try_for_each(|(atom, value, other)| {
        out.serialize(((inert(atom), value, runner_up.map(|_| other.unwrap_or(value))), figures))
    })
}

fn write_problog(out: &mut impl Write, best: &Optimum, task: Task) -> io::Result<()> {
    let (mut sorted, mean) = (Vec::from_iter(best.assignment()), best.value().mean);
    sorted.sort();
    for (atom, value) in sorted {
        match task {
            Task::Mpe if *value => writeln!(out, "{atom}"),
            Task::Mpe if atom.contains(" :- ") => writeln!(out, "\\+({atom})"),
            Task::Mpe => writeln!(out, "\\+{atom}"),
            _ => writeln!(out, "{atom}:\t{}", u8::from(*value)),
        }?;
    }
    writeln!(
        out,
        "{}: {:?}",
        if task == Task::Mpe { "% Probability" } else { "SCORE" },
        cpbl_base::rounded(mean, 10)
    )
}
