//! The compiler against enumeration, and its work on formulas that would make a plain search quadratic.

use cpbl_base::Limits;
use cpbl_circuit::{Circuit, Sweep};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::*;

fn formula(variables: usize, clauses: impl IntoIterator<Item = Vec<Literal>>) -> Formula {
    let mut formula = Formula::new(variables);
    clauses.into_iter().for_each(|mut clause| formula.add(&mut clause));
    formula
}

/// The circuit, whose leaf 2v is v and 2v + 1 its negation, and the work that it took.
fn compiled(formula: &Formula, tuning: Tuning) -> (Circuit, u64) {
    let (limits, mut builder) = (Limits::default(), Builder::default());
    let mut meter = limits.stage("testing");
    let variables: Vec<_> = (0..formula.variables()).map(|_| builder.variable(2)).collect();
    let mut root = Node::ZERO;
    if let Some(Split { fixed, components }) = split(formula, &[], &mut meter).unwrap() {
        root = fixed.iter().fold(Node::ONE, |product, it| {
            builder.product(product, builder.leaf(variables[it.variable()], usize::from(!it.is_positive())))
        });
        for component in components {
            let both = |&variable: &usize| [0, 1].map(|value| builder.leaf(variables[variable], value));
            let leaves: Vec<_> = component.variables.iter().map(both).collect();
            let own = compile_with(&component.formula, &leaves, tuning, &mut builder, &mut meter).unwrap();
            root = builder.product(root, own);
        }
    }
    drop(meter);
    (builder.finish(root), limits.work())
}

fn count(circuit: &Circuit) -> f64 {
    Sweep::default().forward(circuit, |_| 1.0)
}

#[test]
fn random_formulas_have_their_weighted_counts_under_any_tuning() {
    let mut satisfiable = 0;
    for seed in 0..3000 {
        let mut random = SmallRng::seed_from_u64(seed);
        let variables = random.random_range(1..=12);
        let (reach, longest) = (random.random_range(2..=12), random.random_range(2..=9));
        let clauses: Vec<Vec<Literal>> = (0..random.random_range(0..=5 * variables))
            .map(|_| {
                let start = random.random_range(0..variables);
                let length = random.random_range(2..=longest);
                let literal =
                    |_| Literal::new((start + random.random_range(0..reach)) % variables, random.random());
                (0..length).map(literal).collect()
            })
            .collect();
        // The sums stay below 2⁵³, so they are exact.
        let weights: Vec<f64> = (0..2 * variables).map(|_| f64::from(random.random_range(1..=9))).collect();
        let bit = |world: usize, variable: usize| world >> variable & 1;
        let is_model = |&world: &usize| {
            clauses.iter().all(|it| it.iter().any(|it| it.is_positive() == (bit(world, it.variable()) == 0)))
        };
        let weight = |world| (0..variables).map(|it| weights[2 * it + bit(world, it)]).product::<f64>();
        let expected: f64 = (0..1 << variables).filter(is_model).map(weight).sum();
        satisfiable += usize::from(expected > 0.0);
        let formula = formula(variables, clauses);
        for _ in 0..6 {
            let mut pick = |options: &[usize]| options[random.random_range(0..options.len())];
            let tuning = Tuning {
                longest_clause: pick(&[3, 4, 16]),
                most_neighbours: pick(&[2, 256, 256, 256]),
                narrow_width: pick(&[0, 2, 4, 16]),
                variables_per_width: pick(&[1, 2, 8]),
                most_implied: pick(&[0, 1, 64]),
                cache_words: pick(&[20, 1 << 20, 1 << 20]),
            };
            let found = Sweep::default().forward(&compiled(&formula, tuning).0, |leaf| weights[leaf]);
            assert_eq!(found, expected, "seed {seed}, {tuning:?}");
        }
    }
    assert!((1500..2900).contains(&satisfiable), "{satisfiable}");
}

#[test]
fn many_clauses_on_few_variables_are_keyed_by_values() {
    // Odd parity on each window of 7 variables, so the first 6 decide the rest.
    let window = |start: usize| {
        let clause =
            move |signs: usize| (0..7).map(|at| Literal::new(start + at, signs >> at & 1 == 0)).collect();
        (0..128usize).filter(|signs| signs.count_ones() % 2 == 0).map(clause)
    };
    assert_eq!(count(&compiled(&formula(46, (0..40).flat_map(window)), Tuning::DEFAULT).0), 64.0);
}

#[test]
fn eight_queens_have_92_places_and_a_small_search() {
    let attacks = |a: usize, b: usize| {
        let (rows, columns) = ((a / 8).abs_diff(b / 8), (a % 8).abs_diff(b % 8));
        rows == 0 || columns == 0 || rows == columns
    };
    let pairs = (0..64).flat_map(|a| (0..a).map(move |b| [a, b])).filter(|&[a, b]| attacks(a, b));
    let rows = (0..8).map(|row| (0..8).map(|column| Literal::new(8 * row + column, true)).collect());
    let clauses = pairs.map(|pair| pair.map(|square| Literal::new(square, false)).to_vec()).chain(rows);
    let (circuit, work) = compiled(&formula(64, clauses), Tuning::DEFAULT);
    assert_eq!(count(&circuit), 92.0);
    assert!(work < 100_000, "{work}");
}

#[test]
fn long_narrow_formulas_take_linear_work() {
    let [holds, fails] = [true, false].map(|sign| move |variable| Literal::new(variable, sign));
    let implications = |n: usize| (1..n).map(move |it| vec![fails(it - 1), holds(it)]);
    let families: [&dyn Fn(usize) -> Vec<Vec<Literal>>; 4] = [
        &|n| implications(n).collect(),
        // A variable in every clause.
        &|n| implications(n - 1).map(|clause| [clause, vec![holds(n - 1)]].concat()).collect(),
        &|n| vec![(0..n).map(holds).collect()],
        // A long clause, beside a chain that takes the variables in another order.
        &|n| {
            let scattered = (1..n).map(|it| vec![fails((it - 1) * 389 % n), holds(it * 389 % n)]);
            scattered.chain([(0..n).map(holds).collect()]).collect()
        },
    ];
    for (number, family) in families.into_iter().enumerate() {
        let [small, large] = [1000, 10_000].map(|n| compiled(&formula(n, family(n)), Tuning::DEFAULT));
        assert!(large.1 < 12 * small.1, "family {number}: {} and {}", small.1, large.1);
        let models = [1001.0, 2f64.powi(999), 2f64.powi(1000), 1000.0][number];
        assert!((count(&small.0) / models - 1.0).abs() < 1e-12, "family {number}");
    }
}

#[test]
fn a_long_grid_is_swept() {
    let edges =
        (0..800).flat_map(|it| [(it % 8 < 7).then_some([it, it + 1]), (it < 792).then_some([it, it + 8])]);
    let grid = formula(800, edges.flatten().map(|edge| edge.map(|it| Literal::new(it, false)).to_vec()));
    let steps = eliminate::eliminate(&grid, 256, &mut Limits::default().stage("testing")).unwrap();
    assert_eq!(steps.iter().map(|step| step.degree).max(), Some(8));
}

#[test]
fn an_empty_clause_or_opposite_units_leave_no_model() {
    let unit = |sign| vec![Literal::new(0, sign)];
    for clauses in [vec![vec![]], vec![unit(true), unit(false)]] {
        assert_eq!(count(&compiled(&formula(2, clauses), Tuning::DEFAULT).0), 0.0);
    }
}
