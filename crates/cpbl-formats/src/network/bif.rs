//! The Interchange Format for Bayesian Networks, as bnlearn, pgmpy, pyAgrum and JavaBayes write it.

use cpbl_base::{Fault, HashMap, Meter, Result, Source};

use super::draft::{Draft, unsupported};
use super::model::{Finding, Observed};
use super::potential::{Entry, Numbers, Potential};
use super::scanner::{Dialect, Scanner, Word};

const DIALECT: Dialect =
    Dialect { comments: &[("//", "\n"), ("/*", "*/")], marks: "{}()[];", separators: ",|" };

/// The variables whose states are not single words, each with those states.
type Spellings = HashMap<String, Vec<String>>;

pub fn read<'s>(source: &'s Source, meter: &mut Meter) -> Result<Draft<'s>> {
    let (mut scanner, mut draft, mut spellings) =
        (Scanner::new(source, DIALECT), Draft::default(), Spellings::default());
    let mut has_strayed = false;
    while !scanner.is_at_end() {
        meter.tick(1, || format!("{} variables", draft.variables.len()))?;
        if scanner.eat_opening("network", "{") {
            scanner.words_until("{")?;
            let mut properties = Vec::new();
            while !ends_block(&mut scanner, &mut properties)? {
                scanner.expect("property")?;
            }
            properties.iter().for_each(|property| check_property(property, &mut draft));
        } else if scanner.eat_opening("variable", "{") {
            variable(&mut scanner, &mut draft, &mut spellings)?;
        } else if scanner.eat_opening("probability", "(") {
            probability(&mut scanner, &mut draft, &spellings)?;
        } else {
            check_name(scanner.clone())?;
            // The format allows any text between blocks, but it may be a block that was closed too soon.
            let skipped = scanner.skip_token();
            if !std::mem::replace(&mut has_strayed, true) {
                let warning = Fault::new("text between the blocks is ignored").at(skipped, "from here");
                draft.warnings.add("stray", warning.help("if it is a remark, put it between /* and */"));
            }
        }
    }
    Ok(draft)
}

/// Fails at what would be a variable's block if its name were one word.
fn check_name(mut scanner: Scanner) -> Result<()> {
    if scanner.eat("variable")
        && let Some(name) = scanner.rest_of_line_before('{')
        && scanner.eat("{")
        && scanner.eat("type")
    {
        return Err(name.is_not_one_word());
    }
    Ok(())
}

/// Collects properties, and takes the closing brace if it follows.
fn ends_block<'s>(scanner: &mut Scanner<'s>, properties: &mut Vec<Word<'s>>) -> Result<bool> {
    while scanner.eat("property") {
        properties.push(scanner.free_text()?);
    }
    Ok(scanner.eat("}"))
}

/// The first word of a property, and the rest.
fn keyword<'p>(property: &'p Word) -> (&'p str, &'p str) {
    let text = property.text.trim().trim_matches('"').trim();
    text.split_once(char::is_whitespace).map_or((text, ""), |(first, rest)| (first, rest.trim()))
}

/// Warns of a property with which JavaBayes would give other answers.
pub fn check_property(property: &Word, draft: &mut Draft) {
    if keyword(property).0 == "credal-set" {
        let warning = Fault::new("credal sets are not read, so each table is one distribution")
            .at(property.span, "this property");
        draft.warnings.add("credal", warning.help("a strength gives each row a distribution instead"));
    }
}

/// Reads the evidence that JavaBayes saves in a property of the last variable, as `observed STATE`.
pub fn read_variable_property(property: &Word, draft: &mut Draft) {
    let ("observed", name) = keyword(property) else { return check_property(property, draft) };
    let (variable, span) = (draft.variables.len() - 1, property.span);
    let name = name.trim_start_matches(['=', ' ']).trim_matches('"');
    match draft.variables[variable].1.iter().position(|state| state == name) {
        Some(state) => {
            draft.findings.push(Finding { variable, observed: Observed::State(state, true), span })
        }
        None => {
            let warning = Fault::new("`observed` names no state of its variable, so it is not evidence");
            draft.warnings.add("observed", warning.at(span, "this property").help("write `observed STATE`"));
        }
    }
}

fn variable<'s>(scanner: &mut Scanner<'s>, draft: &mut Draft<'s>, spellings: &mut Spellings) -> Result<()> {
    let (name, mut states, mut properties) = (scanner.word("a variable's name")?, Vec::new(), Vec::new());
    scanner.expect("{")?;
    while !ends_block(scanner, &mut properties)? {
        scanner.expect("type")?;
        if scanner.eat("continuous") {
            return Err(unsupported("continuous", name.span));
        }
        ["discrete", "["].into_iter().try_for_each(|token| scanner.expect(token))?;
        let (count, span) = scanner.number()?;
        ["]", "{"].into_iter().try_for_each(|token| scanner.expect(token))?;
        let mut ahead = scanner.clone();
        let (words, list) = (ahead.words_until("}"), scanner.rest().split_once('}').map_or("", |it| it.0));
        if words.as_ref().is_ok_and(|words| words.len() as f64 == count) {
            (*scanner, states) = (ahead, words?.into_iter().map(|word| word.text.into()).collect());
        } else if let Some(spelt) = split_states(list, count) {
            states = spelt.into_iter().map(String::from).collect();
            spellings.insert(name.text.to_string(), states.clone());
            scanner.advance(list.len() + 1);
        } else {
            return Err(Fault::new(format!(
                "`{}` has {count} states, but lists {}",
                name.text,
                words?.len()
            ))
            .at(span, "this count")
            .help("correct the count, or put commas between the states"));
        }
        scanner.eat(";");
    }
    draft.variables.push((name, states));
    properties.iter().for_each(|property| read_variable_property(property, draft));
    Ok(())
}

/// Splits a list of states that hold spaces, brackets or commas, as `heavy clay, (1.5,3]`, into so many.
fn split_states(list: &str, count: f64) -> Option<Vec<&str>> {
    let mut depth = 0;
    let mut commas = Vec::new();
    for (at, c) in list.char_indices() {
        depth += i32::from("([".contains(c)) - i32::from(")]".contains(c));
        commas.extend((c == ',').then(|| (at, depth == 0, list[at + 1..].starts_with(char::is_whitespace))));
    }
    // Every comma; those outside brackets; those before a space.
    let rules: [fn(bool, bool) -> bool; 3] =
        [|_, _| true, |is_outside, _| is_outside, |_, is_spaced| is_spaced];
    let split = |rule: fn(bool, bool) -> bool| {
        let ends = commas.iter().filter(|it| rule(it.1, it.2)).map(|it| it.0).chain([list.len()]);
        ends.scan(0, |start, end| Some(list[std::mem::replace(start, end + 1)..end].trim()))
            .collect::<Vec<_>>()
    };
    let is_state =
        |state: &&str| !state.is_empty() && !state.contains(['"', '\n', '{']) && !state.contains("/*");
    rules.into_iter().map(split).find(|states| states.len() as f64 == count && states.iter().all(is_state))
}

fn probability<'s>(scanner: &mut Scanner<'s>, draft: &mut Draft<'s>, spellings: &Spellings) -> Result<()> {
    scanner.expect("(")?;
    let mut potential = Potential::new(scanner.word("a variable's name")?, scanner.words_until(")")?);
    let spelt: Vec<_> = potential.parents.iter().map(|parent| spellings.get(&*parent.text)).collect();
    let (mut properties, mut tables) = (Vec::new(), 0);
    scanner.expect("{")?;
    while !ends_block(scanner, &mut properties)? {
        let entry = if scanner.eat("(") {
            Entry::Row(row_states(scanner, &spelt)?)
        } else if scanner.eat("table") || scanner.eat("table:") {
            tables += 1;
            if tables == 2 {
                let warning = Fault::new("this block has several tables, of which only the last counts");
                draft
                    .warnings
                    .add("tables", warning.at(scanner.previous(), "the second").help("remove the others"));
            }
            Entry::Columns
        } else if scanner.eat("default") || scanner.eat("default:") {
            Entry::Default
        } else {
            return Err(scanner.expected("`(`, `table`, `default` or `}`"));
        };
        if scanner.rest().starts_with(':') {
            scanner.advance(1);
        }
        let mut numbers = Numbers::new();
        while !scanner.eat(";") {
            numbers.push(scanner.number()?);
        }
        potential.entries.extend((!numbers.is_empty()).then_some((entry, numbers)));
    }
    for property in &properties {
        check_property(property, draft);
        if keyword(property).0 == "function" {
            potential.incomplete = Some(
                Fault::new("noisy functions in BIF are not supported")
                    .at(property.span, "this makes the block one")
                    .help("write out every row of the table, or save the network as GeNIe's .xdsl, with a noisy-MAX node"),
            );
        }
    }
    draft.potentials.push(potential);
    Ok(())
}

/// The states that open a row, and its `)`. Those that are not single words are known by their spelling.
fn row_states<'s>(scanner: &mut Scanner<'s>, spelt: &[Option<&Vec<String>>]) -> Result<Vec<Word<'s>>> {
    let mut words = Vec::with_capacity(spelt.len());
    loop {
        let ends = |state: &&String| {
            scanner
                .rest()
                .strip_prefix(&**state)
                .is_some_and(|after| after.trim_start().starts_with([',', ')']))
        };
        let known = spelt.get(words.len()).copied().flatten().into_iter().flatten();
        words.push(match known.filter(ends).map(String::len).max() {
            Some(length) => scanner.take(length),
            None if scanner.eat(")") => return Ok(words),
            None => scanner.word("a state or `)`")?,
        });
    }
}
