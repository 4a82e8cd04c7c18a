//! The words of a network file. The formats that are not XML differ only in their comments and marks.

use std::borrow::Cow;

use cpbl_base::{Fault, Result, Source, Span};

use crate::brief;

const RESAVE: &str = "correct it, or save the network again from the tool that made it";

#[derive(Clone, Debug)]
pub struct Word<'s> {
    pub text: Cow<'s, str>,
    pub span: Span,
}

fn finite(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

impl Word<'_> {
    pub fn into_owned(self) -> Word<'static> {
        Word { text: self.text.into_owned().into(), span: self.span }
    }

    pub fn number(&self) -> Result<(f64, Span)> {
        let fault = || Fault::new(format!("expected a number, found `{}`", brief(&self.text)));
        Ok((finite(&self.text).ok_or_else(|| fault().at(self.span, "here").help(RESAVE))?, self.span))
    }

    /// The fault for a variable's name that a tool has written as it is.
    pub fn is_not_one_word(&self) -> Fault {
        let flaw =
            if self.text.contains(char::is_whitespace) { "a space" } else { "a bracket or a separator" };
        Fault::new(format!("the name `{}` holds {flaw}", brief(&self.text)))
            .at(self.span, "this name")
            .help("rename the variable, or put double quotes round its name wherever it stands")
    }
}

#[derive(Clone, Copy)]
pub struct Dialect {
    /// What opens and what closes each kind of comment.
    pub comments: &'static [(&'static str, &'static str)],
    /// The characters that are tokens of their own.
    pub marks: &'static str,
    /// The characters that count as white space.
    pub separators: &'static str,
}

/// A set of ASCII characters.
#[derive(Clone, Copy)]
struct Ascii(u128);

impl Ascii {
    fn of(bytes: impl Iterator<Item = u8>) -> Self {
        Self(bytes.fold(0, |set, byte| set | 1 << byte))
    }

    fn has(self, c: char) -> bool {
        c.is_ascii() && self.0 >> c as u32 & 1 == 1
    }
}

#[derive(Clone)]
pub struct Scanner<'s> {
    source: &'s Source,
    comments: &'static [(&'static str, &'static str)],
    marks: Ascii,
    separators: Ascii,
    /// The first characters of what opens a comment.
    openers: Ascii,
    /// Always at the start of a token, or at the end.
    position: usize,
    /// That token as it is written; empty at the end.
    next: &'s str,
    previous: Span,
}

impl<'s> Scanner<'s> {
    pub fn new(source: &'s Source, dialect: Dialect) -> Self {
        let mut scanner = Self {
            source,
            comments: dialect.comments,
            marks: Ascii::of(dialect.marks.bytes()),
            separators: Ascii::of(dialect.separators.bytes()),
            openers: Ascii::of(dialect.comments.iter().map(|(open, _)| open.as_bytes()[0])),
            position: 0,
            next: "",
            previous: source.span(0..0),
        };
        scanner.advance(0);
        scanner
    }

    /// The text from the next token on.
    pub fn rest(&self) -> &'s str {
        &self.source.text[self.position..]
    }

    fn is_blank(&self, c: char) -> bool {
        c.is_whitespace() || self.separators.has(c)
    }

    /// What follows the opening of a comment at the start of `text`, and what closes it.
    #[inline]
    fn comment(&self, text: &'s str) -> Option<(&'s str, &'static str)> {
        text.bytes().next().filter(|&first| self.openers.has(first.into()))?;
        self.comments.iter().find_map(|&(open, close)| Some((text.strip_prefix(open)?, close)))
    }

    /// Takes some bytes, and the blanks and comments after them.
    pub fn advance(&mut self, length: usize) -> Span {
        self.previous = self.source.span(self.position..self.position + length);
        let mut rest = &self.rest()[length..];
        loop {
            rest = rest.trim_start_matches(|c| self.is_blank(c));
            let Some((inside, close)) = self.comment(rest) else {
                self.position = self.source.text.len() - rest.len();
                self.next = self.token_at(rest);
                return self.previous;
            };
            rest = inside.split_once(close).map_or("", |(_, after)| after);
        }
    }

    fn token_at(&self, rest: &'s str) -> &'s str {
        let length = match rest.chars().next() {
            Some('"') => {
                let mut is_escaped = true;
                let closes = |c| {
                    let closes = c == '"' && !is_escaped;
                    is_escaped = c == '\\' && !is_escaped;
                    closes
                };
                rest.find(closes).map_or(1, |end| end + 1)
            }
            Some(mark) if self.marks.has(mark) => 1,
            _ => {
                let ends = |&(at, c): &(usize, char)| {
                    self.is_blank(c)
                        || self.marks.has(c)
                        || (self.openers.has(c) && self.comment(&rest[at..]).is_some())
                };
                rest.char_indices().find(ends).map_or(rest.len(), |(at, _)| at)
            }
        };
        &rest[..length]
    }

    pub fn is_at_end(&self) -> bool {
        self.rest().is_empty()
    }

    /// Where the token that was last taken lies.
    pub fn previous(&self) -> Span {
        self.previous
    }

    pub fn expected(&self, what: &str) -> Fault {
        match self.next {
            "" => Fault::new(format!("expected {what}, but the file ends"))
                .at(self.previous, "after this")
                .help("the file may have been cut short: save it again"),
            found => Fault::new(format!("expected {what}, found `{}`", brief(found)))
                .at(self.source.span(self.position..self.position + found.len()), "here")
                .help(RESAVE),
        }
    }

    /// Takes a keyword or a mark if it is next.
    pub fn eat(&mut self, token: &str) -> bool {
        let is_next = self.next.eq_ignore_ascii_case(token);
        if is_next {
            self.advance(token.len());
        }
        is_next
    }

    /// Takes a keyword if a mark follows it, at once or after a name.
    pub fn eat_opening(&mut self, keyword: &str, mark: &str) -> bool {
        let mut ahead = self.clone();
        let opens = ahead.eat(keyword) && (ahead.eat(mark) || (ahead.word("").is_ok() && ahead.eat(mark)));
        opens && self.eat(keyword)
    }

    /// Passes over a token of free text, in which a quotation mark opens nothing.
    pub fn skip_token(&mut self) -> Span {
        self.advance(if self.rest().starts_with('"') { 1 } else { self.next.len() })
    }

    pub fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    /// A name, with or without quotes.
    pub fn word(&mut self, what: &str) -> Result<Word<'s>> {
        let token = self.next;
        if token == "\"" || token.chars().next().is_none_or(|first| self.marks.has(first)) {
            return Err(self.expected(what));
        }
        let text = token.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).unwrap_or(token);
        Ok(Word { text: text.into(), span: self.advance(token.len()) })
    }

    /// Takes some bytes as one word, whatever they hold.
    pub fn take(&mut self, length: usize) -> Word<'s> {
        Word { text: self.rest()[..length].into(), span: self.advance(length) }
    }

    /// Takes what is left of the line, or of it before a mark; `None` if that is nothing.
    pub fn rest_of_line_before(&mut self, mark: char) -> Option<Word<'s>> {
        let text = self.rest().split([mark, '\n']).next()?.trim_end();
        (!text.is_empty()).then(|| self.take(text.len()))
    }

    /// Names, up to and including a mark.
    pub fn words_until(&mut self, end: &str) -> Result<Vec<Word<'s>>> {
        let mut words = Vec::new();
        while !self.eat(end) {
            words.push(self.word("").map_err(|_| self.expected(&format!("a name or `{end}`")))?);
        }
        Ok(words)
    }

    /// What `read` makes of the next token.
    #[inline]
    pub fn read<T>(&mut self, what: &str, read: impl FnOnce(&str) -> Option<T>) -> Result<(T, Span)> {
        Ok((read(self.next).ok_or_else(|| self.expected(what))?, self.advance(self.next.len())))
    }

    pub fn number(&mut self) -> Result<(f64, Span)> {
        self.read("a number", finite)
    }

    /// Passes over every token up to and including a mark.
    pub fn skip_past(&mut self, end: &str) -> Result<()> {
        while !self.eat(end) {
            if self.is_at_end() {
                return Err(self.expected(&format!("`{end}`")));
            }
            self.advance(self.next.len());
        }
        Ok(())
    }

    /// Takes free text, in which comments do not count, and the `;` outside quotes that ends it.
    pub fn free_text(&mut self) -> Result<Word<'s>> {
        let mut rest = self.rest();
        loop {
            let at = rest.find([';', '"']).ok_or_else(|| self.expected("a property that ends with `;`"))?;
            let (mark, after) = rest[at..].split_at(1);
            if mark == ";" {
                let text = self.take(self.rest().len() - after.len() - 1);
                self.advance(1);
                return Ok(text);
            }
            // A quotation mark without a partner in its line is only a character.
            let partner = after.find(['"', '\n']).filter(|&end| after[end..].starts_with('"'));
            rest = partner.map_or(after, |end| &after[end + 1..]);
        }
    }
}
