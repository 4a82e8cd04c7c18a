//! Decoding and parsing. A clause that is printed must parse to the term that it was.

#![no_main]

use cpbl_base::{Source, Sources};
use cpbl_syntax::{Kind, NodeId, Parser, Tree};

libfuzzer_sys::fuzz_target!(init: cpbl_fuzz::confine(), |bytes: &[u8]| {
    let Ok((text, _)) = cpbl_text::decode("a.pl", bytes.to_vec()) else { return };
    let source = source(text);
    let mut parser = Parser::new(&source);
    while let Some(clause) = parser.next_clause().transpose() {
        match clause {
            Ok((tree, root)) => check_printing(&source.text[source.range(tree.span(root))], tree, root),
            Err(fault) => {
                fault.places.iter().for_each(|&(span, _)| assert!(source.text.get(source.range(span)).is_some()))
            }
        }
    }
});

fn source(text: String) -> Source {
    Sources::default().add("a.pl", text).unwrap()
}

fn check_printing(written: &str, tree: &Tree, root: NodeId) {
    let printed = source(cpbl_ground::standard_text(written).expect(written));
    let mut parser = Parser::new(&printed);
    let (again, its_root) = parser.only_term().expect(&printed.text);
    assert_eq!(structure(again, its_root), structure(tree, root), "printed as {}", printed.text);
}

/// A term in prefix notation, with lists as pairs, and variables numbered as they appear.
fn structure(tree: &Tree, root: NodeId) -> String {
    let (mut texts, mut variables) = (Vec::<String>::new(), Vec::new());
    for node in tree.ids() {
        let children: Vec<_> = tree.children(node).iter().map(|child| texts[child.index()].clone()).collect();
        let compound = |name: &str, arguments: &[String]| format!("({name:?} {})", arguments.join(" "));
        let name = tree.name(node);
        texts.push(match tree.kind(node) {
            Kind::Name => compound(name, &children),
            Kind::EmptyList => compound("[]", &[]),
            Kind::List => {
                children.into_iter().rev().reduce(|tail, head| compound(".", &[head, tail])).unwrap()
            }
            // The terms 0.0 and -0.0 are one.
            Kind::Float(float) => format!("Float({:?})", float + 0.0),
            Kind::String => format!("{name:?}"),
            Kind::Variable => {
                variables.push(name);
                let first = variables.iter().position(|&earlier| earlier == name && name != "_");
                format!("_{}", first.unwrap_or(variables.len() - 1))
            }
            number => format!("{number:?}"),
        });
    }
    texts.swap_remove(root.index())
}
