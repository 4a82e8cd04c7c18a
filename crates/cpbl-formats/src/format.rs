//! Tells what a file holds, by its extension or else by its first words.

use cpbl_base::{Fault, Result, Source};
use cpbl_syntax::Parser;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Program,
    Network(NetworkFormat),
    Circuit,
    Cnf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NetworkFormat {
    Bif,
    Hugin,
    Netica,
    Uai,
    /// XMLBIF or GeNIe's, as its root says.
    Xml,
}

const CONVERT: &str = "save the network as .bif, .net, .xdsl, .dne or XMLBIF, in the tool that made it";

/// The formats that are named but not read: their extensions, what they are, and the way round.
const UNREAD: [(&[&str], &str, &str); 17] = [
    (&["neta"], "a network in Netica's binary format", "in Netica, save it as .dne"),
    (&["hkb"], "a knowledge base in Hugin's binary format", "in Hugin, save it as .net"),
    (&["dsl"], "a network in GeNIe's old DSL format", "in GeNIe, save it as .xdsl"),
    (&["dsc"], "a network in Microsoft's DSC format", "convert it with bnlearn's read.dsc and write.bif"),
    (&["elv"], "a network in Elvira's format", CONVERT),
    (&["erg", "ergo"], "a network in Ergo's format", CONVERT),
    (&["o3prm", "jgum", "bgum"], "a model in one of aGrUM's own formats", "save it as .bif with pyAgrum"),
    (&["xbl"], "a network in BayesiaLab's format", CONVERT),
    (&["cmp", "cmpx"], "a model in AgenaRisk's format", CONVERT),
    (&["bayes"], "a network in Bayes Server's format", CONVERT),
    (&["fg"], "a factor graph in libDAI's format", "cpbl reads directed networks, and weighted CNFs"),
    (&["evid"], "a file of UAI evidence", "give each of its pairs as evidence, such as `2=1`"),
    (&["cas"], "a Netica case file", "save it as CSV, and give it as data or as cases"),
    (
        &["rda", "rds", "rdata"],
        "an R object",
        "write a network with bnlearn's write.bif, and a table with write.csv",
    ),
    (&["pkl", "pickle"], "a Python pickle", "write a network as .bif, and a table as CSV"),
    (&["gz", "bz2", "xz"], "compressed", "unpack it first"),
    (
        &["ac", "psdd"],
        "an arithmetic circuit",
        "cpbl reads the circuits of c2d, dsharp, d4 and libsdd, and CNFs",
    ),
];

fn extension(name: &str) -> String {
    name.rsplit_once('.').map_or(String::new(), |(_, extension)| extension.to_ascii_lowercase())
}

/// The fault for a file whose extension is that of a format that is not read.
pub fn unread_format(name: &str) -> Option<Fault> {
    let own = extension(name);
    let (_, what, help) = UNREAD.into_iter().find(|(extensions, ..)| extensions.contains(&&*own))?;
    Some(Fault::new(format!("{name} is {what}, which cpbl does not read")).help(help))
}

impl Format {
    /// What the extension of a file's name says.
    pub fn named(name: &str) -> Self {
        Self::Network(match &*extension(name) {
            "bif" => NetworkFormat::Bif,
            "net" | "oobn" => NetworkFormat::Hugin,
            "dne" | "dnet" => NetworkFormat::Netica,
            "uai" => NetworkFormat::Uai,
            "xdsl" | "xml" | "xmlbif" | "bifxml" => NetworkFormat::Xml,
            "nnf" | "sdd" => return Self::Circuit,
            "cnf" => return Self::Cnf,
            _ => return Self::Program,
        })
    }

    /// Fails for a format that is not read.
    pub fn of(source: &Source) -> Result<Self> {
        let (named, opened) = (Self::named(&source.name), Self::opened_by(&source.text));
        let unread = unread_format(&source.name);
        if named == Self::Program && opened == Self::Program && unread.is_none() {
            return Ok(Self::Program);
        }
        // A program may have any name, but for these.
        let is_reserved = matches!(&*extension(&source.name), "bif" | "net" | "nnf" | "sdd" | "cnf");
        let may_be_program = match Parser::new(source).next_clause() {
            Ok(clause) => clause.is_some() || named == Self::Program,
            Err(_) => false,
        };
        match (named, opened, unread) {
            _ if may_be_program && !is_reserved => Ok(Self::Program),
            (_, _, Some(fault)) => Err(fault.at(source.span(0..0), "this file")),
            // XMLBIF is often called .bif.
            (Self::Program, ..) | (Self::Network(_), Self::Network(NetworkFormat::Xml), _) => Ok(opened),
            _ => Ok(named),
        }
    }

    /// What the first words after any comments say.
    fn opened_by(text: &str) -> Self {
        let is_comment =
            |line: &str| ["//", "%", "#", "c "].iter().any(|it| line.starts_with(it)) || line == "c";
        let mut words =
            text.lines().map(str::trim).filter(|line| !is_comment(line)).flat_map(str::split_whitespace);
        let (first, second) = (words.next().unwrap_or_default(), words.next().unwrap_or_default());
        let opens_block = second.ends_with('{') || words.next().is_some_and(|third| third.starts_with('{'));
        Self::Network(match (first, second) {
            _ if first.starts_with('<') => NetworkFormat::Xml,
            ("network" | "variable", _) if opens_block => NetworkFormat::Bif,
            ("net", "{") | ("net{", _) => NetworkFormat::Hugin,
            ("class" | "node", _) if opens_block => NetworkFormat::Hugin,
            ("bnet", _) if opens_block => NetworkFormat::Netica,
            ("BAYES" | "MARKOV", _) => NetworkFormat::Uai,
            ("p", "cnf" | "wcnf") => return Self::Cnf,
            ("nnf" | "sdd", _) if second.parse::<usize>().is_ok() => return Self::Circuit,
            _ => return Self::Program,
        })
    }
}
