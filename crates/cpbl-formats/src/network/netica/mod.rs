//! Netica's DNET-1, for nodes of nature that are discrete or are cut into intervals.
//!
//! `numcases` is the experience behind each row. Findings are evidence. `belief` is only what Netica last computed.

mod blocks;
mod states;

use cpbl_base::{Fault, Meter, Result, Source};

use self::blocks::Node;
use self::states::States;
use super::draft::{Draft, unsupported};
use super::model::{Experience, Finding, Observed};
use super::potential::{Entry, Numbers, Potential, certain_row};
use super::scanner::Word;

pub fn read<'s>(source: &'s Source, meter: &mut Meter) -> Result<Draft<'s>> {
    let mut draft = Draft { is_uniform_by_default: true, ..Draft::default() };
    for node in blocks::nodes(source, meter)? {
        match node.keyword("kind").as_deref() {
            None | Some("nature") => {}
            // A note on the drawing, or a number for equations.
            Some("constant" | "assume") => continue,
            Some(other) => return Err(unsupported(&crate::brief(other), node.name.span)),
        }
        if let Some(delay) = node.field("delays").iter().find(|delay| delay.text.parse() != Ok(0.0)) {
            return Err(Fault::new("links with a time delay are not supported")
                .at(delay.span, "this delay")
                .help("have Netica expand the net in time, and save the result"));
        }
        let states = States::of(&node, meter)?;
        draft.potentials.push(potential(&node, &states, meter)?);
        draft.findings.extend(finding(&node, &states, draft.variables.len())?);
        draft.variables.push((node.name, states.names));
    }
    Ok(draft)
}

fn is_undefined(word: &Word) -> bool {
    matches!(&*word.text, "*" | "@undef" | "@imposs")
}

fn potential<'s>(node: &Node<'s>, states: &States, meter: &mut Meter) -> Result<Potential<'s>> {
    let mut potential = Potential::new(node.name.clone(), node.field("parents").to_vec());
    let (is_function, width) = (node.field("probs").is_empty(), states.names.len());
    let written = node.field(if is_function { "functable" } else { "probs" });
    let mut numbers = Numbers::with_capacity(written.len());
    for word in written {
        let before = numbers.len();
        if is_undefined(word) {
            numbers.extend(std::iter::repeat_n((f64::NAN, word.span), if is_function { width } else { 1 }));
        } else if is_function || word.text.parse::<f64>().is_err() {
            // Among probabilities too, a state stands for a whole row.
            numbers.extend(certain_row(states.find(word)?, width, word.span));
        } else {
            numbers.push(word.number()?);
        }
        meter.tick(numbers.len() - before, || format!("the table of `{}`", node.name.text))?;
    }
    let experience = |word: &Word| match is_undefined(word) {
        true => Ok((Experience::Unstated, word.span)),
        false => word.number().map(|(count, span)| (Experience::of(count), span)),
    };
    potential.experience = match is_function && !written.is_empty() && !written.iter().any(is_undefined) {
        true => vec![(Experience::Fixed, node.name.span)],
        false => node.field("numcases").iter().map(experience).collect::<Result<_>>()?,
    };
    potential.incomplete =
        node.field("equation").first().filter(|it| numbers.is_empty() && !it.text.is_empty()).map(
            |equation| {
                Fault::new(format!("the table of `{}` is given only by an equation", node.name.text))
                    .at(equation.span, "this equation")
                    .help("have Netica turn the equation into a table, and save the net again")
            },
        );
    potential.entries.extend((!numbers.is_empty()).then_some((Entry::Rows, numbers)));
    Ok(potential)
}

/// A state, a real value, or a likelihood for each state.
fn finding(node: &Node, states: &States, variable: usize) -> Result<Option<Finding>> {
    let stated = |name| Some(node.field(name)).filter(|words| !words.iter().all(is_undefined));
    let (observed, span) = match (stated("evidence").or(stated("value")), stated("likelihood")) {
        (Some([state]), _) => (Observed::State(states.find(state)?, true), state.span),
        (Some(words), _) | (None, Some(words)) => {
            let weights: Vec<f64> = words.iter().map(|word| Ok(word.number()?.0)).collect::<Result<_>>()?;
            let span = words[0].span.to(words[words.len() - 1].span);
            if weights.len() != states.names.len() || weights.iter().any(|it| !(0.0..=1.0).contains(it)) {
                return Err(Fault::new("a likelihood has a number from 0 to 1 for each state")
                    .at(span, "this one")
                    .help("correct it, or remove the finding"));
            }
            (Observed::Likelihood(weights), span)
        }
        (None, None) => return Ok(None),
    };
    Ok(Some(Finding { variable, observed, span }))
}
