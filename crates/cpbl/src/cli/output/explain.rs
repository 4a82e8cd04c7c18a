//! The tables of `--explain` and `--covariance`.

use std::io::{self, Write};

use cpbl::{Answer, Answers, Basis, Influence};

use super::table::align;
use cpbl_text::figures::{distribution, leading, narrowing, number, percent, sensitivity};

pub fn write(out: &mut impl Write, answers: &Answers) -> io::Result<()> {
    let explained = || answers.queries().iter().filter_map(|answer| Some((answer, answer.explanation()?)));
    explained().try_for_each(|(answer, influences)| write_one(out, answer, influences))?;
    if explained().any(|(_, influences)| !influences.is_empty()) {
        writeln!(
            out,
            "\nSensitivity is the change in the query's probability per unit change in the label's."
        )?;
        writeln!(
            out,
            "+10 and +100 say how much narrower the interval gets with that many more observations of the label."
        )?;
    }
    let Some(matrix) = answers.covariance().filter(|matrix| !matrix.is_empty()) else { return Ok(()) };
    let atoms = || answers.queries().iter().map(|answer| answer.atom().to_owned());
    let mut rows = vec![["covariance".into()].into_iter().chain(atoms()).collect()];
    for (atom, row) in atoms().zip(matrix) {
        rows.push([atom].into_iter().chain(row.iter().map(|&entry| number(entry))).collect());
    }
    writeln!(out)?;
    align(out, &rows)
}

fn write_one(out: &mut impl Write, answer: &Answer, influences: &[Influence]) -> io::Result<()> {
    if influences.is_empty() {
        return writeln!(out, "\n{} has no first-order variance to explain.", answer.atom());
    }
    writeln!(out, "\nThe variance of {} comes from:", answer.atom())?;
    write_shares(out, influences, answer.interval().basis == Basis::Fitted)
}

pub fn write_shares(out: &mut impl Write, influences: &[Influence], is_fitted: bool) -> io::Result<()> {
    let header = ["  share", "label", "distribution", "sensitivity", "   +10", "  +100", "source"];
    let mut rows = vec![header.map(String::from).to_vec()];
    let (listed, others) = leading(influences, Influence::share);
    for influence in listed {
        let (share, (file, line)) = (format!("{:>7}", percent(influence.share())), influence.location());
        let mut row = vec![
            share,
            influence.label().into(),
            distribution(influence.alphas()),
            sensitivity(influence.sensitivities()),
        ];
        row.extend(
            influence.forecasts().iter().map(|it| format!("{:>6}", narrowing(it.narrowing, is_fitted))),
        );
        row.push(format!("{file}:{line}"));
        rows.push(row);
    }
    rows.extend(
        others.map(|(count, share)| vec![format!("{:>7}", percent(share)), format!("{count} other labels")]),
    );
    align(out, &rows)
}
