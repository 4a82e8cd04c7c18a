//! XMLBIF, as Weka, SamIam, AIspace, JavaBayes, pgmpy and pyAgrum write it.

use cpbl_base::{Fault, Meter, Result};

use super::bif::{check_property, read_variable_property};
use super::draft::{Draft, unsupported};
use super::potential::{Entry, Potential};
use super::scanner::Word;
use super::xml::Element;

pub fn read(root: Element, meter: &mut Meter) -> Result<Draft<'static>> {
    let (network, mut draft) = (root.required("NETWORK")?, Draft::default());
    let is_current = root.attribute("VERSION").is_some_and(|version| version.text.trim() == "0.3");
    for element in network.children() {
        meter.tick(1, || format!("{} variables", draft.variables.len()))?;
        match &*element.name() {
            "variable" => variable(element, &mut draft)?,
            "definition" => definition(element, Entry::Rows, &mut draft)?,
            // Before version 0.3, a table had this name, and the order that it has in plain BIF.
            "probability" => {
                definition(element, if is_current { Entry::Rows } else { Entry::Columns }, &mut draft)?
            }
            "property" => check_property(&element.text(), &mut draft),
            "name" => {}
            _ => ignore(element, &mut draft),
        }
    }
    Ok(draft)
}

fn ignore(element: Element, draft: &mut Draft) {
    let warning =
        Fault::new("an element that XMLBIF does not have is ignored").at(element.span(), "this one");
    draft.warnings.add("element", warning.help("check that it does not bear on the probabilities"));
}

fn variable(element: Element, draft: &mut Draft) -> Result<()> {
    let name = element.required("NAME")?.text();
    let kind = element.attribute("TYPE").or(element.optional("TYPE")?.map(Element::text));
    match kind.map(|kind| kind.text.trim().to_lowercase()).as_deref() {
        None | Some("nature" | "chance" | "discrete") => {}
        Some(other) => return Err(unsupported(&crate::brief(other), name.span)),
    }
    let states = element.all("OUTCOME").chain(element.all("VALUE")).map(|state| state.text().text.into());
    draft.variables.push((name, states.collect()));
    for child in element.children() {
        match &*child.name() {
            "property" => read_variable_property(&child.text(), draft),
            // AIspace's evidence.
            "obs" => {
                let Word { text, span } = child.text();
                read_variable_property(&Word { text: format!("observed {text}").into(), span }, draft);
            }
            "name" | "type" | "outcome" | "value" => {}
            _ => ignore(child, draft),
        }
    }
    Ok(())
}

fn definition(element: Element, order: Entry<'static>, draft: &mut Draft) -> Result<()> {
    element.allow_only(&["for", "given", "table", "property"])?;
    element.all("PROPERTY").for_each(|property| check_property(&property.text(), draft));
    let parents = element.all("GIVEN").map(Element::text).collect();
    let mut potential = Potential::new(element.required("FOR")?.text(), parents);
    let numbers = element.optional("TABLE")?.map(Element::numbers).transpose()?;
    potential.entries.extend(numbers.filter(|numbers| !numbers.is_empty()).map(|numbers| (order, numbers)));
    draft.potentials.push(potential);
    Ok(())
}
