//! Makes the table of each factor, and counts the occurrences of each column.

use std::cmp::Reverse;

use cpbl_base::{HashMap, IndexVec, Ragged};
use cpbl_circuit::{Node, Variable};
use cpbl_program::ChoiceId;
use smallvec::SmallVec;

use super::encoding::{Cycles, Encoding};
use super::outer::Outer;
use super::uses::{Uses, is_symmetric};
use crate::factor::{Cell, Domains, Factor, FactorGraph, Kind, Var};
use crate::part::PartBuilder;
use crate::residual::{Clause, Recursion};
use crate::subproblem::Subproblem;
use crate::table::{Column, ColumnInfo, Destination, Field, Readout, Role, Table, Vertex};

struct Assembler<'a> {
    graph: &'a FactorGraph<'a>,
    domains: &'a Domains,
    encoding: Encoding,
    columns: HashMap<(Var, Role), Column>,
    /// By a variable, and whether the vertex has its outer columns.
    vertices: HashMap<(Var, bool), Vertex>,
    outer: Option<Outer>,
    variables: HashMap<ChoiceId, Variable>,
    uses: Uses,
}

/// The field of each variable of a factor, or `None` for one that has no column.
type Fields = SmallVec<[Option<Field>; 8]>;

pub fn assemble(subproblem: &Subproblem, cycles: Cycles) -> Encoding {
    let (graph, domains) = (&subproblem.whole.graph, &subproblem.whole.domains);
    let longest_body = subproblem.cyclic_rules().map(|rule| rule.body.len()).max();
    let encoding = Encoding {
        tables: IndexVec::with_capacity(subproblem.factors.len() + subproblem.queries.len()),
        scopes: Ragged::default(),
        columns: IndexVec::new(),
        vertex_count: 0,
        outer: HashMap::default(),
        is_constrained: subproblem.most_constrained_work().is_some(),
        cycles,
        recursion: longest_body.map(|atoms| if atoms < 2 { Recursion::Linear } else { Recursion::General }),
        goals: Vec::new(),
        is_symmetric: is_symmetric(subproblem),
        part: PartBuilder::default(),
    };
    let (columns, vertices, variables) = Default::default();
    let outputs =
        if longest_body.is_some() && cycles == Cycles::Derived { subproblem.cycle_outputs() } else { vec![] };
    let uses = Uses::new(subproblem, cycles, &outputs);
    let outer = Outer::new(subproblem);
    let mut assembler = Assembler { graph, domains, encoding, columns, vertices, outer, variables, uses };

    // An indicator follows its variable's last factor, which keeps the tables in topological order.
    let mut indicators: Vec<_> =
        subproblem.target_vars().map(|var| (graph.definition(var).last(), var)).collect();
    indicators.sort_unstable_by_key(|&indicator| Reverse(indicator));
    indicators.dedup();
    for &factor in &subproblem.factors {
        match assembler.encoding.recursion.filter(|_| !graph.is_cpt(factor)) {
            Some(recursion) => assembler.add_cyclic_rules(factor, recursion),
            None => assembler.add_cpt(factor),
        }
        while let Some((_, var)) = indicators.pop_if(|next| next.0 == Some(&factor)) {
            assembler.add_indicator(var);
        }
    }
    debug_assert!(indicators.is_empty(), "a subproblem defines the variables of its targets");

    let is_one_cycle = outputs.iter().all(|&atom| graph.head_for(atom) == graph.head_for(outputs[0]));
    for atom in outputs {
        let cycle = assembler.column(graph.head_for(atom), Role::Cycle);
        let source = assembler.column(atom, Role::Frontier);
        // The readout is one more occurrence, which keeps the atom on the frontier until then.
        assembler.encoding.columns[source].occurrences += 1;
        assembler.add_readout(cycle, source, atom);
        assembler.encoding.goals.extend(is_one_cycle.then_some(source));
    }
    Encoding { vertex_count: assembler.vertices.len(), ..assembler.encoding }
}

impl Assembler<'_> {
    /// Finds a variable's column, or makes it.
    fn column(&mut self, var: Var, role: Role) -> Column {
        if let Some(&column) = self.columns.get(&(var, role)) {
            return column;
        }
        let (values, bits) = match role {
            Role::Value => (self.domains.count(var), (self.graph.sizes[var] - 1).ilog2() + 1),
            Role::Or => (2, 1),
            Role::Frontier | Role::Cycle => (1, 0),
        };
        let next = Vertex::new(self.vertices.len());
        let is_outer = self.outer.as_ref().is_some_and(|outer| outer.has(self.graph, var, role));
        let vertex = *self.vertices.entry((var, is_outer)).or_insert(next);
        if is_outer {
            self.encoding.outer.entry(vertex).or_default();
        }
        let info = ColumnInfo { role, vertex, occurrences: 0, values, bits, readouts: SmallVec::new() };
        let column = self.encoding.columns.push(info);
        self.columns.insert((var, role), column);
        if role == Role::Or {
            self.add_readout(column, column, var);
        }
        column
    }

    /// `None` if the variable has only one value left.
    fn value_column(&mut self, var: Var) -> Option<Column> {
        self.domains.is_open(var).then(|| self.column(var, Role::Value))
    }

    /// When `trigger` is eliminated, `source` will say whether the atom holds.
    fn add_readout(&mut self, trigger: Column, source: Column, atom: Var) {
        let destination = match self.domains.fixed(atom) {
            Some(value) => Destination::Evidence(value),
            None => {
                let value = self.column(atom, Role::Value);
                self.encoding.columns[value].occurrences += 1;
                Destination::Column(value)
            }
        };
        self.encoding.columns[trigger].readouts.push(Readout { source, destination });
    }

    fn empty_table(&self, columns: &[Option<Column>]) -> (Table, Fields) {
        let mut table = Table::default();
        let mut field = |column: Column| table.layout.add(column, self.encoding.columns[column].bits);
        let fields = columns.iter().map(|column| column.map(&mut field)).collect();
        (table, fields)
    }

    fn add_table(&mut self, table: Table, cycle: Option<Column>) {
        let Encoding { tables, scopes, columns, .. } = &mut self.encoding;
        let id = scopes.push(table.columns().chain(cycle));
        scopes[id].sort_unstable();
        scopes[id].iter().for_each(|&column| columns[column].occurrences += 1);
        tables.push(table);
    }

    /// A row for each cell and each value that it can give. Its node sums the outcomes that give that value.
    fn add_cpt(&mut self, cpt: Factor) {
        let (graph, domains, head) = (self.graph, self.domains, self.graph.heads[cpt]);
        let mut columns: SmallVec<[_; 8]> =
            graph.parents[cpt].iter().map(|&var| self.value_column(var)).collect();
        columns.push(match graph.kinds[head] {
            // An OR that must be 0 needs no column, as only the rows that give 0 are made.
            Kind::Or => domains.allows(head, 1).then(|| self.column(head, Role::Or)),
            _ => self.value_column(head),
        });
        let (mut table, fields) = self.empty_table(&columns);
        let mut entries: SmallVec<[(u32, Node); 8]> = SmallVec::new();
        domains.for_each_cell(graph, cpt, |assignment, cell| {
            entries.clear();
            for (outcome, &value) in graph.values(cell).iter().enumerate() {
                if domains.may_give(graph, head, value) {
                    entries.push((value, self.leaf(cell, outcome)));
                }
            }
            entries.sort_unstable();
            for alike in entries.chunk_by(|a, b| a.0 == b.0) {
                let products: SmallVec<[_; 4]> = alike.iter().map(|&(_, leaf)| [leaf, Node::ONE]).collect();
                let values = assignment.iter().copied().chain([alike[0].0]);
                table.push_row(
                    fields.iter().copied().zip(values),
                    &[],
                    self.encoding.part.circuit.sum(&products),
                );
            }
        });
        self.add_table(table, None);
    }

    fn leaf(&mut self, cell: &Cell, outcome: usize) -> Node {
        let Cell::Choice { choice, .. } = *cell else { return Node::ONE };
        let part = &mut self.encoding.part;
        let variable = *self.variables.entry(choice).or_insert_with(|| part.add_choice(self.graph, choice));
        part.circuit.leaf(variable, outcome)
    }

    fn add_indicator(&mut self, var: Var) {
        let column = self.value_column(var);
        let (mut table, fields) = self.empty_table(&[column]);
        let part = &mut self.encoding.part;
        let variable = part.add_indicator(self.graph, var);
        for value in self.domains.values(var) {
            table.push_row([(fields[0], value)], &[], part.circuit.leaf(variable, value as usize));
        }
        if self.outer.as_ref().is_some_and(|outer| outer.is_chosen(var)) {
            self.encoding.outer.insert(self.vertices[&(var, true)], Some(self.encoding.tables.next_idx()));
        }
        self.add_table(table, None);
    }

    /// A row for each value of the rules' condition and each guess of their atoms, whose residual program
    /// is the rules that then fire. The condition's own CPT has the choices, so every node is 1.
    fn add_cyclic_rules(&mut self, factor: Factor, recursion: Recursion) {
        let (graph, domains, is_guessed) =
            (self.graph, self.domains, self.encoding.cycles == Cycles::Guessed);
        let (rules, condition) = (&graph.cyclic_rules[factor], graph.parents[factor].first().copied());
        let atoms = rules[0].atoms();
        let frontier: SmallVec<[Column; 3]> =
            atoms.iter().map(|&atom| self.column(atom, Role::Frontier)).collect();
        let valued = atoms.iter().map(|&atom| is_guessed.then_some(atom)).chain([condition]);
        let columns: SmallVec<[_; 4]> = valued.map(|var| self.value_column(var?)).collect();
        let (mut table, fields) = self.empty_table(&columns);
        table.frontier = self.uses.frontier(rules, atoms.iter().copied().zip(frontier.iter().copied()));

        let place =
            |atom: &Var| atoms.binary_search(atom).expect("the rules of a factor have the same atoms");
        let clause = |head: &Var, body: &[Var]| Clause {
            head: frontier[place(head)],
            body: body.iter().map(|atom| frontier[place(atom)]).collect(),
        };
        // A guess has a bit for each atom. Without guessing, any atom may yet hold, so all the bits are 1.
        let all: u32 = (1 << atoms.len()) - 1;
        let is_allowed =
            |guess: &u32| (0..).zip(&atoms).all(|(at, &atom)| domains.allows(atom, guess >> at & 1));
        let guesses = (0..=all).filter(|guess| if is_guessed { is_allowed(guess) } else { *guess == all });
        let values: SmallVec<[u32; 2]> =
            condition.map_or([0][..].into(), |var| domains.values(var).collect());
        for (value, guess) in
            values.iter().flat_map(|&value| guesses.clone().map(move |guess| (value, guess)))
        {
            let holds = |atom: &Var| guess >> place(atom) & 1 == 1;
            let enabled =
                rules.iter().filter(|rule| rule.condition.is_none_or(|test| graph.passes(test, value)));
            let firing = enabled.filter(|rule| rule.body.iter().all(holds));
            if firing.clone().all(|rule| holds(&rule.head)) {
                // An atom that is guessed false has nothing to prove, so it is written as a fact. No rule that
                // fires reads it.
                let excused = atoms.iter().filter(|atom| !holds(atom)).map(|atom| clause(atom, &[]));
                let clauses = firing.map(|rule| clause(&rule.head, &rule.body)).chain(excused).collect();
                let values = atoms.iter().map(|atom| holds(atom).into()).chain([value]);
                let residual = recursion.residual(&table.frontier, clauses);
                table.push_row(fields.iter().copied().zip(values), &residual, Node::ONE);
            }
        }
        let cycle = (!is_guessed).then(|| self.column(graph.heads[factor], Role::Cycle));
        self.add_table(table, cycle);
    }
}
