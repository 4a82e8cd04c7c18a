//! A shortcut past the lexer and the grammar, for the clauses that large files are made of.
//!
//! A *plain* clause has only ASCII words, unsigned decimals, compound terms of those, and the operators `::`, `;`,
//! `:-`, `,` and `\+`. So `dir(2)::a(1); dir(3)::a(2) :- b(f(X)), \+c.` is plain, and `a([1]).` is not. At anything
//! else this gives up, and the clause is read again in full. It never reports an error itself.

use std::ops::Range;

use cpbl_base::Source;

use crate::builder::{Builder, Mark};
use crate::lexer::{LONGEST_OPERATOR, is_operator};
use crate::tree::{Kind, NodeId};

/// The root of the clause that comes after the byte `from`, and where its period ends, if it is plain.
/// `open` is room for the name and the first argument of each compound term that is under way.
pub fn plain_clause(
    source: &Source,
    from: usize,
    build: &mut Builder,
    open: &mut Vec<(Range<usize>, Mark)>,
) -> Option<(NodeId, usize)> {
    let (text, whole) = (source.text.as_str(), build.mark());
    let (bytes, mut at) = (text.as_bytes(), from);
    // The clause's text is copied to the tree in one piece, once it has turned out to be plain.
    let shift = (build.tree.names.len() as u32).wrapping_sub(from as u32);
    let name = |it: Range<usize>| (it.start as u32).wrapping_add(shift)..(it.end as u32).wrapping_add(shift);
    let byte = |at: usize| bytes.get(at).copied().unwrap_or(0);
    open.clear();
    // Whether an operand has just ended.
    let mut is_after = false;
    loop {
        let start = at;
        at += 1;
        let (kind, is_operand) = match (byte(start), is_after) {
            (b' ' | b'\n' | b'\r' | b'\t', _) => continue,
            (b'%', _) => {
                at = past(bytes, at, |byte| byte != b'\n');
                continue;
            }
            (b'a'..=b'z', false) => {
                at = past(bytes, at, is_in_word);
                if at - start <= LONGEST_OPERATOR && is_operator(&text[start..at]) {
                    return None;
                } else if byte(at) == b'(' {
                    open.push((start..at, build.mark()));
                    at += 1;
                    continue;
                }
                (Kind::Name, true)
            }
            (b'A'..=b'Z' | b'_', false) => {
                at = past(bytes, at, is_in_word);
                (Kind::Variable, true)
            }
            (b'0'..=b'9', false) => {
                let number = number(text, start, &mut at)?;
                let node = build.tree.push(number, 0..0, source.span(start..at));
                build.operand(node);
                is_after = true;
                continue;
            }
            (b')', true) => {
                let (functor, arguments) = open.pop()?;
                build.named(name(functor.clone()), arguments, source.span(functor.start..at));
                continue;
            }
            (b',', true) if !open.is_empty() => {
                is_after = false;
                continue;
            }
            _ if !open.is_empty() => return None,
            (b',' | b';', true) => (Kind::Name, false),
            (b':', true) | (b'\\', false) if matches!(&[byte(start), byte(at)], b"::" | b":-" | b"\\+") => {
                at += 1;
                (Kind::Name, false)
            }
            (b'.', true) if matches!(bytes.get(at), None | Some(b' ' | b'\n' | b'\r')) => {
                build.tree.names.push_str(&text[from..at]);
                return Some((build.resolve(whole).ok()?, at));
            }
            _ => return None,
        };
        let node = build.tree.push(kind, name(start..at), source.span(start..at));
        _ = if is_operand { build.operand(node) } else { build.operator(node) };
        is_after = is_operand;
    }
}

/// The number that starts at `start`. `end` moves past it.
fn number(text: &str, start: usize, end: &mut usize) -> Option<Kind> {
    let bytes = text.as_bytes();
    *end = past(bytes, *end, |byte| byte.is_ascii_digit());
    if let [b'.', b'0'..=b'9', ..] = bytes[*end..] {
        *end = past(bytes, *end + 1, |byte| byte.is_ascii_digit());
        return text[start..*end].parse().ok().filter(|float: &f64| float.is_finite()).map(Kind::Float);
    }
    let append = |integer: i64, digit: &u8| integer.checked_mul(10)?.checked_add((digit - b'0').into());
    bytes[start..*end].iter().try_fold(0, append).map(Kind::Integer)
}

#[inline]
fn past(bytes: &[u8], mut at: usize, goes_on: impl Fn(u8) -> bool) -> usize {
    while at < bytes.len() && goes_on(bytes[at]) {
        at += 1;
    }
    at
}

fn is_in_word(byte: u8) -> bool {
    static TABLE: [bool; 256] = {
        let (mut table, mut byte) = ([false; 256], 0u8);
        while byte < 128 {
            table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_';
            byte += 1;
        }
        table
    };
    TABLE[usize::from(byte)]
}
