//! GeNIe's XDSL: tables, deterministic nodes and noisy-MAX nodes. The drawing and the saved cases are left out.

use cpbl_base::{Fault, Meter, Result};

use super::draft::{Draft, unsupported};
use super::model::{Experience, unknown};
use super::potential::{BYTES_PER_NUMBER, Entry, Numbers, Potential, certain_row};
use super::scanner::Word;
use super::xml::Element;

pub fn read(root: Element, meter: &mut Meter) -> Result<Draft<'static>> {
    if let Some(slices) = root.all("dynamic").next() {
        return Err(Fault::new("dynamic networks are not supported")
            .at(slices.span(), "this makes it one")
            .help("unroll it in GeNIe, and save the result"));
    }
    let mut draft = Draft::default();
    for node in root.required("nodes")?.children() {
        meter.tick(1, || format!("{} variables", draft.variables.len()))?;
        let name = node.attribute("id").ok_or_else(|| node.lacks("id"))?;
        let (states, potential) = read_node(node, name.clone(), meter)?;
        draft.variables.push((name, states));
        draft.potentials.push(potential);
    }
    let mut drawings = root.all("extensions").flat_map(|it| it.all("genie"));
    if let Some(writer) =
        drawings.find_map(|it| it.attribute("app").filter(|app| app.text.starts_with("aGrUM")))
    {
        draft.use_agrum_order(writer.span);
    }
    Ok(draft)
}

fn read_node(
    node: Element,
    name: Word<'static>,
    meter: &mut Meter,
) -> Result<(Vec<String>, Potential<'static>)> {
    let (kind, states, span) = (node.name(), states(node)?, name.span);
    let parents = node.optional("parents")?.into_iter().flat_map(Element::words);
    let mut potential = Potential::new(name, parents.map(Word::into_owned).collect());
    let numbers_in = |name| node.optional(name)?.map_or(Ok(Numbers::new()), Element::numbers);
    let numbers = match &*kind {
        "cpt" => numbers_in("probabilities")?,
        "noisymax" => {
            potential.causes = Some(numbers_in("strengths")?);
            numbers_in("parameters")?
        }
        "deterministic" => {
            let (results, mut numbers) = (node.required("resultingstates")?, Numbers::new());
            meter.reserve(results.words().count() * states.len() * BYTES_PER_NUMBER, || "a table".into())?;
            for result in results.words() {
                let state = states.iter().position(|state| *state == result.text);
                let unknown = || {
                    unknown("a state of this node", &result.text, states.iter()).at(result.span, "named here")
                };
                numbers.extend(certain_row(state.ok_or_else(unknown)?, states.len(), result.span));
            }
            potential.experience = vec![(Experience::Fixed, span)];
            numbers
        }
        "mau" | "maux" => return Err(unsupported("utility", span)),
        "noisyadder" => {
            return Err(
                unsupported("noisy-adder", span).help("in GeNIe, change its type to a general chance node")
            );
        }
        other => return Err(unsupported(&crate::brief(other), span)),
    };
    potential.entries.extend((!numbers.is_empty()).then_some((Entry::Rows, numbers)));
    Ok((states, potential))
}

/// A state without an id is known by its interval, its point or its position.
fn states(node: Element) -> Result<Vec<String>> {
    let words =
        |name| Ok::<_, Fault>(Vec::from_iter(node.optional(name)?.into_iter().flat_map(Element::words)));
    let (bounds, points) = (words("intervals")?, words("points")?);
    let name = |(position, state): (usize, Element)| match (
        state.attribute("id").filter(|id| !id.text.is_empty()),
        bounds.get(position..position + 2),
    ) {
        (Some(id), _) => id.text.into(),
        (None, Some([lower, upper])) => format!("{} to {}", lower.text, upper.text),
        _ => points.get(position).map_or(position.to_string(), |point| point.text.to_string()),
    };
    Ok(node.all("state").enumerate().map(name).collect())
}
