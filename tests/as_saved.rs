//! Tables, CNFs and directives as other tools write them: each is read as it was meant, or else says so.

use approx::assert_relative_eq;
use cpbl::{Data, Program, Question};

use crate::support::{ask, cpbl_in, folder, run};

fn loaded(table: &str) -> (Vec<String>, usize) {
    let program = Program::new().text("a.pl", ":- csv_load('a.csv', row). query(row(_, _)).");
    let answers = program.provide("a.csv", table).compile().unwrap().answer(&Question::new()).unwrap();
    (answers.queries().iter().map(|it| it.atom().into()).collect(), answers.warnings().len())
}

#[test]
fn csv_load_keeps_every_row_under_a_header_and_says_what_it_takes_for_a_title() {
    let rows = vec!["row(1,a)".to_owned(), "row(2,b)".into(), "row(3,c)".into()];
    for header in ["n,p", ",p", "\"\",\"p\"", "\n,p"] {
        assert_eq!(loaded(&format!("{header}\n1,a\n2,b\n3,c\n")), (rows.clone(), 0), "{header}");
    }
    assert_eq!(loaded("Rates of May\nn,p\n1,a\n2,b\n3,c\n"), (rows, 1));
}

#[test]
fn a_guessed_code_page_gets_a_warning_in_every_kind_of_file() {
    let files: [(&str, &[u8]); 6] = [
        ("plain.pl", b"t(_)::a. query(a)."),
        ("guessed.pl", b"0.5::b('\xA3\xF3d\x9F')."),
        ("consults.pl", b":- consult(guessed)."),
        ("labels.csv", b"label,probability,note\nx,0.5,Plze\xF2"),
        ("data.csv", b",a\nPlze\xF2,1"),
        ("guessed.net", b"node A { states = (\xF2 b); } potential (A) { data = (0.5 0.5); }"),
    ];
    let folder = folder(&files);
    for command in [
        "run plain.pl guessed.pl",
        "run plain.pl consults.pl",
        "run plain.pl --labels labels.csv",
        "run plain.pl consults.pl --cases data.csv --query a",
        "run plain.pl --data data.csv",
        "learn plain.pl --data data.csv",
        "sample plain.pl guessed.pl -n 1",
        "convert guessed.net",
    ] {
        let output = cpbl_in(folder.path(), &Vec::from_iter(command.split(' ')), "");
        let expected = if command.contains("--cases") { 2 } else { 1 };
        assert_eq!(
            (output.code, output.stderr.matches("Windows-1252").count()),
            (0, expected),
            "{command}: {}",
            output.stderr
        );
    }
}

#[test]
fn na_is_an_empty_cell_of_a_label_table() {
    let table =
        "\"label\",\"alpha\",\"beta\",\"probability\",\"base_rate\"\n\"x\",2,8,NA,NA\n\"na\",NA,NA,0.35,NA";
    let program = Program::new().text("a.pl", "x::a. na::b. query(a). query(b).").label_text("a.csv", table);
    let answers = program.compile().unwrap().answer(&Question::new()).unwrap();
    assert_eq!(Vec::from_iter(answers.queries().iter().map(|it| it.mean())), [0.2, 0.35]);
}

#[test]
fn examples_may_come_from_r_from_pandas_or_with_observe() {
    for data in [
        "\"a\"\n\"1\",TRUE\n\"2\",TRUE\n\"3\",FALSE",
        "Unnamed: 0,a\n0,1.00\n1,1.00\n2,0.00",
        "observe(a).\n---\nobserve(a).\n---\nobserve(\\+a).",
    ] {
        let learned = Program::new().text("a.pl", "t(_)::a.").learn(&Data::text("data", data)).unwrap();
        assert_eq!(learned.to_string(), "beta(3, 2)::a.\n", "{data}");
    }
}

#[test]
fn each_dialect_of_weights_gives_its_own_count() {
    // The models are those of 1 ∨ 2, each with 3 true and with 3 false.
    let count = |lines: &str| {
        let model = Program::new().text("a.cnf", format!("p cnf 3 1\n{lines}\n1 2 0")).compile();
        model.map(|model| model.answer(&Question::new()).unwrap().evidence_probability())
    };
    for (lines, expected) in [
        ("c weights 0.2 0.8 0.7 0.3 2 0.5", 0.76 * 2.5),
        ("w 1 0.2", 0.6),
        ("w 1 0.2\nw 3 -1.0", 1.2),
        ("w 1 0.2 0\nw -1 0.8 0", 2.4),
        ("c p weight 1 0.2 0", 2.4),
        ("c weights are left out\nc ind 1 2 0\nc ind 3 0", 6.0),
    ] {
        assert_relative_eq!(count(lines).unwrap(), expected, max_relative = 1e-12);
    }
    for (lines, said) in
        [("c ind 1 2 0", "projected"), ("c weights 1 1 1 1", "the line ends"), ("w 3 -1\nw 3 0.2", "already")]
    {
        assert!(count(lines).unwrap_err().to_string().contains(said), "{lines}");
    }
}

#[test]
fn a_saved_circuit_tells_a_quoted_number_from_a_variable() {
    let saved = Program::new().text("a.pl", "0.3::'1'. query('1').").compile().unwrap().to_nnf().unwrap();
    let program = Program::new().text("a.nnf", saved).query("\\+'1'");
    let answers = program.compile().unwrap().answer(&Question::new()).unwrap();
    assert_eq!(
        Vec::from_iter(answers.queries().iter().map(|it| (it.atom(), it.mean()))),
        [("'1'", 0.3), ("\\+'1'", 0.7)]
    );
}

#[test]
fn a_dynamic_predicate_is_false_without_clauses() {
    for declaration in
        ["dynamic p/1, q/0", "dynamic((p/1, q/0))", "dynamic [p/1, q/0]", "dynamic(p/1), dynamic(q/0)"]
    {
        let text = format!(
            ":- {declaration}. :- table r/0. :- discontiguous r/0. 0.3::r. r :- p(_) ; q. s :- r, \\+q. query(s)."
        );
        assert_eq!(run(&text).queries()[0].mean(), 0.3, "{declaration}");
    }
    assert_eq!(run("0.3::dynamic. table(dynamic - 1) :- dynamic. query(table(_)).").queries()[0].mean(), 0.3);
}

#[test]
fn only_a_directive_that_is_uncertain_and_does_nothing_is_called_a_test() {
    for (directive, warnings) in [("a, b", 1), ("\\+ (a, b)", 1), ("c", 0), ("a, write('')", 0)] {
        assert_eq!(
            run(&format!("0.5::a. 0.5::b. c. :- {directive}. query(a).")).warnings().len(),
            warnings,
            "{directive}"
        );
    }
}

#[test]
fn what_is_asserted_is_rewritten_learned_from_and_observed_like_any_clause() {
    let text = "t(_)::up(X, Y) :- link(X, Y). path(X, Y) :- up(X, Y). path(X, Y) :- path(X, Z), path(Z, Y).
                :- between(1, 3, X), Y is X + 1, assertz(link(X, Y)). :- assertz((far :- path(1, 4))), assertz(query(far)).";
    let learned = Program::new().text("a.pl", text).learn(&Data::text("a.csv", "far\n1")).unwrap();
    let answers = learned.program().compile().unwrap().answer(&Question::new()).unwrap();
    assert_relative_eq!(answers.queries()[0].mean(), 0.8f64.powi(3), max_relative = 1e-9);
    let asserted = Program::new().text("a.pl", ":- assertz(t(_)::a).").learn(&Data::text("a.csv", "a\n1"));
    assert!(asserted.unwrap_err().to_string().contains("asserted clause cannot be learned"));
}

#[test]
fn what_stays_refused_is_named() {
    for (text, said) in [
        ("0.5::a. :- a, assertz(b).", "under an uncertain goal, here `a`"),
        ("0.5::a. :- \\+a, assertz(b).", "under an uncertain goal"),
        ("0.5::a. add :- a, assertz(b). :- add.", "under an uncertain goal"),
        ("0.5::add :- true, assertz(c). :- add, assertz(b).", "under an uncertain goal"),
        ("0.5::a(1). :- findall(X, a(X), L), assertz(b(L)).", "under an uncertain goal"),
        ("a :- assertz(b). query(a).", "assert or retract is not supported here"),
        (":- findall(X, assertz(b), _).", "assert or retract is not supported here"),
        (":- assertz(X).", "a variable cannot be a head"),
        (":- retract(3).", "not a head"),
        (":- use_module(library(aproblog)).", "use_semiring"),
        (":- use_semiring(a, b, c, d, e).", "use_semiring is not supported"),
        ("beta_t(_, _)::a. query(a).", "beta_t"),
        ("beta_t(2, 3)::a. query(a).", "beta_t"),
        ("0.5::a. b :- subquery(a, _, [], \"symbolic\", \"sdd\"). query(b).", "semiring"),
    ] {
        let error = ask(text, Question::new()).unwrap_err();
        assert!(error.to_string().contains(said) && error.location().is_some(), "{text}: {error}");
    }
}
