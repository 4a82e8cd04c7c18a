use std::borrow::Cow;

use cpbl_base::{Fault, Result, Source, Span};
use logos::Logos;
use num_bigint::BigInt;

use crate::tree::{Kind, NodeId, Tree};
use crate::{MAX_INTEGER_BITS, operators, quoting};

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"[\s\u{200B}]+")]
#[logos(skip(r"%[^\n]*", allow_greedy = true))]
enum Lexeme {
    /// An atom or a variable. A pattern for each would double the automaton, which is slow to compile.
    #[regex(r"[\p{L}_][\p{L}\p{M}\p{N}_]*")]
    Word,
    // Operators are matched one by one, as ProbLog does, so `X=-1` is `X = -1`.
    #[regex(r"\*\*?|\*->|\+|-|-->|->|//?|/\\|:-|::?|;|!|\?-?|\^|&|#|<-?|<<|>[=><]?")]
    #[regex(r"=[=<>]?|=[:\\@]=|=\.\.|@(<|>|=<|>=)|\\([+/]|==?|=@=)?|~(==?|=/=|=?<|>=?)?")]
    Symbol,
    #[regex(r"'([^'\\]|\\(.|\n)|'')*'")]
    Quoted,
    #[regex(r#""([^"\\]|\\(.|\n)|"")*""#)]
    String,
    #[regex(r"[0-9]+")]
    Integer,
    #[regex(r"0x[0-9a-fA-F]+|0o[0-7]+|0b[01]+")]
    RadixInteger,
    #[regex(r"[0-9]*\.[0-9]+([eE][+-]?[0-9]+)?|[0-9]+[eE][+-]?[0-9]+")]
    Float,
    #[token("/*")]
    OpenComment,
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token("[")]
    OpenList,
    #[token("]")]
    CloseList,
    #[token(",")]
    Comma,
    #[token("|")]
    Bar,
    #[token(".")]
    Period,
}

/// What the grammar sees. The text of a token is already a leaf of the tree.
#[derive(Clone, Copy, Debug)]
pub enum Token {
    Operand(NodeId),
    /// A name that is in the table of operators.
    Operator(NodeId),
    /// A name and the bracket that follows it without a space.
    Functor(NodeId),
    Open,
    Close,
    OpenList,
    CloseList,
    Comma(NodeId),
    Bar(NodeId),
}

pub type Spanned = (u32, Token, u32);

/// An atom as a program must write it: in quotes unless the lexer reads it as one plain word.
pub fn quote_atom(name: &str) -> Cow<'_, str> {
    let mut lexemes = Lexeme::lexer(name);
    let is_word = lexemes.next() == Some(Ok(Lexeme::Word)) && lexemes.slice() == name && !is_variable(name);
    let is_plain = name == "[]" || (is_word && !is_operator(name));
    if is_plain { name.into() } else { quoting::quoted(name, '\'').into() }
}

/// Whether a word starts with `_`, a capital, or a letter in title case such as `ǅ`.
fn is_variable(word: &str) -> bool {
    let is_title_case = |first: char| !first.is_ascii() && !first.to_lowercase().eq([first]);
    word.starts_with(|first: char| first == '_' || first.is_uppercase() || is_title_case(first))
}

pub const LONGEST_OPERATOR: usize = 4;

#[inline]
pub fn is_operator(name: &str) -> bool {
    name.len() <= LONGEST_OPERATOR && (operators::infix(name).is_some() || operators::prefix(name).is_some())
}

pub struct Lexer<'s> {
    source: &'s Source,
    lexemes: logos::Lexer<'s, Lexeme>,
}

impl<'s> Lexer<'s> {
    pub fn new(source: &'s Source) -> Self {
        Self { source, lexemes: Lexeme::lexer(&source.text) }
    }

    /// Reads up to the next period, and returns its place. After an error it still reads that far.
    pub fn clause(&mut self, tree: &mut Tree, tokens: &mut Vec<Spanned>) -> Result<Option<Span>> {
        let mut first_fault = None;
        let mut period = None;
        while let Some(lexeme) = self.lexemes.next() {
            let start = self.span().start;
            let after_operand =
                matches!(tokens.last(), Some((_, Token::Operand(_) | Token::Close | Token::CloseList, _)));
            let token = match lexeme {
                // Ending the clause here would silently read `X is 1.e2` as two.
                Ok(Lexeme::Period) if self.lexemes.remainder().starts_with(char::is_alphanumeric) => {
                    Err(Fault::new("a period is followed by more text")
                        .at(self.span(), "this one")
                        .help("put a space after the end of a clause, a digit after a decimal point, or quotes round a name"))
                }
                Ok(Lexeme::Period) => {
                    period = Some(self.span());
                    break;
                }
                Ok(lexeme) => self.token(lexeme, after_operand, tree),
                Err(()) => Err(self.stray()),
            };
            match token {
                Ok(token) => tokens.extend(token.map(|token| (start, token, self.span().end))),
                Err(fault) => first_fault = first_fault.or(Some(fault)),
            }
        }
        first_fault.map_or(Ok(period), Err)
    }

    /// How many bytes have been read.
    pub fn position(&self) -> usize {
        self.lexemes.span().end
    }

    pub fn skip_to(&mut self, position: usize) {
        self.lexemes.bump(position - self.position());
    }

    fn span(&self) -> Span {
        self.source.span(self.lexemes.span())
    }

    fn token(&mut self, lexeme: Lexeme, after_operand: bool, tree: &mut Tree) -> Result<Option<Token>> {
        let (text, span) = (self.lexemes.slice(), self.span());
        Ok(Some(match lexeme {
            Lexeme::Word if is_variable(text) => Token::Operand(tree.leaf(Kind::Variable, text, span)),
            Lexeme::Word | Lexeme::Symbol | Lexeme::Quoted => {
                let quoted = lexeme == Lexeme::Quoted;
                let name = if quoted { quoting::unquote(text) } else { text.into() };
                let node = tree.leaf(Kind::Name, &name, span);
                let operator = !quoted && is_operator(text);
                // In `a-(b)` and `\+(a, b)` the bracket groups an operand.
                let applies = operator && (after_operand || text == "\\+" || text == ":-");
                if !applies && self.lexemes.remainder().starts_with('(') {
                    self.lexemes.bump(1);
                    Token::Functor(node)
                } else if operator {
                    Token::Operator(node)
                } else {
                    Token::Operand(node)
                }
            }
            Lexeme::String => Token::Operand(tree.leaf(Kind::String, &quoting::unquote(text), span)),
            Lexeme::Integer | Lexeme::RadixInteger | Lexeme::Float => {
                let kind = number(lexeme, text).map_err(|fault| fault.at(span, "this number"))?;
                Token::Operand(tree.leaf(kind, "", span))
            }
            Lexeme::Comma => Token::Comma(tree.leaf(Kind::Spent, ",", span)),
            Lexeme::Bar => Token::Bar(tree.leaf(Kind::Spent, ";", span)),
            Lexeme::Open => Token::Open,
            Lexeme::Close => Token::Close,
            Lexeme::OpenList => Token::OpenList,
            Lexeme::CloseList => Token::CloseList,
            Lexeme::OpenComment | Lexeme::Period => return self.skip_comment(span).map(|()| None),
        }))
    }

    fn skip_comment(&mut self, opening: Span) -> Result<()> {
        let rest = self.lexemes.remainder();
        let end = rest.find("*/");
        self.lexemes.bump(end.map_or(rest.len(), |end| end + 2));
        match end {
            Some(_) => Ok(()),
            None => Err(Fault::new("this comment is never closed")
                .at(opening, "opened here")
                .help("end it with `*/`")),
        }
    }

    fn stray(&self) -> Fault {
        let start = self.lexemes.span().start;
        let character = self.source.text[start..].chars().next().expect("a stray lexeme is not empty");
        let place = self.source.span(start..start + character.len_utf8());
        if let '\'' | '"' = character {
            return Fault::new("this quotation is never closed")
                .at(place, "opened here")
                .help(format!("end it with {character}, and write \\{character} for one inside it"));
        }
        let help = match character {
            '‘' | '’' | '“' | '”' | '`' | '´' => {
                "use straight quotes: ' for an atom, \" for a string"
            }
            '–' | '—' | '−' => "use a plain hyphen: -",
            '{' | '}' => "braces are not part of the language: use ( ) to group and [ ] for a list",
            _ => "remove it, or put the name that holds it in single quotes",
        };
        Fault::new(format!("unexpected character {character:?}"))
            .at(place, "not part of any token")
            .help(help)
    }
}

fn number(lexeme: Lexeme, text: &str) -> Result<Kind> {
    if lexeme == Lexeme::Float {
        let float = text.parse().ok().filter(|float: &f64| float.is_finite());
        return float.map(Kind::Float).ok_or_else(|| Fault::new("a float cannot be larger than 1.8e308"));
    }
    let (digits, radix) = match (lexeme, text.as_bytes().get(1)) {
        (Lexeme::Integer, _) => (text, 10),
        (_, Some(b'x')) => (&text[2..], 16),
        (_, Some(b'o')) => (&text[2..], 8),
        _ => (&text[2..], 2),
    };
    if let Ok(small) = i64::from_str_radix(digits, radix) {
        return Ok(Kind::Integer(small));
    }
    (digits.len() as u64 <= MAX_INTEGER_BITS)
        .then(|| BigInt::parse_bytes(digits.as_bytes(), radix))
        .flatten()
        .filter(|big| big.bits() <= MAX_INTEGER_BITS)
        .map(|big| Kind::BigInteger(Box::new(big)))
        .ok_or_else(|| Fault::new(format!("an integer cannot have more than {MAX_INTEGER_BITS} bits")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_letter_tells_a_variable_from_an_atom_in_any_script() {
        for atom in ["a", "aB", "élan", "ω2", "漢字", "ʰa", "ª"] {
            assert_eq!(quote_atom(atom), atom);
        }
        for variable in ["A", "_", "_a", "Élan", "Ω", "ǅa", "ℝ"] {
            assert_eq!(quote_atom(variable), format!("'{variable}'"));
        }
    }
}
