//! Bayesian networks as ground programs: a variable is a predicate of one argument, its state.
//!
//! Each format's reader gives a `Draft`, which is checked to give a [`Network`].
//! [`Network::clauses`] is the one place where a network becomes rules.

mod bif;
mod clauses;
mod draft;
mod findings;
mod genie;
mod hugin;
mod model;
mod names;
mod netica;
mod potential;
mod scanner;
mod uai;
mod warnings;
mod xml;
mod xmlbif;

use cpbl_base::{Fault, Meter, Result, Source};

use self::draft::Draft;
pub use self::model::{Network, Rows};
pub use self::names::is_auxiliary;
use self::xml::Document;
use crate::format::NetworkFormat;

impl Network {
    pub fn read(source: &Source, format: NetworkFormat, rows: Rows, meter: &mut Meter) -> Result<Network> {
        let draft = match format {
            NetworkFormat::Bif => bif::read(source, meter),
            NetworkFormat::Hugin => hugin::read(source, meter),
            NetworkFormat::Netica => netica::read(source, meter),
            NetworkFormat::Uai => uai::read(source, meter),
            NetworkFormat::Xml => read_xml(source, meter),
        }?;
        if draft.variables.is_empty() {
            return Err(Fault::new("the network has no variable")
                .at(source.span(0..0), "this file")
                .help("check that it was saved whole"));
        }
        draft.check(rows, meter)
    }
}

fn read_xml(source: &Source, meter: &mut Meter) -> Result<Draft<'static>> {
    let document = Document::parse(source, meter)?;
    let root = document.root();
    let format = match &*root.name() {
        "bif" => return xmlbif::read(root, meter),
        "smile" => return genie::read(root, meter),
        "analysisnotebook" => "Microsoft's XBN",
        "probmodelxml" => "OpenMarkov's ProbModelXML",
        "pmml" => "PMML",
        "xmlbif" => "UnBBayes's own XML",
        _ => "XML of some other kind",
    };
    Err(Fault::new(format!("this is {format}, which cpbl does not read"))
        .at(root.span(), "the root")
        .help("of XML it reads XMLBIF 0.3, whose root is <BIF>, and GeNIe's .xdsl: save the network as one of those"))
}
