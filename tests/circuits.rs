//! Circuits and CNFs: those of other tools against enumeration, and ours against their programs.

use std::fmt::Write;

use approx::assert_relative_eq;
use cpbl::{Answers, Data, ErrorKind, Method, Program, Question};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use crate::support::{cpbl_in, folder, programs, root};

const VARIABLES: usize = 6;
/// The first four variables have these betas. The others weigh 1 for both signs.
const BETAS: [(f64, f64); 4] = [(2.0, 18.0), (2.0, 8.0), (3.5, 1.5), (4.0, 4.0)];

fn answer(program: Program) -> Answers {
    program.compile().unwrap().answer(&Question::new()).unwrap()
}

#[track_caller]
fn assert_same(found: &Answers, expected: &Answers) {
    assert_eq!(found.queries().len(), expected.queries().len());
    for expected in expected.queries() {
        let found = found.get(expected.atom()).unwrap();
        assert_relative_eq!(found.mean(), expected.mean(), epsilon = 1e-14, max_relative = 1e-11);
        assert_relative_eq!(found.variance(), expected.variance(), epsilon = 1e-14, max_relative = 1e-9);
    }
    assert_relative_eq!(
        found.evidence_log_probability(),
        expected.evidence_log_probability(),
        epsilon = 1e-10
    );
}

fn holds(world: usize, literal: i32) -> bool {
    (world >> (literal.abs() - 1) & 1 == 1) == (literal > 0)
}

fn count(clauses: &[Vec<i32>], also: &[i32], means: &[f64]) -> f64 {
    let is_model = |&world: &usize| {
        clauses.iter().all(|clause| clause.iter().any(|&it| holds(world, it)))
            && also.iter().all(|&it| holds(world, it))
    };
    let weight = |world: usize| {
        (1..).zip(means).map(|(it, mean)| if holds(world, it) { *mean } else { 1.0 - mean }).product::<f64>()
    };
    (0..1 << VARIABLES).filter(is_model).map(weight).sum()
}

/// A decision tree that skips the variables which no longer matter, so it is not smooth.
#[derive(Default)]
struct Tree {
    /// The variable, and the nodes for true and for false. Nodes 0 and 1 are the constants.
    decisions: Vec<(i32, usize, usize)>,
}

impl Tree {
    fn grow(&mut self, clauses: &[Vec<i32>]) -> usize {
        if clauses.is_empty() || clauses.iter().any(Vec::is_empty) {
            return usize::from(clauses.is_empty());
        }
        let variable = clauses[0][0].abs();
        let [high, low] = [variable, -variable].map(|literal| {
            let open = clauses.iter().filter(|clause| !clause.contains(&literal));
            self.grow(
                &open
                    .map(|clause| clause.iter().copied().filter(|&it| it != -literal).collect())
                    .collect::<Vec<_>>(),
            )
        });
        self.decisions.push((variable, high, low));
        self.decisions.len() + 1
    }

    fn files(&self) -> [(&'static str, String); 3] {
        let size = self.decisions.len();
        let mut c2d = format!("nnf {} 0 {VARIABLES}\nO 0 0\nA 0\n", 2 + 5 * size);
        let mut sdd = format!("c a comment\nsdd {}\nF 0\nT 1\n", 2 + 3 * size);
        let mut d4 = format!("o 100 0\nf 1 0\nt 2 0\n100 1 0\n100 {} 0\n", size + 2);
        for (node, &(variable, high, low)) in (2..).zip(&self.decisions) {
            let line = |node: usize| if node < 2 { node } else { 5 * node - 4 };
            let first = line(node) - 4;
            let (a, b) = (line(high), line(low));
            writeln!(c2d, "L {variable}\nL -{variable}\nA 2 {first} {a}\nA 2 {} {b}", first + 1).unwrap();
            writeln!(c2d, "O {variable} 2 {} {}", first + 2, first + 3).unwrap();
            let (yes, no) = (1000 + node, 2000 + node);
            writeln!(sdd, "L {yes} 0 {variable}\nL {no} 0 -{variable}\nD {node} 1 2 {yes} {high} {no} {low}")
                .unwrap();
            writeln!(d4, "o {0} 0\n{0} {1} {variable} 0\n{0} {2} -{variable} 0", node + 1, high + 1, low + 1)
                .unwrap();
        }
        [("c2d.nnf", c2d), ("a.sdd", sdd), ("d4.nnf", d4)]
    }
}

#[test]
fn every_format_gives_the_weighted_count_of_a_random_formula() {
    let table: String =
        (1..).zip(BETAS).map(|(variable, (alpha, beta))| format!("{variable},{alpha},{beta}\n")).collect();
    let means = BETAS.map(|(alpha, beta)| alpha / (alpha + beta));
    let mut compared = 0;
    for seed in 0..40 {
        let mut random = SmallRng::seed_from_u64(seed);
        let mut literal = || random.random_range(1..=VARIABLES as i32) * if random.random() { 1 } else { -1 };
        let seen = literal();
        let mut clauses: Vec<Vec<i32>> =
            (0..2 + seed % 9).map(|size| (0..2 + size % 2).map(|_| literal()).collect()).collect();
        // Without a count in its header, a file must name its last variable.
        clauses.insert(0, vec![VARIABLES as i32, 1]);
        let total = count(&clauses, &[seen], &means);
        if total == 0.0 {
            continue;
        }
        let lines: String = clauses
            .iter()
            .map(|clause| clause.iter().map(|it| format!("{it} ")).collect::<String>() + "0\n")
            .collect();
        let mut tree = Tree::default();
        tree.grow(&clauses);
        let cnf = ("a.cnf", format!("p cnf {VARIABLES} {}\n{lines}", clauses.len()));
        for (name, text) in tree.files().into_iter().chain([cnf]) {
            let program = Program::new()
                .text(name, &text)
                .label_text("labels.csv", format!("label,alpha,beta\n{table}"));
            let program = program.evidence(&seen.to_string(), true);
            let answers = answer(program.clone());
            assert!(answers.warnings().iter().all(|it| !it.to_string().contains("deterministic")));
            assert_relative_eq!(answers.evidence_probability(), total, max_relative = 1e-12);
            for query in 1..=VARIABLES as i32 {
                let ratio =
                    |means: &[f64]| count(&clauses, &[seen, query], means) / count(&clauses, &[seen], means);
                let term = |at: usize| {
                    let [up, down] = [1e-6, -1e-6].map(|step| {
                        ratio(&[0, 1, 2, 3].map(|i| means[i] + if i == at { step } else { 0.0 }))
                    });
                    ((up - down) / 2e-6).powi(2) * means[at] * (1.0 - means[at])
                        / (BETAS[at].0 + BETAS[at].1 + 1.0)
                };
                // Asking for one variable leaves the circuit unsmoothed in the others.
                let alone = answer(program.clone().query(&query.to_string()));
                for found in [answers.get(&query.to_string()).unwrap(), &alone.queries()[0]] {
                    assert_relative_eq!(found.mean(), ratio(&means), epsilon = 1e-12);
                    assert_relative_eq!(found.variance(), (0..4).map(term).sum::<f64>(), epsilon = 1e-9);
                }
            }
            let saved = program.compile().unwrap().to_nnf().unwrap();
            assert_same(&answer(Program::new().text("saved.nnf", saved)), &answers);
            compared += 1;
        }
    }
    assert!(compared > 100);
}

#[test]
fn a_cnf_may_state_weights_and_count_beyond_the_range_of_a_float() {
    let weighted = "p cnf 3 1\nc p weight 1 0.3 0\nc p weight 2 2 0\nc p weight -2 1/2 0\n1\n2 0\n%\n0\n";
    let answers = answer(Program::new().text("a.cnf", weighted));
    assert_relative_eq!(answers.evidence_probability(), 2.0 * (0.3 * 2.5 + 0.7 * 2.0), max_relative = 1e-12);
    assert_relative_eq!(answers.get("1").unwrap().mean(), 0.75 / 2.15, max_relative = 1e-12);
    for (name, text) in [("a.cnf", "p cnf 3000 0"), ("a.nnf", "nnf 1 0 3000\nA 0")] {
        let answers = answer(Program::new().text(name, text).query("7"));
        assert_relative_eq!(answers.evidence_log_probability(), 3000.0 * 2f64.ln(), max_relative = 1e-12);
    }
}

#[test]
fn a_cnf_may_end_without_its_zero_and_show_every_variable() {
    let answers =
        answer(Program::new().text("a.cnf", "p cnf 3 2\nc p show 1 2 0\nc p show 3 0\n1 2 0 -1\n3"));
    assert_relative_eq!(answers.evidence_probability(), 4.0, max_relative = 1e-12);
    assert_eq!(answers.warnings()[0].to_string(), "the last clause does not end in 0");
}

#[test]
fn a_cnf_has_a_part_for_each_component_and_takes_observations_in_any() {
    // 1 is fixed by a weight and 2 by 1. That leaves 3 ∨ 4, 5 ∨ 6 and 7.
    let text = "p cnf 7 3\nc p weight 1 3 0\nc p weight -1 0 0\n-1 2 0\n-2 3 4 0\n5 6 0";
    let program = Program::new().text("a.cnf", text).query("-2").query("3").query("7");
    let model = program.observable("2").observable("4").observable("5").compile().unwrap();
    assert!(model.stages().iter().any(|stage| stage.to_string().contains(" 3 circuits")));
    let answers = model.answer(&Question::new().observe("4", true).observe("5", false)).unwrap();
    assert_eq!(Vec::from_iter(answers.queries().iter().map(|it| it.mean())), [0.0, 0.5, 0.5]);
    assert_relative_eq!(answers.evidence_probability(), 3.0 * 2.0 * 2.0, max_relative = 1e-12);
    assert!(model.answer(&Question::new().observe("2", false)).is_err());
}

#[test]
fn only_the_observations_that_break_a_cnf_are_named() {
    let program = Program::new().text("a.cnf", "p cnf 3 1\n1 2 0").evidence("-1", true).evidence("3", true);
    let error = program.evidence("2", false).compile().unwrap().answer(&Question::new()).unwrap_err();
    assert_eq!(error.to_string(), r"the evidence is impossible: `\+1` and `\+2` hold together in no world");
}

#[test]
fn a_tiny_weight_keeps_its_digits_for_either_sign() {
    for sign in [1, -1] {
        let text = format!("p cnf 2 1\nc p weight {sign} 1e-20 0\nc p weight {} 1 0\n{sign} 2 0", -sign);
        let answers = answer(Program::new().text("a.cnf", text).query("-2"));
        assert_relative_eq!(answers.queries()[0].mean(), 1e-20, epsilon = 0.0, max_relative = 1e-12);
    }
}

#[test]
fn an_overlap_too_rare_to_sample_gets_a_warning() {
    // x1 ∧ … ∧ x40, or x41 ∧ … ∧ x80. A random model of one is a model of the other once in 2⁴⁰.
    let literals: String = (1..=80).map(|variable| format!("L {variable}\n")).collect();
    let half = |first: usize| (first..first + 40).map(|node| format!(" {node}")).collect::<String>();
    let text = format!("nnf 83 82 80\n{literals}A 40{}\nA 40{}\nO 0 2 80 81", half(0), half(40));
    let model = Program::new().text("a.nnf", &text).compile().unwrap();
    assert!(model.warnings()[0].to_string().contains("could not be proved deterministic"));
    assert_eq!(model.warnings()[0].location(), Some(("a.nnf", 84, 1)));
    let decided = Program::new().text("a.nnf", text.replace("L 41\n", "L -7\n"));
    assert!(decided.compile().unwrap().warnings().is_empty());
}

#[test]
fn primes_that_share_no_literal_are_proved_to_be_exclusive() {
    // (x1 ↔ x2) ∧ x3, or (x1 ↮ x2) ∧ x4.
    let text = "sdd 9\nL 1 0 1\nL 2 0 -1\nL 3 2 2\nL 4 2 -2\nL 5 4 3\nL 6 6 4
                D 7 1 2 1 3 2 4\nD 8 1 2 1 4 2 3\nD 0 3 2 7 5 8 6";
    let answers = answer(Program::new().text("a.sdd", text));
    assert!(answers.warnings().is_empty());
    assert_relative_eq!(answers.get("3").unwrap().mean(), 0.75, max_relative = 1e-12);
}

#[test]
fn an_atom_with_variables_is_not_saved() {
    let model = Program::new().text("a.pl", "0.5::a(1).  a(_).  query(a(_)).").compile().unwrap();
    assert!(model.to_nnf().unwrap_err().to_string().contains("has variables"));
}

const TANGLED: &str = r"
    :- label(coin, beta(2, 3)).  :- label(other, beta(4, 1)).  :- covariance(coin, other, 0.01).
    :- label([x, y, z], dir([6, 3, 1])).  :- label([u, v], dir([2, 5])).  :- label(fixed, 0.25).
    coin::a(1).  coin::a(2).  other::b.  fixed::c.  v::d.  beta(1, 2)::'it''s'.
    x::sky(sun); y::sky(rain) :- a(1).
    0.2::sky(fog); dir(3)::sky(sun); dir(1)::sky(rain) :- \+a(1).
    wet :- sky(rain), a(2).  wet :- b, c, d.  seen :- wet ; 'it''s'.  always.
    evidence(seen).  evidence(sky(fog), false).
    query(a(_)).  query(sky(_)).  query(\+wet).  query(always).  query((b, d)).  query(1 > 2).";

#[test]
fn a_saved_circuit_gives_its_programs_answers() {
    let files = programs().into_iter().map(|name| root().join(format!("programs/{name}.pl")));
    let files = files.map(|path| Program::new().file(path));
    let network = Program::new().file(root().join("programs/orchard.bif")).strength(9.0);
    for program in files.chain([network, Program::new().text("tangled.pl", TANGLED)]) {
        let (expected, saved) = (answer(program.clone()), program.compile().unwrap().to_nnf().unwrap());
        let model = Program::new().text("saved.nnf", saved.replace('\n', "\r\n")).compile().unwrap();
        for method in [Method::Cpb, Method::CpbMatrix] {
            assert_same(&model.answer(&Question::new().method(method)).unwrap(), &expected);
        }
        assert_same(&answer(Program::new().text("again.nnf", model.to_nnf().unwrap())), &expected);
    }
}

#[test]
fn a_saved_circuit_takes_new_evidence_queries_and_labels() {
    let program = Program::new().text("tangled.pl", TANGLED);
    let saved = Program::new()
        .text("saved.nnf", program.clone().observable("c").compile().unwrap().to_nnf().unwrap());
    let changes: [fn(Program) -> Program; 3] = [
        |program| program.evidence("a( 2 )", false).evidence("c", true),
        |program| program.query("c").query("\\+a(1)").evidence("wet", true),
        |program| program.label_text("new.csv", "label,alpha,beta\ncoin,3,3\nfixed,1,4"),
    ];
    for change in changes {
        assert_same(&answer(change(saved.clone())), &answer(change(program.clone())));
    }
    let observing = saved.clone().observable("c").compile().unwrap();
    assert_same(
        &observing.answer(&Question::new().observe("c", false)).unwrap(),
        &answer(program.evidence("c", false)),
    );
    assert!(saved.clone().query("b").compile().unwrap_err().to_string().contains("no atom `b`"));
    let denied = saved.evidence("seen", false).compile().unwrap().answer(&Question::new());
    assert_eq!(denied.unwrap_err().kind(), ErrorKind::ImpossibleEvidence);
}

#[test]
fn a_saved_circuit_answers_a_table_of_cases() {
    let cases = "id,Leaves,Season\na,fallen,\nb,green,dry\n";
    let folder = folder(&[("a.bif", include_str!("../programs/orchard.bif")), ("cases.csv", cases)]);
    let run = |line: &str| cpbl_in(folder.path(), &line.split(' ').collect::<Vec<_>>(), "");
    let saving =
        run("compile a.bif --strength 9 --query Sick=yes --observable Leaves --observable Season -o a.nnf");
    assert_eq!(saving.code, 0, "{}", saving.stderr);
    let means = |line: &str| -> Vec<f64> {
        let rows = run(&format!("{line} --cases cases.csv --format json")).stdout;
        let rows = rows.lines().map(|row| serde_json::from_str::<serde_json::Value>(row).unwrap());
        rows.map(|row| row["queries"][0]["mean"].as_f64().unwrap()).collect()
    };
    for found in [means("run a.nnf"), means("run a.bif --query Sick=yes")] {
        assert_relative_eq!(found[..], [0.05 / (0.05 + 0.009 + 0.057), 0.0], max_relative = 1e-12);
    }
}

#[test]
fn without_its_table_a_saved_circuit_is_a_weighted_d_dnnf() {
    let program = Program::new().text("tangled.pl", TANGLED);
    let (expected, saved) = (answer(program.clone()), program.compile().unwrap().to_nnf().unwrap());
    let plain = saved.lines().filter(|line| !line.starts_with('c') || line.starts_with("c p "));
    // This way it is checked and smoothed like any other tool's.
    let found = answer(Program::new().text("plain.nnf", plain.collect::<Vec<_>>().join("\n")));
    assert_relative_eq!(found.evidence_probability(), expected.evidence_probability(), max_relative = 1e-12);
    for atom in ["a(1)", "sky(rain)", "sky(sun)"] {
        let variable =
            saved.lines().find_map(|line| line.strip_prefix("c atom ")?.strip_suffix(atom)).unwrap();
        assert_relative_eq!(
            found.get(variable.trim()).unwrap().mean(),
            expected.get(atom).unwrap().mean(),
            max_relative = 1e-12
        );
    }
}

#[test]
fn a_faulty_file_is_refused_at_its_place() {
    for (name, text, line, message) in [
        ("a.nnf", "nnf 4 4 2\nL 1\nL 2\nA 2 0 1\nA 2 2 0", 5, "not decomposable"),
        ("a.nnf", "o 1 0\nt 2 0\n1 2 3 -3 0", 3, "not decomposable"),
        ("a.nnf", "nnf 3 2 2\nL 1\nL 2\nO 0 2 0 1", 4, "not deterministic"),
        ("a.nnf", "nnf 3 2 2\nL 1\nL 2", 1, "promises 3 nodes"),
        ("a.nnf", "nnf 2 1 2\nL 1\nA 1 1", 3, "an earlier node"),
        ("a.nnf", "nnf 1 0 2\nL 3", 2, "only 2 variables"),
        ("a.nnf", "o 1 0\n1 1 0", 1, "its own descendant"),
        ("a.nnf", "o 1 0\no 2 0\nt 3 0\n2 3 1 0", 2, "more than one root"),
        ("a.nnf", "alarm :- burglary.", 1, "not a circuit"),
        ("a.nnf", "nnf 1 0 0\nA 0\nc cpbl table 2", 3, "format 2"),
        ("a.nnf", "nnf 1 0 0\nA 0\nc cpbl table 1\nc end 0", 4, "has changed"),
        ("a.sdd", "sdd 2\nL 1 0 1\nD 0 1 1 1 2", 3, "an earlier node"),
        ("a.cnf", "1 2 0", 1, "needs a header"),
        ("a.cnf", "p cnf 2 2\n1 2 0", 1, "promises 2 clauses"),
        ("a.cnf", "p cnf 2 1\n1 x 0", 2, "expected a literal"),
        ("a.cnf", "p cnf 2 1\nc p show 1 0\n1 0", 2, "projected"),
        ("a.cnf", "p wcnf 2 1\n1 0", 1, "found `wcnf`"),
        ("a.cnf", "p cnf 1 0\nc p weight 1 0.5 0.3 0", 2, "found `0.3`"),
        ("a.cnf", "p cnf 1 0\nc p weight 1 0.5 0 0", 2, "the end of the line"),
        ("a.sdd", "sdd 4\nL 1 0 1\nL 2 2 2\nT 3\nD 0 1 2 1 3 2 3", 5, "not deterministic"),
    ] {
        let error = Program::new().text(name, text).compile().unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
        assert_eq!(error.location().map(|(file, line, _)| (file, line)), Some((name, line)), "{error}");
    }
    for program in [Program::new().text("a.cnf", "p cnf 2 0"), Program::new().text("a.nnf", "nnf 1 0 2\nA 0")]
    {
        let message = |program: Program| program.compile().unwrap_err().to_string();
        assert!(message(program.clone().query("3")).contains("not a variable"));
        assert!(message(program.clone().label_text("a.csv", "label,probability\nx1,0.5")).contains("`x1`"));
        assert!(
            program
                .learn(&Data::text("a.csv", "1\ntrue"))
                .unwrap_err()
                .to_string()
                .contains("needs a program")
        );
        assert!(program.ground().unwrap_err().to_string().contains("needs a program"));
    }
}

#[test]
fn labels_and_evidence_are_shown_in_the_circuits_own_file() {
    let saved = Program::new().text("a.pl", "beta(1, 3)::a.  query(a).").compile().unwrap().to_nnf().unwrap();
    let model = Program::new().text("a.nnf", &saved).compile().unwrap();
    let answers = model.answer(&Question::new().explain(true)).unwrap();
    let label = &answers.queries()[0].explanation().unwrap()[0];
    let row = 1 + saved.lines().position(|line| line.starts_with("c beta")).unwrap();
    assert_eq!((label.location(), label.source()), (("a.nnf", row), "c beta 1 1.0 3.0 p(a)"));

    let model = Program::new().text("a.cnf", "c no model\np cnf 1 2\n1 0\n-1 0").compile().unwrap();
    assert_eq!(model.answer(&Question::new()).unwrap_err().location(), Some(("a.cnf", 2, 1)));
}

#[test]
fn a_table_that_is_cut_short_is_refused() {
    let saved = Program::new().text("tangled.pl", TANGLED).compile().unwrap().to_nnf().unwrap();
    for end in (saved.find("c known").unwrap()..saved.len() - 1).step_by(7) {
        assert!(Program::new().text("cut.nnf", &saved[..end]).compile().is_err());
    }
}

#[test]
fn the_labels_of_a_saved_circuit_can_be_edited_but_its_structure_cannot() {
    let program = Program::new().text("a.pl", "beta(1, 3)::a.  0.25::b.  c :- a ; b.  query(c).");
    let saved = program.compile().unwrap().to_nnf().unwrap();
    let edited = |from, to| Program::new().text("a.nnf", saved.replacen(from, to, 1));
    assert_eq!(answer(edited("1.0 3.0", "3.0 3.0")).queries()[0].mean(), 0.625);
    for (from, to) in [("=0.25", "=0.5"), ("=1:1", "=1:2"), ("c atom ", "c atom -"), ("c part", "c p")] {
        assert!(edited(from, to).compile().unwrap_err().to_string().contains("has changed"), "{from}");
    }
}

#[test]
fn the_picture_of_the_running_example_has_the_papers_moments() {
    let folder = folder(&[("burglary.pl", include_str!("../programs/burglary.pl"))]);
    let run = |arguments: &[&str]| cpbl_in(folder.path(), arguments, "");
    assert_eq!(run(&["compile", "burglary.pl", "-o", "out.dot", "--query", "burglary"]).code, 0);
    let picture = std::fs::read_to_string(folder.path().join("out.dot")).unwrap();
    for part in [r"mean 0.196\nvar 0.009861", r"mean 0.07\nvar 0.00245", "mean 0.3571, variance 0.04706"] {
        assert!(picture.contains(part), "{picture}");
    }
    let line = |start: &str| picture.lines().find(|line| line.contains(start)).unwrap();
    assert!(line("N = ").contains("filled") && !line("D = ").contains("filled"));
    assert!(line("\"¬calls(john)").contains("λ = 0") && line("\"¬calls(john)").contains("peripheries=2"));
    assert_eq!(run(&["compile", "burglary.pl", "-o", "out.png"]).code, 2);
}

#[test]
fn a_circuit_of_overlapping_parts_takes_evidence_only_on_observables() {
    // These queries are much cheaper one by one than together.
    let text =
        "0.2::blends(S, T) :- between(1, 5, S), between(1, 5, T), S < T.  blends(S, T) :- blends(T, S).
        0.45::stocks(C, S) :- between(1, 4, C), between(1, 5, S).
        0.7::team(C, D) :- stocks(C, S), stocks(D, T), C \\= D, blends(S, T).  query(team(_, _)).";
    let program = Program::new().text("test.pl", text);
    let saved = program.clone().observable("stocks(1, 1)").compile().unwrap().to_nnf().unwrap();
    let given = |atom| Program::new().text("test.nnf", &saved).evidence(atom, true);
    assert!(given("team(1, 2)").compile().unwrap_err().to_string().contains("cannot take evidence"));
    assert_same(&answer(given("stocks(1, 1)")), &answer(program.evidence("stocks(1, 1)", true)));
}
