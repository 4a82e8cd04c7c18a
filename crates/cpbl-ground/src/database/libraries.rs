//! The libraries, which are programs built into the grounder.

use cpbl_base::{Fault, Result, Sources, nearest};
use cpbl_syntax::Parser;

use crate::builtins::unsupported;

const LIBRARIES: [(&str, &str); 9] = [
    ("lists", include_str!("../../library/lists.pl")),
    ("apply", include_str!("../../library/apply.pl")),
    ("cut", include_str!("../../library/cut.pl")),
    ("aggregate", include_str!("../../library/aggregate.pl")),
    ("collect", include_str!("../../library/collect.pl")),
    ("scope", include_str!("../../library/scope.pl")),
    ("string", include_str!("../../library/string.pl")),
    // What these two offer is for directives, and needs no clauses.
    ("assert", ""),
    ("db", ""),
];

/// The name and the text of a library.
pub fn find(wanted: &str) -> Result<(&'static str, &'static str)> {
    LIBRARIES.into_iter().find(|&(name, _)| name == wanted).ok_or_else(|| {
        let names = LIBRARIES.map(|(name, _)| name);
        let help = match (unsupported::library(wanted), nearest(wanted, names)) {
            (Some(help), _) => help.into(),
            (_, Some(similar)) => format!("did you mean library({similar})?"),
            _ => format!("the libraries are {}", names.join(", ")),
        };
        let what = if wanted == "aproblog" { ", with its use_semiring," } else { "" };
        Fault::new(format!("library({wanted}){what} is not supported")).help(help)
    })
}

/// The library that a program must import to have this predicate.
pub fn library_defining(name: &str, arity: usize) -> Option<&'static str> {
    let defines = |text: &str| {
        let Ok(source) = Sources::default().add("", text.to_owned()) else { return false };
        let mut parser = Parser::new(&source);
        while let Ok(Some((tree, root))) = parser.next_clause() {
            let head = if tree.name(root) == ":-" { tree.children(root)[0] } else { root };
            if tree.name(head) == name && tree.children(head).len() == arity {
                return true;
            }
        }
        false
    };
    LIBRARIES.into_iter().find(|&(_, text)| defines(text)).map(|(library, _)| library)
}
