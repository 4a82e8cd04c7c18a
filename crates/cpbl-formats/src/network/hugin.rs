//! Hugin's NET language, for networks of discrete chance nodes.

use cpbl_base::{Fault, Meter, Result, Source};

use super::draft::{Draft, unsupported};
use super::model::Experience;
use super::potential::{Entry, Numbers, Potential};
use super::scanner::{Dialect, Scanner, Word};

const DIALECT: Dialect = Dialect { comments: &[("%", "\n")], marks: "{}()=;|", separators: "," };
const UNSUPPORTED: [&str; 6] = ["continuous", "decision", "utility", "function", "instance", "temporal"];

pub fn read<'s>(source: &'s Source, meter: &mut Meter) -> Result<Draft<'s>> {
    let (mut scanner, mut draft) = (
        Scanner::new(source, DIALECT),
        Draft { is_relative: true, is_uniform_by_default: true, ..Draft::default() },
    );
    // A class without instances is a network that has its attributes among its nodes.
    let is_class = scanner.eat("class");
    if is_class {
        scanner.words_until("{")?;
    }
    while !(if is_class { scanner.eat("}") } else { scanner.is_at_end() }) {
        meter.tick(1, || format!("{} variables", draft.variables.len()))?;
        scanner.eat("discrete");
        if let Some(kind) = UNSUPPORTED.into_iter().find(|kind| scanner.eat(kind)) {
            return Err(unsupported(kind, scanner.previous()));
        } else if scanner.eat("net") {
            scanner.skip_past("}")?;
        } else if scanner.eat("node") {
            draft.variables.push(node(&mut scanner)?);
        } else if scanner.eat("potential") {
            draft.potentials.push(potential(&mut scanner)?);
        } else if is_class {
            attribute(&mut scanner)?;
            scanner.skip_past(";")?;
        } else {
            return Err(scanner.expected("`net`, `node` or `potential`"));
        }
    }
    if scanner.is_at_end() { Ok(draft) } else { Err(scanner.expected("only one class")) }
}

fn attribute<'s>(scanner: &mut Scanner<'s>) -> Result<Word<'s>> {
    let name = scanner.word("an attribute or `}`")?;
    scanner.expect("=")?;
    Ok(name)
}

fn node<'s>(scanner: &mut Scanner<'s>) -> Result<(Word<'s>, Vec<String>)> {
    let mut start = scanner.clone();
    let (name, mut labels, mut values) = (scanner.word("a node's name")?, Vec::new(), Vec::new());
    let mut subtype = "label".into();
    scanner.expect("{").map_err(|fault| match start.rest_of_line_before('{').filter(|_| start.eat("{")) {
        Some(name) => name.is_not_one_word(),
        None => fault,
    })?;
    while !scanner.eat("}") {
        match &*attribute(scanner)?.text {
            list @ ("states" | "state_values") => {
                scanner.expect("(")?;
                *(if list == "states" { &mut labels } else { &mut values }) = states(scanner)?;
            }
            "subtype" => subtype = scanner.word("a subtype")?.text,
            _ => {}
        }
        scanner.skip_past(";")?;
    }
    // Only labelled nodes need labels; the others are known by their values.
    let state = |(position, label): (usize, &Word)| match (
        &*label.text,
        &*subtype,
        &values[position.min(values.len())..],
    ) {
        ("", "boolean", _) => (position > 0).to_string(),
        ("", "number", [value, ..]) => value.text.to_string(),
        ("", "interval", [lower, upper, ..]) => format!("{} - {}", lower.text, upper.text),
        ("", ..) => position.to_string(),
        (text, ..) => text.replace("\\\"", "\"").replace("\\\\", "\\"),
    };
    Ok((name, labels.iter().enumerate().map(state).collect()))
}

/// The rest of a list of states. pyAgrum leaves out the quotes even round one such as `[0;1.5[`.
fn states<'s>(scanner: &mut Scanner<'s>) -> Result<Vec<Word<'s>>> {
    let (mut ahead, rest) = (scanner.clone(), scanner.rest());
    let words = ahead.words_until(")");
    let is_torn = |word: &Word| word.text.matches(['[', ']']).count() % 2 == 1;
    let is_whole = words.as_ref().is_ok_and(|words| !words.iter().any(is_torn));
    let end =
        || rest.match_indices(')').map(|it| it.0).find(|at| rest[at + 1..].trim_start().starts_with(';'));
    let list = (!is_whole).then(end).flatten().map(|end| &rest[..end]);
    let Some(list) = list.filter(|list| !list.contains(['"', '=', '%'])) else {
        *scanner = ahead;
        return words;
    };
    let (after, mut words) = (rest.len() - list.len(), Vec::new());
    while scanner.rest().len() > after {
        let unread = &scanner.rest()[..scanner.rest().len() - after];
        words.push(scanner.take(unread.find(char::is_whitespace).unwrap_or(unread.len())));
    }
    scanner.expect(")").map(|()| words)
}

fn potential<'s>(scanner: &mut Scanner<'s>) -> Result<Potential<'s>> {
    scanner.expect("(")?;
    let child = scanner.word("a node's name")?;
    let parents =
        if scanner.eat("|") { scanner.words_until(")")? } else { scanner.expect(")").map(|()| vec![])? };
    let (mut potential, mut expression) = (Potential::new(child.clone(), parents), None);
    scanner.expect("{")?;
    while !scanner.eat("}") {
        let name = attribute(scanner)?;
        match &*name.text {
            "data" => {
                potential.entries.extend(Some((Entry::Rows, numbers(scanner)?)).filter(|it| !it.1.is_empty()))
            }
            "experience" => {
                let counts = numbers(scanner)?.into_iter();
                potential.experience = counts.map(|(count, span)| (Experience::of(count), span)).collect();
            }
            other => {
                expression = expression.or((other == "model_data").then_some(name.span));
                scanner.skip_past(";")?;
            }
        }
    }
    potential.incomplete = expression.map(|span| {
        Fault::new(format!("the table of `{}` is given only by an expression", child.text))
            .at(span, "this expression")
            .help("have Hugin generate the table, and save the network with its `data`")
    });
    Ok(potential)
}

/// The brackets only lay a table out: its order is the same without them.
fn numbers(scanner: &mut Scanner) -> Result<Numbers> {
    let mut numbers = Numbers::new();
    while !scanner.eat(";") {
        if !scanner.eat("(") && !scanner.eat(")") {
            numbers.push(scanner.number()?);
        }
    }
    Ok(numbers)
}
