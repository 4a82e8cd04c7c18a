//! Reads sources into a database, following the directives that bring in more.

use std::ops::Range;

use cpbl_base::{Fault, FaultKind, Limits, Meter, Result, Source, Span, pipeline};
use cpbl_syntax::{Batch, NodeId, Parser, Tree};

use super::frame::Frame;
use super::{Database, LIBRARY, Module, USER, libraries};
use crate::host::Host;
use crate::lower::Placed;
use crate::term::{Tag, Term, Terms, atom};

/// Loading stops after this many faulty clauses. A plain bound, not tuned.
const MOST_FAULTS: usize = 10;
/// The arity in a `Name/Arity` is below this, as an alias makes a variable for each argument. A plain bound, not tuned.
const MOST_ARITY: usize = 1 << 16;
/// How many files deep consulting may go. The loader recurses for each, so this bounds the call stack. Not tuned.
const MOST_NESTED_FILES: usize = 100;
/// From this many bytes, some milliseconds of work, a text is parsed on a thread of its own. Not tuned.
const LONG_TEXT: usize = 1 << 19;
/// A batch has a node for each so many bytes of its text, within these bounds. A small one takes few page faults,
/// and a large one wakes the other thread seldom. Not tuned.
const BYTES_PER_NODE: usize = 128;
const NODES_PER_BATCH: (usize, usize) = (64, 8192);

struct Loader<'a> {
    database: Database,
    terms: &'a mut Terms,
    host: &'a mut dyn Host,
    meter: Meter,
    faults: Vec<Fault>,
    libraries: Vec<&'static str>,
    last_module: Module,
    nesting: usize,
}

pub fn load(
    programs: &[Source],
    terms: &mut Terms,
    host: &mut dyn Host,
    limits: &Limits,
) -> Result<Database> {
    let (database, meter) = (Database::default(), limits.stage("parsing"));
    let mut loader = Loader {
        database,
        terms,
        host,
        meter,
        faults: vec![],
        libraries: vec![],
        last_module: LIBRARY,
        nesting: 0,
    };
    for source in programs {
        loader.load(source, USER)?;
    }
    Fault::all(loader.faults)?;
    loader.database.declare_decisions(loader.terms);
    loader.database.apply_inhibitors(loader.terms);
    Ok(loader.database)
}

impl Loader<'_> {
    fn load(&mut self, source: &Source, mut module: Module) -> Result<()> {
        let (mut parser, mut frame) = (Parser::new(source), Frame::default());
        let nodes = (source.text.len() / BYTES_PER_NODE).clamp(NODES_PER_BATCH.0, NODES_PER_BATCH.1);
        let add_batch = |Batch { tree, clauses }: &Batch| {
            for clause in clauses {
                if self.faults.len() >= MOST_FAULTS {
                    return Ok(false);
                }
                match clause.clone().and_then(|nodes| self.add(&mut frame, tree, nodes, &mut module)) {
                    Err(fault) if fault.kind == FaultKind::Input => self.faults.push(fault),
                    other => other?,
                }
            }
            Ok(true)
        };
        pipeline(source.text.len() >= LONG_TEXT, |batch| parser.next_batch(batch, nodes), add_batch)
    }

    fn add(
        &mut self,
        frame: &mut Frame,
        tree: &Tree,
        nodes: Range<NodeId>,
        module: &mut Module,
    ) -> Result<()> {
        let (root, clauses) = (nodes.end - 1, self.database.clauses.len());
        self.meter.tick(root.index() - nodes.start.index(), || format!("{clauses} clauses"))?;
        if let (&[goal], b":-" | b"?-") = (tree.children(root), tree.name_bytes(root)) {
            frame.lowering.lower(self.terms, tree, nodes, &[root]);
            return self.directive(frame.lowering.placed(tree, goal), &frame.lowering.names, module);
        }
        frame.read(self.terms, tree, nodes);
        self.database.add_statement(self.terms, frame, (tree, root), *module)
    }

    /// Does at once what changes the database. The rest runs when every file is loaded.
    fn directive(&mut self, mut goal: Placed, names: &[Term], module: &mut Module) -> Result<()> {
        loop {
            let is_conjunction = matches!(self.terms.parts(goal.term), [atom::AND, _, _]);
            let first = if is_conjunction { goal.argument(self.terms, 0) } else { goal };
            let span = first.written_at();
            if !self
                .declaration(first.term, span, module)
                .map_err(|fault| fault.or_at(span, "in this directive"))?
            {
                let term = with_label_declarations(self.terms, goal.term);
                let clause = self.database.add_directive(self.terms, Placed { term, ..goal }, names, *module);
                self.database.directives.push(clause);
                return Ok(());
            }
            if !is_conjunction {
                return Ok(());
            }
            goal = goal.argument(self.terms, 1);
        }
    }

    fn declaration(&mut self, goal: Term, span: Span, module: &mut Module) -> Result<bool> {
        match (self.terms.name(goal), self.terms.arguments(goal)) {
            ("consult" | "use_module" | "ensure_loaded", &[files]) => self.import(files, span)?,
            ("use_module", &[file, imports]) => {
                self.import(file, span)?;
                let home = if self.terms.name(file) == "library" { LIBRARY } else { USER };
                for import in self.terms.elements(imports).0 {
                    if let ("as", &[original, alias]) =
                        (self.terms.name(import), self.terms.arguments(import))
                    {
                        let ((name, arity), alias) =
                            (self.indicator(original)?, self.terms.atom(&self.path(alias)?));
                        self.database.add_alias(self.terms, (alias, *module), (name, home), arity);
                    }
                }
            }
            (".", [_, _]) => self.import(goal, span)?,
            ("csv_load", &[file, name]) => {
                let (file, name) = (self.path(file)?, self.path(name)?);
                let (source, name) = (self.host.open_table(&file, span)?, self.terms.atom(&name));
                self.database.add_table(self.terms, &source, name, *module)?;
            }
            // Every call is tabled and clauses may stand anywhere, so only `dynamic` changes anything.
            (kind @ ("dynamic" | "discontiguous" | "table"), listed @ [_, ..]) => {
                let Some(predicates) = self.indicators(listed) else { return Ok(false) };
                for (name, arity) in predicates.into_iter().filter(|_| kind == "dynamic") {
                    let predicate = self.database.predicate(name, arity, *module);
                    self.database.declare_dynamic(predicate);
                }
            }
            ("unknown", &[mode]) => {
                self.database.undefined_fails = match self.terms.name(mode) {
                    "fail" => true,
                    "error" => false,
                    _ => return Err(Fault::new("unknown/1 takes `fail` or `error`")),
                }
            }
            ("module", &[_, exports]) => {
                self.last_module += 1;
                *module = self.last_module;
                for export in self.terms.elements(exports).0 {
                    let (name, arity) = self.indicator(export)?;
                    self.database.exports.insert((name, arity, *module));
                }
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The predicates in `p/1, q/2` or `[p/1, q/2]`; `None` if anything else is there.
    fn indicators(&self, listed: &[Term]) -> Option<Vec<(Term, usize)>> {
        let (mut found, mut unread) = (Vec::new(), listed.to_vec());
        while let Some(term) = unread.pop() {
            match (self.terms.name(term), self.terms.arguments(term)) {
                ("," | ".", both @ [_, _]) => unread.extend(both),
                _ if term == atom::NIL => {}
                _ => found.push(self.indicator(term).ok()?),
            }
        }
        Some(found)
    }

    fn indicator(&self, term: Term) -> Result<(Term, usize)> {
        match (self.terms.name(term), self.terms.arguments(term)) {
            ("/", &[name, arity])
                if name.tag() == Tag::Atom
                    && arity.tag() == Tag::SmallInteger
                    && arity.payload() < MOST_ARITY =>
            {
                Ok((name, arity.payload()))
            }
            _ => Err(Fault::new(format!("`{}` does not name a predicate", self.terms.brief(term)))
                .help("write Name/Arity, as in `member/2`")),
        }
    }

    fn path(&self, term: Term) -> Result<String> {
        match term.tag() {
            Tag::Atom | Tag::String => Ok(self.terms.name(term).to_owned()),
            _ => Err(Fault::new(format!("`{}` is not a name", self.terms.brief(term)))
                .help("put it in single quotes")),
        }
    }

    fn import(&mut self, files: Term, span: Span) -> Result<()> {
        let (listed, end) = self.terms.elements(files);
        for file in listed.into_iter().chain((end != atom::NIL).then_some(end)) {
            let (is_library, name) = match (self.terms.name(file), self.terms.arguments(file)) {
                ("library", &[name]) => (true, self.path(name)?),
                _ => (false, self.path(file)?),
            };
            if name.ends_with(".py") {
                return Err(Fault::new("Python modules are not supported")
                    .help("compute the values beforehand, and load them as facts or with csv_load/2"));
            } else if is_library {
                self.import_library(name.trim_end_matches(".pl"))?;
            } else if self.nesting == MOST_NESTED_FILES {
                return Err(Fault::new(format!(
                    "files consult each other more than {MOST_NESTED_FILES} deep"
                )));
            } else if let Some(source) = self.host.consult(&name, span)? {
                self.nesting += 1;
                self.load(&source, USER)?;
                self.nesting -= 1;
            }
        }
        Ok(())
    }

    fn import_library(&mut self, wanted: &str) -> Result<()> {
        let (name, text) = libraries::find(wanted)?;
        if !self.libraries.contains(&name) {
            self.libraries.push(name);
            let source = self.host.sources().add(&format!("library({name})"), text.to_owned())?;
            self.load(&source, LIBRARY)?;
        }
        Ok(())
    }
}

/// Renames the `label/2` and `covariance/3` goals of a directive to the builtins that declare.
fn with_label_declarations(terms: &mut Terms, goal: Term) -> Term {
    let mut built = Vec::new();
    let mut stack = vec![(goal, false)];
    while let Some((goal, arguments_done)) = stack.pop() {
        let mut parts = terms.parts(goal).to_vec();
        match (terms.name(goal), terms.arguments(goal)) {
            (_, arguments) if arguments_done => {
                drop(parts.splice(1.., built.drain(built.len() - arguments.len()..)))
            }
            ("," | ";" | "forall", arguments @ [_, _]) | ("\\+" | "not", arguments @ [_]) => {
                stack.push((goal, true));
                stack.extend(arguments.iter().rev().map(|&argument| (argument, false)));
                continue;
            }
            (name @ "label", [_, _]) | (name @ "covariance", [_, _, _]) => {
                parts[0] = terms.atom(&format!("${name}"))
            }
            _ => parts = vec![goal],
        }
        built.push(terms.compound(&parts));
    }
    built[0]
}
