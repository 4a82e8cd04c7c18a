//! DIMACS CNF, which is compiled with its evidence to one part for each component that is asked about.

use cpbl_base::{Fault, Meter, Result, Source, Span};
use cpbl_circuit::{Compiled, Node, Variable};
use cpbl_cnf::{Component, Formula, Literal, Split};
use cpbl_program::{Grounding, Target};

use super::assembly::{Assembly, event};
use super::atoms::{Asked, numbered_literal};
use super::lines::{miscounted, statements};
use super::nnf::check_size;
use super::weights::{Labelled, Stated, labelled};

#[derive(Debug)]
pub struct Cnf {
    pub formula: Formula,
    pub header: Span,
    pub(super) stated: Stated,
    pub warning: Option<Fault>,
}

/// A part under construction.
struct Growing {
    assembly: Assembly,
    root: Node,
}

impl Cnf {
    pub(super) fn read(source: &Source, meter: &mut Meter) -> Result<Cnf> {
        // SATLIB's files end in a line of `%`, and one more.
        let mut lines = statements(source).take_while(|line| line.peek() != Some("%"));
        let first = lines.next();
        let span = first.as_ref().map_or(source.span(0..0), |line| line.span());
        let Some(mut header) = first.and_then(|mut line| line.eat(&["p"]).then_some(line)) else {
            return Err(Fault::new("a CNF needs a header")
                .at(span, "before this")
                .help("write `p cnf VARIABLES CLAUSES`"));
        };
        let dialect = header.word("`cnf`")?;
        if dialect != "cnf" {
            return Err(header.expected("`cnf`").help(
                "write `p cnf`, and give each literal its weight in a line `c p weight LITERAL WEIGHT 0`",
            ));
        }
        let variables = header.number::<u32>("the number of variables")? as usize;
        let promised = header.number("the number of clauses")?;
        check_size(variables, meter)?;
        let (mut formula, mut found, mut clause, mut last) = (Formula::new(variables), 0, Vec::new(), span);
        for mut line in lines.filter(|line| line.peek() != Some("w")) {
            meter.tick(1, || format!("{found} clauses"))?;
            last = line.span();
            while line.peek().is_some() {
                match line.literal_or_zero(variables)? {
                    0 => {
                        formula.add(&mut clause);
                        found += 1;
                    }
                    literal => clause.push(Literal::new(literal.unsigned_abs() as usize - 1, literal > 0)),
                }
            }
        }
        // DIMACS lets the end of the file end the last clause.
        let warning = (!clause.is_empty()).then(|| {
            formula.add(&mut clause);
            found += 1;
            Fault::new("the last clause does not end in 0")
                .at(last, "this one")
                .help("add the 0, unless the file was cut short")
        });
        if found != promised {
            return Err(miscounted("clauses", promised, found, span));
        }
        Ok(Cnf { formula, header: span, stated: Stated::read(source, variables)?, warning })
    }

    /// Its circuits without queries, if just these targets are observed to have these values.
    pub fn given(
        &self,
        grounding: &Grounding,
        observed: impl Iterator<Item = (Target, bool)>,
        meter: &mut Meter,
    ) -> Result<Compiled> {
        let count = self.formula.variables();
        let literal = |(target, value): (Target, bool)| {
            numbered_literal(grounding, target, count).map(|(number, sign)| (number, sign == value))
        };
        let asked = Asked { evidence: observed.map(literal).collect::<Result<_>>()?, ..Asked::default() };
        self.compiled(&labelled(grounding, count)?, &asked, meter)
    }

    pub(super) fn compiled(&self, labels: &Labelled, asked: &Asked, meter: &mut Meter) -> Result<Compiled> {
        let count = self.formula.variables();
        let mut compiled = Compiled {
            parts: Vec::new(),
            settled_queries: vec![Some(false); asked.queries.len()],
            settled_observables: vec![Some(false); asked.observables.len()],
        };
        let Some(Split { fixed, components }) =
            cpbl_cnf::split(&self.formula, &self.units(labels, asked), meter)?
        else {
            compiled.parts.push(Assembly::without_models());
            return Ok(compiled);
        };
        let mut is_asked = vec![false; count];
        asked.queries.iter().for_each(|&(number, _)| is_asked[number - 1] = true);
        // The part and the variable that each of the file's has become. The first part has all that no query is on.
        let (mut parts, mut places) = (vec![Growing::new()], vec![None::<(usize, Variable)>; count]);
        let mut values = vec![None; count];
        for literal in fixed {
            values[literal.variable()] = Some(literal.is_positive());
            let Growing { assembly, root } = &mut parts[0];
            let variable = assembly.numbered(literal.variable() + 1, labels, &self.stated);
            let leaf = assembly.builder.leaf(variable, usize::from(!literal.is_positive()));
            *root = assembly.builder.product(*root, leaf);
        }
        for component in components {
            let has_query = component.variables.iter().any(|&variable| is_asked[variable]);
            parts.extend(has_query.then(Growing::new));
            let part = if has_query { parts.len() - 1 } else { 0 };
            let mut add = |assembly: &mut Assembly, own: usize| {
                places[own].insert((part, assembly.numbered(own + 1, labels, &self.stated))).1
            };
            parts[part].include(&component, &mut add, meter)?;
        }
        compiled.parts = parts.into_iter().map(|it| it.assembly.finish(it.root, true)).collect();
        for (position, &(number, is_positive)) in asked.queries.iter().enumerate() {
            compiled.settled_queries[position] = values[number - 1].map(|value| value == is_positive);
            if let Some((part, variable)) = places[number - 1] {
                compiled.parts[part].queries.push((position, event(variable, is_positive)));
            }
        }
        for (position, &(number, is_positive)) in asked.observables.iter().enumerate() {
            compiled.settled_observables[position] = values[number - 1].map(|value| value == is_positive);
            if let Some((part, variable)) = places[number - 1] {
                compiled.parts[part].observables.push((position, event(variable, is_positive)));
            }
        }
        compiled.parts.retain(|part| part.circuit.leaf_count() > 0);
        Ok(compiled)
    }

    /// The evidence, and the negations of the literals that weigh nothing.
    fn units(&self, labels: &Labelled, asked: &Asked) -> Vec<Literal> {
        let mut units = asked.evidence.clone();
        for number in (1..=self.formula.variables()).filter(|number| !labels.contains_key(number)) {
            let signs = [false, true].into_iter().zip(self.stated.of(number));
            units.extend(signs.filter(|&(_, other)| other == 0.0).map(|(sign, _)| (number, sign)));
        }
        units.into_iter().map(|(number, is_positive)| Literal::new(number - 1, is_positive)).collect()
    }
}

impl Growing {
    fn new() -> Self {
        Self { assembly: Assembly::default(), root: Node::ONE }
    }

    /// Multiplies in the component's circuit. `add` makes the circuit's variable for one of the file's.
    fn include(
        &mut self,
        component: &Component,
        add: &mut impl FnMut(&mut Assembly, usize) -> Variable,
        meter: &mut Meter,
    ) -> Result<()> {
        let Self { assembly, root } = self;
        let both = |&own: &usize| {
            let variable = add(assembly, own);
            [0, 1].map(|value| assembly.builder.leaf(variable, value))
        };
        let leaves: Vec<_> = component.variables.iter().map(both).collect();
        let own = cpbl_cnf::compile(component, &leaves, &mut assembly.builder, meter)?;
        *root = assembly.builder.product(*root, own);
        Ok(())
    }
}
