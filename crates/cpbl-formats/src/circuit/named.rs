//! A circuit that cpbl wrote, whose table names its atoms and labels.

use cpbl_base::{Cause, Fault, HashMap, HashSet, Meter, Result, Span, nearest};
use cpbl_circuit::{Compiled, Event, Part, Variable};
use cpbl_labels::{Beta, Label, ParameterId, Weight};
use cpbl_program::{Grounding, Target};

use super::assembly::{Assembly, event};
use super::atoms::{WRAPPER, unsigned, wrapped};
use super::nnf::{Kind, Nnf};
use super::table::{Parameter, Places, ScaledParameter, Table, Truth};

#[derive(Debug)]
pub struct Named {
    pub nnf: Nnf,
    pub table: Table,
}

/// Where the circuit says whether a literal holds.
enum Place {
    Settled(bool),
    /// By part.
    Events(Vec<(usize, Event)>),
}

/// The part that has each Boolean variable of an atom, and its variable there.
type Homes = HashMap<u32, (usize, Variable)>;

fn damaged(flaw: &str) -> Fault {
    Fault::new(format!("the label table does not fit its circuit: {flaw}")).help("compile the program again")
}

impl Named {
    /// The labels, the atoms, the evidence and the queries as clauses, each with its row.
    pub fn program(&self) -> Vec<(String, Span)> {
        let table = &self.table;
        let declaration = |(label, names): &(Label, Vec<String>)| match label {
            Label::Known(probability) => format!(":- label({}, {probability:?}).\n", names[0]),
            Label::Beta(Beta { alpha, beta }) => {
                format!(":- label({}, beta({alpha:?}, {beta:?})).\n", names[0])
            }
            Label::Dirichlet(alphas) => format!(":- label([{}], dir({alphas:?})).\n", names.join(", ")),
        };
        // The second part of a beta has no name, and is the negation of the first.
        let signed = |(label, part): Parameter| match (&table.labels[label].1[..], part) {
            ([name], 1) => (name, -1.0),
            (names, _) => (&names[part], 1.0),
        };
        let covariance = |&(a, b, value): &(Parameter, Parameter, f64)| {
            let ((a, sign_a), (b, sign_b)) = (signed(a), signed(b));
            format!(":- covariance({a}, {b}, {:?}).\n", sign_a * sign_b * value)
        };
        let fact = |(name, truth): &(String, Truth)| {
            format!(
                "{}{WRAPPER}(({name})).\n",
                if matches!(truth, Truth::Settled(true)) { "" } else { "0.5::" }
            )
        };
        let Places { labels, covariances, evidence, queries } = &table.places;
        let mut clauses: Vec<_> = table.labels.iter().map(declaration).zip(labels.iter().copied()).collect();
        clauses.extend(table.covariances.iter().map(covariance).zip(covariances.iter().copied()));
        clauses.extend(table.atoms.iter().map(|atom| (fact(atom), table.header)));
        for (kind, names, places) in
            [("evidence", &table.evidence, evidence), ("query", &table.queries, queries)]
        {
            let goals = names.iter().map(|name| unsigned(name)).map(|(atom, sign)| wrapped(atom, sign));
            let statements = goals.map(|goal| format!("{kind}({goal}).\n"));
            clauses.extend(statements.zip(places.iter().copied()));
        }
        clauses
    }

    pub fn compiled(&self, grounding: &Grounding, meter: &mut Meter) -> Result<Compiled> {
        let (mut parts, homes) = self.parts(grounding, meter)?;
        let mut atoms = HashMap::<&str, Vec<Truth>>::default();
        self.table.atoms.iter().for_each(|(name, truth)| atoms.entry(name).or_default().push(*truth));
        // If parts overlap, an atom can bear on one that does not know it, unless it was compiled as observable.
        let mut choices = HashSet::default();
        let overlap = !self.table.choices.iter().filter_map(|choice| choice.id).all(|id| choices.insert(id));
        let observables: HashSet<&String> = self.table.observables.iter().collect();
        let place = |&target: &Target, is_observed: bool| {
            let (name, is_positive) = (grounding.unsigned_text(target), target.is_positive);
            let cause = Cause::NotCompiledIn { atom: name.to_string() };
            let Some(truths) = atoms.get(&*name) else {
                let fault =
                    Fault::new(format!("the circuit has no atom `{name}`")).at(target.span, "named here");
                return Err(match nearest(&name, atoms.keys()) {
                    Some(similar) => fault.help(format!("did you mean `{similar}`?")),
                    None => fault.because(cause),
                });
            };
            let mut events = Vec::new();
            for &truth in truths {
                match truth {
                    Truth::Settled(value) => return Ok(Place::Settled(value == is_positive)),
                    Truth::Literal(_) if is_observed && overlap && !observables.contains(&name) => {
                        return Err(Fault::new(format!("this circuit cannot take evidence on `{name}`"))
                            .at(target.span, "observed here")
                            .because(cause));
                    }
                    Truth::Literal(own) => {
                        let &(part, variable) =
                            homes.get(&own.unsigned_abs()).ok_or_else(|| damaged("an atom is in no part"))?;
                        events.push((part, event(variable, (own > 0) == is_positive)));
                    }
                }
            }
            Ok(Place::Events(events))
        };

        let mut compiled = Compiled::default();
        for (position, target) in grounding.queries.iter().enumerate() {
            let (settled, events) = place(target, false)?.split();
            compiled.settled_queries.push(settled);
            events.into_iter().take(1).for_each(|(part, event)| parts[part].queries.push((position, event)));
        }
        for (position, target) in grounding.observables.iter().enumerate() {
            let (settled, events) = place(target, true)?.split();
            compiled.settled_observables.push(settled);
            events.into_iter().for_each(|(part, event)| parts[part].observables.push((position, event)));
        }
        for target in &grounding.evidence {
            let (settled, events) = place(target, true)?.split();
            parts.extend((settled == Some(false)).then(Assembly::without_models));
            for (part, event) in events {
                let Part { circuit, weights, counts_evidence, .. } = &mut parts[part];
                event
                    .leaves(circuit)
                    .filter(|&(_, holds)| !holds)
                    .for_each(|(leaf, _)| weights[leaf] = Weight::known(0.0));
                *counts_evidence |= !overlap;
            }
        }
        parts.iter_mut().for_each(|part| part.counts_evidence |= !overlap && !part.observables.is_empty());
        Ok(Compiled { parts, ..compiled })
    }

    fn parts(&self, grounding: &Grounding, meter: &mut Meter) -> Result<(Vec<Part>, Homes)> {
        let Self { nnf, table } = self;
        let declared: HashMap<String, ParameterId> =
            grounding.label_names().into_iter().map(|(parameter, name)| (name, parameter)).collect();
        // A table of the user's may spell a name in another way.
        let first_part = |(_, names): &(Label, Vec<String>)| {
            declared.get(&names[0]).copied().or_else(|| grounding.names.parameter_named(&names[0]))
        };
        let labels: Vec<ParameterId> = table
            .labels
            .iter()
            .map(first_part)
            .collect::<Option<_>>()
            .ok_or_else(|| damaged("a label is lost"))?;
        let mut outcomes = HashMap::default();
        for (position, choice) in table.choices.iter().enumerate() {
            let nodes = choice
                .outcomes
                .iter()
                .enumerate()
                .filter_map(|(value, outcome)| Some((outcome.0? as usize, (position, value))));
            outcomes.extend(nodes);
        }
        let literals = table
            .atoms
            .iter()
            .filter_map(|(_, truth)| if let Truth::Literal(own) = truth { Some(own) } else { None });
        let indicators: HashSet<u32> = literals.map(|own| own.unsigned_abs()).collect();

        let (mut parts, mut homes) = (Vec::new(), Homes::default());
        for (part, &(root, counts_evidence)) in table.parts.iter().enumerate() {
            let (mut assembly, mut choices) = (Assembly::default(), HashMap::default());
            let root = assembly.copy(nnf, root as usize, meter, |assembly, node| {
                match (outcomes.get(&node), nnf.kinds[node]) {
                    (Some(&(position, value)), _) => {
                        let choice = &table.choices[position];
                        let weight = |&(_, (scale, parameter)): &(_, ScaledParameter)| Weight {
                            scale,
                            parameter: parameter.map(|(label, part)| labels[label] + part),
                        };
                        let add = || {
                            assembly
                                .variable(&choice.outcomes.iter().map(weight).collect::<Vec<_>>(), choice.id)
                        };
                        Ok(Some((*choices.entry(position).or_insert_with(add), value)))
                    }
                    (None, Kind::Literal(own)) if indicators.contains(&own.unsigned_abs()) => {
                        let add = || (part, assembly.variable(&[Weight::known(1.0); 2], None));
                        let &mut (home, variable) = homes.entry(own.unsigned_abs()).or_insert_with(add);
                        (home == part)
                            .then_some(Some((variable, usize::from(own < 0))))
                            .ok_or_else(|| damaged("two parts share a variable"))
                    }
                    (None, Kind::Literal(_)) => {
                        Err(damaged("a literal has no row").at(nnf.spans[node], "this one"))
                    }
                    (None, _) => Ok(None),
                }
            })?;
            parts.push(assembly.finish(root, counts_evidence));
        }
        Ok((parts, homes))
    }
}

impl Place {
    fn split(self) -> (Option<bool>, Vec<(usize, Event)>) {
        match self {
            Place::Settled(value) => (Some(value), Vec::new()),
            Place::Events(events) => (None, events),
        }
    }
}
