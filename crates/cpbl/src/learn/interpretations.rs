//! ProbLog's examples: `evidence` facts, with a line of dashes between one example and the next.

use cpbl_base::{Fault, HashMap, HashSet, Result, Source, Sources, Span};
use cpbl_learn::Observation;
use cpbl_program::Signature;
use cpbl_syntax::{NodeId, Parser, Tree};

use crate::columns::unknown_atom;

#[derive(Default)]
pub struct Interpretations {
    /// Distinct, and as answers spell them. The observations count in this list.
    pub atoms: Vec<String>,
    pub examples: Vec<(Vec<Observation>, Span)>,
}

impl Interpretations {
    pub fn read(source: &Source, predicates: &[Signature], sources: &mut Sources) -> Result<Self> {
        // The dashes become comments, so that one parser reads it all.
        let (mut text, mut breaks) = (String::new(), Vec::new());
        for line in source.text.split_inclusive('\n') {
            let is_break = line.trim_start().starts_with("---");
            breaks.extend(is_break.then_some(text.len()));
            text.push_str(&line.replacen('-', "%", usize::from(is_break)));
        }
        let source = sources.add(&source.name, text)?;
        let known: HashSet<&Signature> = predicates.iter().collect();
        let (mut read, mut parser, mut current) = (Self::default(), Parser::new(&source), None);
        // Under each of an atom's spellings, so that each is parsed once.
        let mut positions: HashMap<String, usize> = HashMap::default();
        while let Some((tree, root)) = parser.next_clause()? {
            let ((span, holds), clause) = (evidence(tree, root)?, tree.span(root));
            let written = &source.text[source.range(span)];
            if !positions.contains_key(written) {
                let atom = cpbl_ground::read_atom(written).filter(|atom| known.contains(&atom.signature));
                let unknown =
                    || unknown_atom(written, predicates, "remove this evidence").at(span, "observed here");
                let position = *positions.entry(atom.ok_or_else(unknown)?.text).or_insert_with_key(|text| {
                    read.atoms.push(text.clone());
                    read.atoms.len() - 1
                });
                positions.insert(written.into(), position);
            }
            let number = breaks.partition_point(|&at| at < source.range(clause).start);
            if current.replace(number) != Some(number) {
                read.examples.push((Vec::new(), clause));
            }
            let (observations, whole) = read.examples.last_mut().expect("the first clause opens an example");
            observations.extend(holds.map(|holds| Observation::new(positions[written], holds)));
            *whole = whole.to(clause);
        }
        Ok(read)
    }
}

/// The atom of an `evidence` or `observe` fact, and its value unless that is `none`.
fn evidence(tree: &Tree, root: NodeId) -> Result<(Span, Option<bool>)> {
    let (mut atom, mut holds) = match (tree.name(root), tree.children(root)) {
        ("evidence" | "observe", &[atom]) => (atom, Some(true)),
        ("evidence", &[atom, value]) => match tree.name(value) {
            "none" => (atom, None),
            name => (
                atom,
                Some(name.parse().map_err(|_| {
                    Fault::new("evidence is `true`, `false` or `none`")
                        .at(tree.span(value), "this value")
                        .help("put the value in the atom, as in `evidence(sky(rain), true).`")
                })?),
            ),
        },
        _ => {
            return Err(Fault::new("an example has only `evidence` facts")
                .at(tree.span(root), "this clause")
                .help("write `evidence(atom, true).`, with a line `---` between examples; other clauses belong in the program"));
        }
    };
    while let ("\\+" | "not", &[negated]) = (tree.name(atom), tree.children(atom)) {
        (atom, holds) = (negated, holds.map(|holds| !holds));
    }
    Ok((tree.span(atom), holds))
}
