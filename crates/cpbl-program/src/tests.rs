//! The passes over rules, on programs small enough to work out by hand or to enumerate.

use crate::{Atom, ChoiceId, Literal, Outcome, Rule, Rules, representatives, settled_atoms};

/// A head, a body in which −2 is the negation of atom 2, and the choice that must fall its first way.
type Written = (usize, Vec<i32>, Option<usize>);

fn literal(number: i32) -> Literal {
    Literal::from(Atom::from_raw(number.unsigned_abs())).signed(number >= 0)
}

/// Collects from these roots. Returns the rules, the new roots, and the old number of each new atom.
fn collect(
    written: &[Written],
    roots: &[i32],
    substitute: impl Fn(Atom) -> Literal,
) -> (Rules, Vec<Literal>, Vec<usize>) {
    let bodies: Vec<Vec<_>> = written.iter().map(|it| it.1.iter().copied().map(literal).collect()).collect();
    let rules_of = |atom: Atom| {
        written.iter().zip(&bodies).filter(move |(it, _)| atom == it.0).map(|(it, body)| Rule {
            body,
            outcome: it.2.map(|choice| Outcome { choice: ChoiceId::new(choice), value: 0 }),
        })
    };
    let mut roots: Vec<_> = roots.iter().copied().map(literal).collect();
    let (rules, originals) = Rules::collect(&mut roots, rules_of, substitute);
    (rules, roots, originals.iter().map(|atom| atom.index()).collect())
}

/// Atoms 1 to `atoms` keep their numbers.
fn program(atoms: i32, written: &[Written]) -> Rules {
    collect(written, &Vec::from_iter(1..=atoms), Literal::from).0
}

fn bodies(rules: &Rules, head: usize) -> Vec<Vec<Literal>> {
    rules.of(Atom::new(head)).map(|rule| rule.body.to_vec()).collect()
}

#[test]
fn collecting_keeps_what_the_roots_reach_and_numbers_it_breadth_first() {
    let written = [(7, vec![5, -3], None), (3, vec![9], None), (5, vec![], Some(0)), (8, vec![7], None)];
    let (rules, roots, originals) = collect(&written, &[-7], Literal::from);
    assert_eq!((roots, originals), (vec![literal(-1)], vec![0, 7, 3, 5, 9]));
    assert_eq!(bodies(&rules, 1), [[literal(-2), literal(3)]]);
    assert_eq!(bodies(&rules, 2), [[literal(4)]]);
    assert!(bodies(&rules, 4).is_empty());
}

#[test]
fn collecting_drops_rules_that_prove_nothing_new() {
    // Atom 3 is replaced by truth, 4 by falsehood and 5 by the negation of 2.
    let substitute = |atom: Atom| match atom.index() {
        3 => Literal::TRUE,
        4 => Literal::FALSE,
        5 => literal(-2),
        _ => atom.into(),
    };
    let written = [vec![2, 3, 2], vec![2, -4], vec![-5], vec![2, 5], vec![4, 6], vec![1, 6]];
    let (rules, _, originals) = collect(&written.map(|body| (1, body, None)), &[1], substitute);
    assert_eq!((bodies(&rules, 1), originals), (vec![vec![literal(2)]], vec![0, 1, 2]));
}

#[test]
fn cycles_agree_with_the_transitive_closure_on_every_signed_graph_of_three_atoms() {
    for code in 0..3usize.pow(9) {
        // Each of the nine arcs is negative, absent or positive.
        let sign =
            |head: usize, read: usize| (code / 3usize.pow(3 * head as u32 + read as u32 - 4) % 3) as i32 - 1;
        let arcs = || {
            (1..=3).flat_map(|head| (1..=3).map(move |read| (head, read))).filter(|&(a, b)| sign(a, b) != 0)
        };
        let rules = program(3, &Vec::from_iter(arcs().map(|(a, b)| (a, vec![sign(a, b) * b as i32], None))));
        let reaches = |a, b| a == b || sign(a, b) != 0 || (1..=3).any(|via| sign(a, via) * sign(via, b) != 0);

        let component =
            |a| Vec::from_iter((1..=3).filter(|&b| reaches(a, b) && reaches(b, a)).map(Atom::new));
        let expected = Vec::from_iter((1..=3).map(component).find(|atoms| atoms.len() > 1));
        assert_eq!(rules.cycles(|_| true), expected, "{rules:?}");

        let cycle = rules.negative_cycle();
        assert_eq!(cycle.is_some(), arcs().any(|(a, b)| sign(a, b) < 0 && reaches(b, a)), "{rules:?}");
        if let Some(steps) = cycle {
            assert!(steps.iter().any(|(_, literal)| !literal.is_positive()));
            for (&(head, read), &(next, _)) in steps.iter().zip(steps.iter().cycle().skip(1)) {
                assert!(read.atom() == next && rules.reads(head).any(|it| it == read), "{steps:?}");
            }
        }
    }
}

#[test]
fn a_cycle_needs_rules_that_count() {
    let rules = program(2, &[(1, vec![2], Some(0)), (2, vec![1], None)]);
    assert_eq!(rules.cycles(|_| true).len(), 1);
    assert!(rules.cycles(|rule| rule.outcome.is_none()).is_empty());
}

#[test]
fn certainty_passes_through_negation_and_stops_at_a_choice() {
    let written = [
        (1, vec![], None),
        (2, vec![-1], Some(0)),
        (3, vec![-2, 1], None),
        (4, vec![3], Some(1)),
        (5, vec![2], None),
        (5, vec![4], None),
        (6, vec![4, 7], None),
    ];
    let values = settled_atoms(&program(7, &written)).unwrap();
    let constants: Vec<_> = values.iter().skip(1).map(|value| value.constant()).collect();
    assert_eq!(constants, [Some(true), Some(false), Some(true), None, None, Some(false), Some(false)]);
    assert_eq!(settled_atoms(&program(2, &[(1, vec![], Some(0)), (2, vec![-1], None)])), None);
}

#[test]
fn twins_are_merged_until_a_difference_reaches_them() {
    // Atoms 1 to 3 and 4 to 6 are two copies of: `a :- b.  b :- a.  b :- c.  0.5::c.`
    let leaders = |second_choice: usize| {
        let copy = |a: usize, choice| {
            let [b, c] = [a + 1, a + 2];
            let rule = |head, read: usize| (head, vec![read as i32], None);
            [rule(a, b), rule(b, a), rule(b, c), (c, vec![], Some(choice))]
        };
        let rules = program(6, &[copy(1, 0), copy(4, second_choice)].concat());
        let leaders =
            representatives(&rules, |atom| Atom::new(atom.index().checked_sub(1).map_or(0, |it| it % 3 + 1)))
                .unwrap();
        Vec::from_iter(leaders.iter().map(|atom| atom.index()))
    };
    assert_eq!(leaders(0), [0, 1, 2, 3, 1, 2, 3]);
    assert_eq!(leaders(1), [0, 1, 2, 3, 4, 5, 6]);
}
