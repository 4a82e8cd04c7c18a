//! Every format of network. What converts must run, and its marginals must sum to 1 for each variable.

#![no_main]

use cpbl_fuzz::{assert_renders, conclude, program, rerun};
use libfuzzer_sys::Corpus;

libfuzzer_sys::fuzz_target!(init: cpbl_fuzz::confine(), |bytes: &[u8]| -> Corpus { conclude(convert(bytes)) });

fn convert(bytes: &[u8]) -> cpbl::Result<()> {
    // A .bif file may hold either kind of XML.
    let signs = [("bnet", "a.dne"), ("BAYES", "a.uai"), ("potential", "a.net")];
    let name = signs.into_iter().find(|(sign, _)| String::from_utf8_lossy(bytes).contains(sign));
    let network = program().text(name.map_or("a.bif", |(_, name)| name), bytes);
    let converted = if bytes.len().is_multiple_of(2) { network } else { network.strength(10.0) }.convert()?;
    converted.warnings().iter().for_each(|warning| assert_renders(warning));
    let text = converted.to_string();
    // A file's saved findings may well be impossible.
    let text: String = text.split_inclusive('\n').filter(|line| !line.starts_with("evidence(")).collect();
    let answers = rerun("converted.pl", &text)?;
    // Each variable has one line of queries.
    let variables = text.lines().filter(|line| line.starts_with("query(")).count();
    let total: f64 = answers.queries().iter().map(|answer| answer.mean()).sum();
    assert!((total - variables as f64).abs() < 1e-8, "the marginals sum to {total} in\n{text}");
    Ok(())
}
