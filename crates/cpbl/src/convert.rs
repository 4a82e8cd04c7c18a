//! The ground program of a Bayesian network, as text.

use std::fmt;

use cpbl_base::Fault;
use cpbl_formats::network::Rows;

use crate::import::Imported;
use crate::{Data, Error, Learned, Program, Warning};

/// A Bayesian network as a program. It displays as that program's text.
#[derive(Clone, Debug)]
pub struct Converted {
    text: String,
    warnings: Vec<Warning>,
}

impl Converted {
    /// What looked unintended in the network.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

impl fmt::Display for Converted {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.text)
    }
}

impl Program {
    /// The clauses, queries and evidence of a program that is one Bayesian network.
    ///
    /// ```
    /// let network = "variable Sky { type discrete [2] { sun, rain }; } probability (Sky) { table 0.8, 0.2; }";
    /// let converted = cpbl::Program::new().text("sky.bif", network).strength(10.0).convert()?;
    /// assert!(converted.to_string().starts_with("dir(8)::'Sky'(sun); dir(2)::'Sky'(rain)."));
    /// # Ok::<(), cpbl::Error>(())
    /// ```
    pub fn convert(&self) -> crate::Result<Converted> {
        self.convert_with(self.rows)
    }

    /// Like [`learn`](Self::learn), but the program must be one Bayesian network.
    pub fn convert_learned(&self, data: &Data) -> crate::Result<Learned> {
        self.convert_with(self.for_learning().rows)?;
        self.learn(data)
    }

    fn convert_with(&self, rows: Rows) -> crate::Result<Converted> {
        let (mut files, limits) = (self.files(), &self.limits.0);
        let converted = self.input(&mut files).and_then(|mut input| {
            // A network has no named label for a table to override.
            input.label_tables.clear();
            let imported = Imported::new(input, rows, &mut files.sources, limits)?;
            let network = imported.network_alone().ok_or_else(|| {
                Fault::new("only a Bayesian network can be converted")
                    .help("give one file: BIF, XMLBIF, Hugin's .net, GeNIe's .xdsl, Netica's .dne, or .uai")
            })?;
            let text = network.listing(&mut limits.stage("converting"))?.text;
            let warnings = files
                .warnings
                .iter()
                .chain(&imported.warnings)
                .map(|warning| Warning::new(warning, &files.sources));
            Ok(Converted { text, warnings: warnings.collect() })
        });
        converted.map_err(|fault| Error::new(&fault, &files.sources))
    }
}
