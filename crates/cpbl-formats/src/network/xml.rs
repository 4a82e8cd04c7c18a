//! The elements of an XML file, each with its place. Nothing outside the file is ever read.

use cpbl_base::{Fault, Meter, Result, Source, Span};
use roxmltree::{Error, Node, ParsingOptions};

use super::potential::Numbers;
use super::scanner::Word;

/// A rough estimate, not tuned, of the memory for an element and the text after it.
const BYTES_PER_TAG: usize = 256;
/// The most text that a file's own entities could stand for. No network's tool writes any. A plain bound, not tuned.
const MOST_EXPANDED: usize = 1 << 27;
/// How many references the parser follows from one that is in the file.
const NESTED_REFERENCES: usize = 256;

pub struct Document<'s> {
    source: &'s Source,
    /// Where the parsed text starts in the source.
    start: usize,
    tree: roxmltree::Document<'s>,
}

#[derive(Clone, Copy)]
pub struct Element<'d> {
    document: &'d Document<'d>,
    node: Node<'d, 'd>,
}

impl<'s> Document<'s> {
    pub fn parse(source: &'s Source, meter: &mut Meter) -> Result<Self> {
        // The text is decoded by now. And some tools write the declaration in capitals, or after a blank line.
        let mut text = source.text.trim_start();
        if text.get(..6).is_some_and(|start| start.eq_ignore_ascii_case("<?xml ")) {
            text = text.split_once("?>").map_or(text, |(_, rest)| rest);
        }
        let start = source.text.len() - text.len();
        check_entities(source)?;
        meter.reserve(text.matches('<').count() * BYTES_PER_TAG, || "the elements of an XML file".into())?;
        let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
        let tree = roxmltree::Document::parse_with_options(text, options).map_err(|error| {
            let (cause, position) = (error.to_string(), error.pos());
            let line: usize = text.split_inclusive('\n').take(position.row as usize - 1).map(str::len).sum();
            let column: usize =
                text[line..].chars().take(position.col as usize - 1).map(char::len_utf8).sum();
            let (at, help) = match error {
                Error::UnexpectedEndOfStream | Error::UnclosedRootNode | Error::NoRootNode => {
                    (text.trim_end().len(), "the file may have been cut short: save it again")
                }
                _ => (line + column, "correct it; in text, `<` is written `&lt;` and `&` is `&amp;`"),
            };
            Fault::new(format!(
                "this is not well-formed XML: {}",
                cause.replace(&format!(" at {position}"), "")
            ))
            .at(source.span(start + at..start + at), "here")
            .help(help)
        })?;
        Ok(Self { source, start, tree })
    }

    pub fn root(&self) -> Element<'_> {
        Element { document: self, node: self.tree.root_element() }
    }

    fn span(&self, start: usize, length: usize) -> Span {
        self.source.span(self.start + start..self.start + start + length)
    }
}

/// An entity is at most as long as the file, which bounds what all the references can expand to.
fn check_entities(source: &Source) -> Result<()> {
    let Some(at) = source.text.find("<!ENTITY") else { return Ok(()) };
    let is_predefined =
        |after: &&str| ["lt;", "gt;", "amp;", "quot;", "apos;"].iter().any(|it| after.starts_with(it));
    let references = source.text.split('&').skip(1).filter(|after| !is_predefined(after)).count();
    if references.saturating_mul(NESTED_REFERENCES).saturating_mul(source.text.len()) <= MOST_EXPANDED {
        return Ok(());
    }
    Err(Fault::new("the entities that this file declares could expand to too much text")
        .at(source.span(at..at + "<!ENTITY".len()), "the first")
        .help("write out the text that they stand for"))
}

impl<'d> Element<'d> {
    /// In small letters, as tools differ in that.
    pub fn name(self) -> String {
        self.node.tag_name().name().to_ascii_lowercase()
    }

    /// That of its name, in the tag that opens it.
    pub fn span(self) -> Span {
        let start = self.node.range().start + 1;
        let rest = &self.document.tree.input_text()[start..];
        self.document.span(start, rest.find(|c: char| c.is_whitespace() || "/>".contains(c)).unwrap_or(0))
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    pub fn all(self, name: &str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.node.tag_name().name().eq_ignore_ascii_case(name))
    }

    /// The child of this name, if there is one. Two are an error.
    pub fn optional(self, name: &str) -> Result<Option<Self>> {
        let mut found = self.all(name);
        match (found.next(), found.next()) {
            (_, Some(second)) => Err(Fault::new(format!("there can be only one <{name}> here"))
                .at(second.span(), "the second")
                .help("remove one")),
            (first, None) => Ok(first),
        }
    }

    pub fn required(self, name: &str) -> Result<Self> {
        self.optional(name)?.ok_or_else(|| self.lacks(&format!("<{name}>")))
    }

    pub fn lacks(self, what: &str) -> Fault {
        Fault::new(format!("this element has no {what}"))
            .at(self.span(), "this one")
            .help("add it, or save the network again from the tool that made it")
    }

    /// Fails at a child that has none of these names, as it might change the meaning.
    pub fn allow_only(self, names: &[&str]) -> Result<()> {
        self.children().find(|child| !names.contains(&&*child.name())).map_or(Ok(()), |child| {
            Err(Fault::new(format!("<{}> is not supported here", child.node.tag_name().name()))
                .at(child.span(), "this element")
                .help("remove it if it does not bear on the probabilities, or else save the network in another format"))
        })
    }

    pub fn attribute(self, name: &str) -> Option<Word<'static>> {
        let found = self.node.attributes().find(|it| it.name().eq_ignore_ascii_case(name))?;
        let range = found.range_value();
        Some(Word {
            text: found.value().to_owned().into(),
            span: self.document.span(range.start, range.len()),
        })
    }

    fn texts(self) -> impl Iterator<Item = Node<'d, 'd>> {
        self.node.children().filter(Node::is_text)
    }

    /// All its own text, without padding.
    pub fn text(self) -> Word<'static> {
        let text: String = self.texts().filter_map(|node| node.text()).collect();
        let span = self.words().map(|word| word.span).reduce(Span::to).unwrap_or(self.span());
        Word { text: text.trim().to_owned().into(), span }
    }

    /// A word that is written with an entity, and those after it, are shown at the element.
    pub fn words(self) -> impl Iterator<Item = Word<'d>> {
        self.texts().flat_map(move |node| {
            let (mut at, end) = (node.range().start, node.range().end);
            node.text().unwrap_or_default().split_whitespace().map(move |word| {
                let written = self.document.tree.input_text()[at..end].trim_start();
                let is_verbatim = written.starts_with(word);
                at = if is_verbatim { end - written.len() + word.len() } else { end };
                let span =
                    if is_verbatim { self.document.span(at - word.len(), word.len()) } else { self.span() };
                Word { text: word.into(), span }
            })
        })
    }

    pub fn numbers(self) -> Result<Numbers> {
        self.words().map(|word| word.number()).collect()
    }
}
