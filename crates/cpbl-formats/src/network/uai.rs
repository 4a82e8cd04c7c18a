//! The format of the UAI competitions, for directed networks. Variables and states are named by their numbers.

use cpbl_base::{Fault, Meter, Result, Source, Span};

use super::draft::Draft;
use super::potential::{BYTES_PER_NUMBER, Entry, Potential};
use super::scanner::{Dialect, Scanner, Word};

const DIALECT: Dialect = Dialect { comments: &[("#", "\n")], marks: "", separators: "" };

pub fn read<'s>(source: &'s Source, meter: &mut Meter) -> Result<Draft<'s>> {
    let (mut scanner, mut draft) = (Scanner::new(source, DIALECT), Draft::default());
    if scanner.eat("MARKOV") {
        return Err(Fault::new("this is a Markov network in the UAI format, which cpbl does not read")
            .at(scanner.previous(), "undirected")
            .help("it reads Bayesian networks, whose files start with BAYES"));
    }
    scanner.expect("BAYES")?;
    let name = |(number, span): (usize, Span)| Word { text: number.to_string().into(), span };
    for variable in 0..count(&mut scanner)?.0 {
        let (states, span) = count(&mut scanner)?;
        // A few digits can declare any number of states.
        meter.reserve(states.saturating_mul(BYTES_PER_NUMBER), || format!("{states} states"))?;
        meter.tick(states, || format!("{variable} variables"))?;
        draft.variables.push((name((variable, span)), (0..states).map(|state| state.to_string()).collect()));
    }
    let mut are_all_commented = true;
    for _ in 0..count(&mut scanner)?.0 {
        let (size, span) = count(&mut scanner)?;
        let mut scope = (0..size).map(|_| count(&mut scanner).map(name)).collect::<Result<Vec<_>>>()?;
        let child = scope.pop().ok_or_else(|| {
            Fault::new("a table needs a variable")
                .at(span, "an empty scope")
                .help("list its parents, and then the variable")
        })?;
        are_all_commented &=
            source.text[source.range(child.span).end..].trim_start_matches([' ', '\t']).starts_with('#');
        draft.potentials.push(Potential::new(child, scope));
    }
    for potential in &mut draft.potentials {
        let numbers = (0..count(&mut scanner)?.0).map(|_| scanner.number()).collect::<Result<_>>()?;
        potential.entries.push((Entry::Rows, numbers));
    }
    if !scanner.is_at_end() {
        return Err(scanner.expected("the end of the file"));
    }
    // The format has no comments. pyAgrum puts one after each scope, and has an order of its own.
    match source.text.find('#').map(|at| source.span(at..at + 1)) {
        Some(comment) if are_all_commented => draft.use_agrum_order(comment),
        Some(comment) if draft.potentials.iter().any(|potential| potential.parents.len() > 1) => {
            return Err(Fault::new("the order of this file's tables is in doubt")
                .at(comment, "comments are pyAgrum's, but it has one after every scope")
                .help("if the last parent changes fastest, as the format says, remove the comments; if not, save the network as .bif"));
        }
        _ => {}
    }
    Ok(draft)
}

fn count(scanner: &mut Scanner) -> Result<(usize, Span)> {
    scanner.read("a whole number", |word| word.parse().ok())
}
