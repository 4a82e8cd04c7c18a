//! Both forms, on the examples of their pages and against the least model of random programs.

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::table::{Column, Place, Share};

fn atoms(names: &str) -> Vec<Column> {
    names.bytes().map(|name| Column::new((name - b'a').into())).collect()
}

/// Each word is a head and then its body: "cab" is `c :- a, b`.
fn clauses(words: &str) -> Vec<Clause> {
    let clause = |atoms: Vec<Column>| Clause { head: atoms[0], body: atoms[1..].into() };
    words.split(' ').map(atoms).map(clause).collect()
}

/// A row, as far as its cycles go.
#[derive(Default)]
struct Row {
    frontier: Frontier,
    residual: Vec<u64>,
}

/// A frontier on which every atom stays open in both ways.
fn open(atoms: &[Column]) -> Frontier {
    let place = |&atom| Some(Place { atom, heads: Share::ENDLESS, bodies: Share::ENDLESS });
    Frontier { places: atoms.iter().map(place).collect(), facts: Share::ENDLESS }
}

/// The frontier of some clauses among `all`, of which the `asked` atoms are read out.
fn counted(own: &[Clause], all: &[Clause], asked: &[Column]) -> Frontier {
    let share = |has: &dyn Fn(&Clause) -> bool, more: bool| {
        let count = |clauses: &[Clause]| clauses.iter().filter(|it| has(it)).count() as u32;
        Share { absorbed: count(own), all: count(all) + u32::from(more) }
    };
    let place = |atom| {
        let bodies = share(&|it| it.body.contains(&atom), asked.contains(&atom));
        Some(Place { atom, heads: share(&|it| it.head == atom, false), bodies })
    };
    Frontier {
        places: mentioned(own).into_iter().map(place).collect(),
        facts: share(&|it| it.body.is_empty(), false),
    }
}

impl Row {
    fn new(recursion: Recursion, frontier: Frontier, clauses: Vec<Clause>) -> Self {
        Self { residual: recursion.residual(&frontier, clauses), frontier }
    }

    /// The merged row, and whether each asked atom is derived.
    fn merge(
        &self,
        other: &Row,
        recursion: Recursion,
        [leaving, asked, goals]: [Vec<Column>; 3],
        must_be_derived: bool,
    ) -> Option<(Row, Vec<bool>)> {
        let (count, goals) = (asked.len(), &goals);
        let step =
            Step { large: &self.frontier, small: &other.frontier, leaving, asked, goals, must_be_derived };
        let mut row = Row { frontier: step.staying(), residual: Vec::new() };
        let merger = Merger::new(recursion, step, [&other.residual[..]].into_iter());
        let derived = merger.merge(&self.residual, 0, &mut row.residual)?;
        Some((row, (0..count).map(|at| derived >> at & 1 == 1).collect()))
    }
}

fn merged(recursion: Recursion, rows: [(&str, &str); 2], leaving: &str) -> Vec<u64> {
    let [large, small] =
        rows.map(|(frontier, rules)| Row::new(recursion, open(&atoms(frontier)), clauses(rules)));
    large.merge(&small, recursion, [atoms(leaving), vec![], vec![]], false).unwrap().0.residual
}

#[test]
fn a_path_survives_the_atom_that_it_ran_through() {
    let rows = [("abcd", "a cb"), ("cd", "dc")];
    let matrix = |rules| Recursion::Linear.residual(&open(&atoms("abcd")), clauses(rules));
    assert_eq!(merged(Recursion::Linear, rows, ""), matrix("a cb db dc"));
    assert_eq!(merged(Recursion::Linear, rows, "c"), matrix("a db"));
}

#[test]
fn matrices_that_mean_the_same_are_equal() {
    let residual = |rules| merged(Recursion::Linear, [("abc", rules), ("a", "aa")], "");
    assert_eq!(residual("ba cb"), residual("ba cb ca aa"));
    assert_eq!(residual("a ba cb"), residual("a b c ab"));
    assert_ne!(residual("ba cb"), residual("ba ca"));
}

#[test]
fn a_matrix_forgets_what_cannot_change_its_goal() {
    // The goal is d. All of `absorbed` is, and `fired` are those of its rules that hold in the row.
    let residual = |absorbed: &str, rest: &str, fired| {
        let all = clauses(&format!("{absorbed} {rest}"));
        let row = Row::new(Recursion::Linear, counted(&clauses(absorbed), &all, &atoms("d")), clauses(fired));
        row.merge(&Row::default(), Recursion::Linear, [vec![], vec![], atoms("d")], false).unwrap().0.residual
    };
    let same = |absorbed, rest, [a, b]: [&'static str; 2]| {
        residual(absorbed, rest, a) == residual(absorbed, rest, b)
    };
    assert!(same("ba da", "a db", ["da", "da ba"]) && !same("ba da", "a db", ["ba", "da ba"]));
    assert!(same("b d", "db", ["d", "d b"]), "the goal is derived");
    assert!(same("ba ca", "a dc", ["ca", "ca ba"]), "nothing reads b");
    assert!(same("ca cb", "a dc", ["ca", "ca cb"]), "nothing derives b");
    assert!(same("a cb db", "ba bc", ["cb", "db"]), "no fact is left");
    assert!(same("ba cb da", "a ac", ["ba", "ba cb"]), "no rule for the goal is left");
}

#[test]
fn an_atom_that_leaves_is_resolved_away() {
    let found = merged(Recursion::General, [("abx", "a xab"), ("cdx", "cxd")], "x");
    assert_eq!(found, Recursion::General.residual(&open(&[]), clauses("a cbd")));
}

#[test]
fn an_atom_with_many_rules_and_uses_stays_hidden() {
    let rows = [("abcdex", "xa xb xc xd xe"), ("fghijx", "fx gx hx ix jx")];
    let all = Recursion::General.residual(&open(&[]), clauses("xa xb xc xd xe fx gx hx ix jx"));
    assert_eq!(merged(Recursion::General, rows, "x"), all);
}

fn least_model(clauses: &[Clause]) -> Vec<Column> {
    let mut model = Vec::new();
    while let Some(new) =
        clauses.iter().find(|it| !model.contains(&it.head) && it.body.iter().all(|atom| model.contains(atom)))
    {
        model.push(new.head);
    }
    model
}

fn mentioned(clauses: &[Clause]) -> Vec<Column> {
    let mut atoms: Vec<Column> =
        clauses.iter().flat_map(|it| it.body.iter().chain([&it.head])).copied().collect();
    atoms.sort_unstable();
    atoms.dedup();
    atoms
}

/// Joins a row for each clause in a random tree, as a plan might. The `asked` atoms stay to the end.
/// `None` if the row is dropped on the way.
fn absorb(
    recursion: Recursion,
    clauses: &[Clause],
    asked: &[Column],
    must_be_derived: bool,
    random: &mut Xoshiro256PlusPlus,
) -> Option<Vec<bool>> {
    let frontier = |own| if must_be_derived { open(&mentioned(own)) } else { counted(own, clauses, asked) };
    let mut rows: Vec<Row> =
        clauses.chunks(1).map(|it| Row::new(recursion, frontier(it), it.to_vec())).collect();
    rows.push(Row::default());
    loop {
        rows.shuffle(random);
        let (large, small) = (rows.pop().unwrap(), rows.pop().unwrap());
        let is_needed =
            |atom: &Column| rows.iter().any(|row| row.frontier.find(*atom).is_some() || asked.contains(atom));
        let mut leaving: Vec<Column> = large.frontier.atoms().chain(small.frontier.atoms()).collect();
        leaving.retain(|atom| !is_needed(atom));
        leaving.sort_unstable();
        leaving.dedup();
        let (goals, asked) = (asked.to_vec(), if rows.is_empty() { asked.to_vec() } else { vec![] });
        let (row, is_derived) = large.merge(&small, recursion, [leaving, asked, goals], must_be_derived)?;
        if rows.is_empty() {
            assert!(row.residual.is_empty(), "nothing is left of a whole cycle");
            return Some(is_derived);
        }
        rows.push(row);
    }
}

#[test]
fn any_tree_of_merges_finds_the_least_model() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut all_derived = [0, 0];
    for (recursion, longest) in
        [(Recursion::Linear, 1), (Recursion::General, 1), (Recursion::General, 2)].repeat(1000)
    {
        let size = random.random_range(2..14);
        let clause = |number: usize| {
            let length = if number == 0 || number == 20 { 0 } else { random.random_range(1..=longest) };
            let mut atom = || Column::new(random.random_range(0..size));
            Clause { head: atom(), body: (0..length).map(|_| atom()).collect() }
        };
        let clauses: Vec<Clause> = (0..3 * size).map(clause).collect();
        let (model, all) = (least_model(&clauses), mentioned(&clauses));

        let asked = &all[..all.len().min(random.random_range(1..=2))];
        let expected = asked.iter().map(|atom| model.contains(atom)).collect();
        assert_eq!(absorb(recursion, &clauses, asked, false, &mut random), Some(expected), "{clauses:?}");

        let survives = absorb(recursion, &clauses, &[], true, &mut random).is_some();
        assert_eq!(survives, model.len() == all.len(), "{clauses:?}");
        all_derived[usize::from(survives)] += 1;
    }
    assert!(all_derived.iter().all(|&count| count > 500), "{all_derived:?}");
}
