//! Small random programs, each with its own plain description for the enumeration to read.

use std::fmt::Write;

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use crate::worlds::Random;
use crate::worlds::labels::{CERTAIN, KINDS, Labels, Outcome};

const MOST_WORLDS: usize = 1500;

pub type Literal = (usize, bool);

/// A certain clause has one outcome.
pub struct Clause {
    pub heads: Vec<usize>,
    pub outcomes: Vec<Outcome>,
    /// Alternatives, each a conjunction.
    pub bodies: Vec<Vec<Literal>>,
    pub is_decision: bool,
}

pub struct Generated {
    pub text: String,
    /// The stratum of each atom.
    pub strata: Vec<usize>,
    pub clauses: Vec<Clause>,
    pub labels: Labels,
    pub queries: Vec<usize>,
    pub evidence: Vec<Literal>,
    has_decisions: bool,
    lines: Vec<String>,
    random: Random,
}

pub fn name(atom: usize) -> String {
    format!("p{}({atom})", atom % 3)
}

impl Generated {
    pub fn new(seed: u64) -> Self {
        Self::generate(seed, false)
    }

    /// About half of its uncertain clauses are decisions, whose outcomes weigh 1.
    pub fn with_decisions(seed: u64) -> Self {
        Self::generate(seed, true)
    }

    fn generate(seed: u64, has_decisions: bool) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let (labels, (strata, clauses, queries, evidence, lines)) =
            (Labels::new(&mut random), Default::default());
        let text = format!(":- unknown(fail).\n{}", labels.declarations);
        let mut it = Self { text, strata, clauses, labels, queries, evidence, has_decisions, lines, random };
        for _ in 0..it.random.random_range(0..4) {
            let fact = it.atoms(1);
            it.clause(&fact, vec![vec![]], 1.0);
        }
        for _ in 0..it.random.random_range(1..4) {
            let common = [Self::tangle, Self::graph];
            let shapes =
                [&common[..], &common, &[Self::counter, Self::table, Self::switches, Self::gate]].concat();
            shapes.choose(&mut it.random).unwrap()(&mut it);
        }
        let mut atoms: Vec<usize> = (0..it.strata.len()).collect();
        atoms.shuffle(&mut it.random);
        let query_count = *[1, 1, 2, 4, 100].choose(&mut it.random).unwrap();
        it.queries = atoms.iter().copied().take(query_count).collect();
        for _ in 0..it.random.random_range(0..4) {
            it.evidence.push((*atoms.choose(&mut it.random).unwrap(), it.random.random()));
        }
        it.lines.shuffle(&mut it.random);
        it.text += &it.lines.join("\n");
        it.queries.iter().for_each(|&atom| write!(it.text, "\nquery({}).", name(atom)).unwrap());
        it
    }

    pub fn text_with_evidence(&self) -> String {
        self.evidence.iter().fold(self.text.clone(), |text, &(atom, value)| {
            format!("{text}\nevidence({}, {value}).", name(atom))
        })
    }

    /// The same program with its evidence, but each uncertain clause reads facts of its own, which are queries.
    pub fn text_with_outcomes_asked(&self) -> String {
        let rewrite = |(number, line): (usize, &str)| {
            let Some((heads, body)) = line.split_once(" :- ").filter(|it| it.0.contains("::")) else {
                return format!("{line}\n");
            };
            let (mut facts, mut rules) = (Vec::new(), String::new());
            for (position, (label, head)) in
                heads.split("; ").filter_map(|it| it.split_once("::")).enumerate()
            {
                let fact = format!("drawn({number},{position})");
                facts.push(format!("{label}::{fact}"));
                writeln!(rules, "{head} :- {fact}, ({}). query({fact}).", body.trim_end_matches('.'))
                    .unwrap();
            }
            format!("{}.\n{rules}", facts.join("; "))
        };
        self.text_with_evidence().lines().enumerate().map(rewrite).collect()
    }

    /// New atoms, in a stratum of their own.
    fn atoms(&mut self, count: usize) -> Vec<usize> {
        let first = self.strata.len();
        self.strata.resize(first + count, first);
        (first..first + count).collect()
    }

    fn literals_below(&mut self, first: usize, most: usize) -> Vec<Literal> {
        let count = if first == 0 { 0 } else { self.random.random_range(0..=most) };
        (0..count).map(|_| (self.random.random_range(0..first), self.random.random_bool(0.65))).collect()
    }

    /// Adds a clause that is uncertain with the given chance, as long as the worlds stay few.
    fn clause(&mut self, heads: &[usize], bodies: Vec<Vec<Literal>>, uncertain: f64) {
        let kind = self.random.random_range(0..KINDS);
        self.labelled_clause(heads, bodies, uncertain, kind);
    }

    fn labelled_clause(&mut self, heads: &[usize], bodies: Vec<Vec<Literal>>, uncertain: f64, kind: usize) {
        let worlds: usize = self.clauses.iter().map(|clause| clause.outcomes.len()).product();
        let (head, outcomes) = if worlds * (heads.len() + 1) > MOST_WORLDS
            || !self.random.random_bool(uncertain)
        {
            (name(heads[0]), vec![CERTAIN])
        } else if self.has_decisions && self.random.random() {
            let taken = (0..heads.len()).map(Some).chain((heads.len() == 1).then_some(None));
            let written: Vec<_> = heads.iter().map(|&head| format!("?::{}", name(head))).collect();
            (written.join("; "), taken.map(|head| Outcome { head, ..CERTAIN }).collect())
        } else {
            let (labels, outcomes) = self.labels.draw(heads.len(), kind, &mut self.random);
            let labelled = labels.iter().zip(heads).map(|(label, &head)| format!("{label}::{}", name(head)));
            (labelled.collect::<Vec<_>>().join("; "), outcomes)
        };
        let literal =
            |&(atom, positive): &Literal| format!("{}{}", if positive { "" } else { "\\+" }, name(atom));
        let body = |body: &Vec<Literal>| {
            if body.is_empty() {
                "true".into()
            } else {
                body.iter().map(literal).collect::<Vec<_>>().join(", ")
            }
        };
        self.lines.push(format!("{head} :- {}.", bodies.iter().map(body).collect::<Vec<_>>().join(" ; ")));
        self.clauses.push(Clause {
            heads: heads.to_vec(),
            outcomes,
            bodies,
            is_decision: head.starts_with('?'),
        });
    }

    /// Anything goes: cycles with any number of atoms in a body, disjunctions, long bodies.
    fn tangle(&mut self) {
        let count = self.random.random_range(1..7);
        let (atoms, most_inside) = (self.atoms(count), self.random.random_range(0..4));
        for _ in 0..self.random.random_range(count..3 * count + 1) {
            let heads: Vec<usize> = (0..*[1, 1, 1, 2, 3].choose(&mut self.random).unwrap())
                .map(|_| *atoms.choose(&mut self.random).unwrap())
                .collect();
            let (alternatives, most_below) =
                (self.random.random_range(1..3), *[1, 2, 2, 8].choose(&mut self.random).unwrap());
            let body = |_| {
                let mut body = self.literals_below(atoms[0], most_below);
                body.extend(
                    (0..self.random.random_range(0..=most_inside))
                        .map(|_| (*atoms.choose(&mut self.random).unwrap(), true)),
                );
                body
            };
            let bodies: Vec<Vec<Literal>> = (0..alternatives).map(body).collect();
            self.clause(&heads, bodies.clone(), if bodies.iter().any(Vec::is_empty) { 1.0 } else { 0.4 });
        }
    }

    /// Reachability, with arcs that are mostly matched by an opposite one with the same label.
    fn graph(&mut self) {
        let (size, first) = (self.random.random_range(3..8), self.strata.len());
        let coins = self.atoms(4);
        coins.iter().for_each(|&coin| self.labelled_clause(&[coin], vec![vec![]], 1.0, 0));
        let nodes = self.atoms(size);
        for &source in &nodes[..self.random.random_range(1..3)] {
            self.clause(&[source], vec![vec![]], 0.9);
        }
        for _ in 0..self.random.random_range(size..2 * size) {
            let [from, to] = [(); 2].map(|()| *nodes.choose(&mut self.random).unwrap());
            let (style, kind, guard) = (
                self.random.random_range(0..6),
                self.random.random_range(0..4),
                self.literals_below(first, 1),
            );
            for (from, to) in [(from, to), (to, from)].into_iter().take(if style == 0 { 1 } else { 2 }) {
                let coin = (style > 2)
                    .then(|| (*coins.choose(&mut self.random).unwrap(), self.random.random_bool(0.8)));
                let body = guard.iter().copied().chain([(from, true)]).chain(coin).collect();
                self.labelled_clause(&[to], vec![body], if style > 2 { 0.0 } else { 0.8 }, kind);
            }
        }
    }

    /// How many of some coins fall true, exactly or at least.
    fn counter(&mut self) {
        let (mut totals, is_exact) = (self.atoms(1), self.random.random());
        self.clause(&totals, vec![vec![]], 0.0);
        for _ in 0..self.random.random_range(2..5) {
            let coin = self.atoms(1);
            self.clause(&coin, vec![vec![]], 1.0);
            let next = self.atoms(totals.len() + 1);
            for (count, &total) in totals.iter().enumerate() {
                self.clause(&[next[count + 1]], vec![vec![(total, true), (coin[0], true)]], 0.0);
                self.clause(
                    &[next[count]],
                    vec![if is_exact { vec![(total, true), (coin[0], false)] } else { vec![(total, true)] }],
                    0.0,
                );
            }
            totals = next;
        }
    }

    /// A step of a chain that has a choice for each state, of which the state before picks one.
    fn switches(&mut self) {
        let before = self.atoms(2);
        self.clause(&before, vec![vec![]], 1.0);
        let rows = [(); 2].map(|()| self.atoms(2));
        let after = self.atoms(2);
        for (&state, row) in before.iter().zip(rows) {
            self.clause(&row, vec![vec![]], 1.0);
            for (&next, &outcome) in after.iter().zip(&row) {
                let guard = if self.random.random_bool(0.9) { state } else { before[0] };
                self.clause(&[next], vec![vec![(guard, true), (outcome, true)]], 0.0);
            }
        }
    }

    /// A gate that sticks if it is broken, and else passes on its input. Now and then its values only look exclusive.
    fn gate(&mut self) {
        let [broken, input, stuck, output] = [1, 2, 2, 2].map(|count| self.atoms(count));
        self.clause(&broken, vec![vec![]], 1.0);
        self.clause(&input, vec![vec![]], 1.0);
        for value in 0..2 {
            let [sticks_if, passes_if] = [0.9, 0.1].map(|odds| (broken[0], self.random.random_bool(odds)));
            if value == 0 {
                self.clause(&stuck, vec![vec![sticks_if]], 1.0);
            }
            self.clause(
                &[output[value]],
                vec![vec![(stuck[value], true)], vec![passes_if, (input[value], true)]],
                0.0,
            );
        }
    }

    /// A node of a Bayesian network: one row for each value of its parents.
    fn table(&mut self) {
        let parents = self.literals_below(self.strata.len(), 2);
        let states = self.atoms(3);
        for row in 0..1 << parents.len() {
            let body =
                parents.iter().enumerate().map(|(bit, &(atom, _))| (atom, row >> bit & 1 == 1)).collect();
            let skipped = self.random.random_range(0..3);
            self.clause(&states[skipped..], vec![body], if skipped == 2 { 0.0 } else { 1.0 });
        }
    }
}
