//! The syntax of DNET-1: blocks of fields, in which a node may inherit from a class.
//!
//! ```text
//! bnet Lawn {
//!     define node Switch { states = (on, off); };
//!     node Hose (Switch) { probs = (0.1, 0.9); visual V1 { center = (60, 40); }; };
//! };
//! ```

use std::rc::Rc;

use cpbl_base::{Fault, HashMap, Meter, Result, Source};

use crate::network::scanner::{Dialect, Scanner, Word};

const DIALECT: Dialect =
    Dialect { comments: &[("//", "\n"), ("/*", "*/")], marks: "{}()=;", separators: "," };
/// Those of a node that bear on the probabilities or on the names of states.
const FIELDS: [&str; 15] = [
    "kind",
    "discrete",
    "states",
    "statetitles",
    "numstates",
    "levels",
    "parents",
    "delays",
    "probs",
    "functable",
    "equation",
    "numcases",
    "evidence",
    "value",
    "likelihood",
];

pub struct Node<'s> {
    pub name: Word<'s>,
    fields: HashMap<&'static str, Rc<[Word<'s>]>>,
}

impl<'s> Node<'s> {
    /// The words of a field. Brackets only lay a table out, so they are dropped.
    pub fn field(&self, name: &str) -> &[Word<'s>] {
        debug_assert!(FIELDS.contains(&name), "only those are kept");
        self.fields.get(name).map_or(&[], |words| words)
    }

    /// A field of one word, in small letters.
    pub fn keyword(&self, name: &str) -> Option<String> {
        self.field(name).first().map(|word| word.text.to_lowercase())
    }
}

pub fn nodes<'s>(source: &'s Source, meter: &mut Meter) -> Result<Vec<Node<'s>>> {
    let (mut scanner, mut nodes, mut classes) =
        (Scanner::new(source, DIALECT), Vec::new(), HashMap::default());
    scanner.expect("bnet")?;
    scanner.words_until("{")?;
    while !ends_block(&mut scanner) {
        meter.tick(1, || format!("{} variables", nodes.len()))?;
        let is_class = scanner.eat("define");
        // Netica calls a node that is disconnected a parameter.
        if !scanner.eat("node") && !scanner.eat("param") {
            skip_statement(&mut scanner)?;
        } else if is_class {
            let class = node(&mut scanner, &classes)?;
            classes.insert(class.name.text.to_string(), class);
        } else {
            nodes.push(node(&mut scanner, &classes)?);
        }
    }
    scanner.eat(";");
    if scanner.is_at_end() { Ok(nodes) } else { Err(scanner.expected("only one net")) }
}

fn ends_block(scanner: &mut Scanner) -> bool {
    while scanner.eat(";") {}
    scanner.eat("}")
}

fn node<'s>(scanner: &mut Scanner<'s>, classes: &HashMap<String, Node<'s>>) -> Result<Node<'s>> {
    let mut node = Node { name: scanner.word("a node's name")?, fields: HashMap::default() };
    for name in if scanner.eat("(") { scanner.words_until(")")? } else { Vec::new() } {
        let class = classes.get(&*name.text).ok_or_else(|| {
            Fault::new("no class of this name is defined above")
                .at(name.span, "this name")
                .help("add its `define node`")
        })?;
        if class.fields.iter().any(|(&field, words)| node.fields.insert(field, words.clone()).is_some()) {
            return Err(Fault::new("a node inherits one field from two classes")
                .at(name.span, "the second")
                .help("open the net in Netica and save it again, which writes every field out"));
        }
    }
    scanner.expect("{")?;
    while !ends_block(scanner) {
        let Some(field) = FIELDS.into_iter().find(|field| scanner.eat(field)) else {
            skip_statement(scanner)?;
            continue;
        };
        scanner.expect("=")?;
        let mut words = Vec::new();
        while !scanner.eat(";") {
            if !scanner.eat("(") && !scanner.eat(")") {
                words.push(scanner.word("a value or `;`")?);
            }
        }
        node.fields.insert(field, words.into());
    }
    Ok(node)
}

/// Passes over a field or a block, with all the blocks inside it.
fn skip_statement(scanner: &mut Scanner) -> Result<()> {
    let mut depth = 0usize;
    loop {
        if scanner.eat("{") {
            depth += 1;
        } else if depth > 0 && scanner.eat("}") {
            depth -= 1;
            if depth == 0 {
                return Ok(());
            }
        } else if scanner.eat(";") {
            if depth == 0 {
                return Ok(());
            }
        } else if !["(", ")", "="].into_iter().any(|mark| scanner.eat(mark)) {
            scanner.word(if depth == 0 { "`;`" } else { "`}`" })?;
        }
    }
}
