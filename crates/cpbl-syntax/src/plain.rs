//! A shortcut past the lexer and the grammar, for the clauses that large files are made of.
//!
//! A *plain* clause has only ASCII words, unsigned decimals, compound terms of those, and the operators `::`, `;`,
//! `:-`, `,` and `\+`. So `dir(2)::a(1); dir(3)::a(2) :- b(f(X)), \+c.` is plain, and `a([1]).` is not. At anything
//! else this gives up, and the clause is read again in full. It never reports an error itself.

use std::ops::Range;

use cpbl_base::Source;

use crate::builder::{Builder, Mark};
use crate::lexer::is_operator;
use crate::tree::{Kind, NodeId};

/// The root of the clause that comes after the byte `at`, and where its period ends, if it is plain.
/// `open` is room for the compound terms that are under way.
pub fn plain_clause(
    source: &Source,
    mut at: usize,
    build: &mut Builder,
    open: &mut Vec<(Range<usize>, Mark)>,
) -> Option<(NodeId, usize)> {
    let (text, bytes, whole) = (source.text.as_str(), source.text.as_bytes(), build.mark());
    let past = |at: usize, goes_on: fn(u8) -> bool| {
        bytes[at..].iter().position(|&byte| !goes_on(byte)).map_or(bytes.len(), |length| at + length)
    };
    let operator = |build: &mut Builder, name: &str, at: usize| {
        let node = build.tree.leaf(Kind::Name, name, source.span(at..at + name.len()));
        build.operator(node);
        at + name.len()
    };
    open.clear();
    loop {
        let start = past(at, is_space);
        let kind = match bytes[start..] {
            [b'%', ..] => {
                at = past(start, |byte| byte != b'\n');
                continue;
            }
            [b'\\', b'+', ..] if open.is_empty() => {
                at = operator(build, "\\+", start);
                continue;
            }
            [b'a'..=b'z', ..] => {
                at = past(start, is_in_word);
                if is_operator(&text[start..at]) {
                    return None;
                } else if bytes.get(at) == Some(&b'(') {
                    open.push((start..at, build.mark()));
                    at += 1;
                    continue;
                }
                Kind::Name
            }
            [b'A'..=b'Z' | b'_', ..] => {
                at = past(start, is_in_word);
                Kind::Variable
            }
            [b'0'..=b'9', ..] => {
                at = past(start, |byte| byte.is_ascii_digit());
                if let [b'.', b'0'..=b'9', ..] = bytes[at..] {
                    at = past(at + 1, |byte| byte.is_ascii_digit());
                    Kind::Float(text[start..at].parse().ok().filter(|float: &f64| float.is_finite())?)
                } else {
                    Kind::Integer(text[start..at].parse().ok()?)
                }
            }
            _ => return None,
        };
        let name = if bytes[start].is_ascii_digit() { "" } else { &text[start..at] };
        let leaf = build.tree.leaf(kind, name, source.span(start..at));
        build.operand(leaf);
        at = loop {
            at = past(at, is_space);
            match (&bytes[at..], open.is_empty()) {
                ([b')', ..], _) => {
                    let (name, arguments) = open.pop()?;
                    at += 1;
                    build.named(&text[name.clone()], arguments, source.span(name.start..at));
                }
                ([b',', ..], false) => break at + 1,
                ([b',', ..], true) => break operator(build, ",", at),
                ([b';', ..], true) => break operator(build, ";", at),
                ([b':', b':', ..], true) => break operator(build, "::", at),
                ([b':', b'-', ..], true) => break operator(build, ":-", at),
                ([b'.'] | [b'.', b' ' | b'\n' | b'\r', ..], true) => {
                    return Some((build.resolve(whole).ok()?, at + 1));
                }
                _ => return None,
            }
        };
    }
}

fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\n' | b'\r' | b'\t')
}

fn is_in_word(byte: u8) -> bool {
    const TABLE: [bool; 256] = {
        let (mut table, mut byte) = ([false; 256], 0u8);
        while byte < 128 {
            table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_';
            byte += 1;
        }
        table
    };
    TABLE[usize::from(byte)]
}
