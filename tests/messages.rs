//! What a user sees for each mistake.

use std::fmt::Write;

use cpbl::{CaseTable, GroundProgram, Limits, Method, Model, Program, Question};
use miette::Diagnostic;

use crate::support::{commands, cpbl, cpbl_in, folder};

/// One snapshot of several programs, each followed by its message.
#[track_caller]
fn assert_messages(name: &str, code: i32, programs: &[&str]) {
    let mut shown = String::new();
    for program in programs {
        let output = cpbl_in(
            folder(&[("model.pl", program)]).path(),
            &["run", "model.pl", "--recursion-limit", "1000"],
            "",
        );
        assert_eq!(output.code, code, "{program}\n{}", output.stderr);
        assert!(
            output.stderr.contains("model.pl:") || output.stderr.contains("no query"),
            "{}",
            output.stderr
        );
        writeln!(shown, "{}", output.stderr).unwrap();
    }
    insta::assert_snapshot!(name, shown);
}

#[test]
fn syntax() {
    assert_messages(
        "syntax",
        1,
        &[
            "0.3::a\n0.4::b.\nc :- a b.\nd :- f(a, [b).\nquery(c)",
            "a :- b,, c.\nb :- X <= 1.\nc :- Rain(x).\n:- dynamic d/1.",
            "a :- f(). b :- g(x)). c :- h(x..",
            "a(‘x’).\nb('never closed).\n/* nor this",
            "0.3:a.\nRain.\na, b.\n0.5::a; b.\nX = Y.",
            "a(1e999).\nb :- X is 1.e2.",
        ],
    );
}

#[test]
fn unsupported_features() {
    assert_messages(
        "unsupported",
        1,
        &[
            "a :- !. query(a).",
            "a :- (b -> c ; d). query(a).",
            "a :- assertz(b). query(a).",
            "a :- setof(X, b(X), _). query(a).",
            "?::umbrella.",
            "a :- lists:member(1, [1]). query(a).",
            "s:(0.5::a).\na:1/3.",
            "total(sum<X>, Y) :- n(X, Y).\ntotal(sum<X + 1>) :- n(X).",
            "total(sum<X>) :- n(X). query(total(_)).",
            ":- use_module(library(string)).\na :- concat([_], _). query(a).",
            ":- use_module('mine.py').",
            ":- use_module(library(record)).",
            ":- use_module(library(list)).",
        ],
    );
}

#[test]
fn grounding() {
    assert_messages(
        "grounding",
        1,
        &[
            "0.1::burglary.\nalarm :- burglery.\nquery(alarm).",
            "p(1, 2). query(p(1)).",
            "a :- member(1, [1]). query(a).",
            "query(a).",
            "n(1).\n0.5::a(X) :- n(X) ; n(Other).\nb :- a(1).\nquery(b).",
            "0.5::c. p(_) :- c. query(p(_)).",
            "0.9::heater :- \\+cutoff.\n0.7::warm :- heater.\n0.6::cutoff :- warm.\nquery(warm).",
            "a(L) :- findall(X, a(X), L). query(a(_)).",
            "a :- X > 1, X = 2. query(a).",
            "a :- X is 1/0. query(a).",
            "a :- X is log(0). query(a).",
            "a :- X is ten + 1. query(a).",
            "a :- X is 9**(9**9). query(a).",
            ":- use_module(library(lists)).\na :- sum_list([x], _).\nquery(a).",
            "a :- length(_, _). query(a).",
            "a :- G. query(a).",
            "a :- error('bad: ', 1). query(a).",
            "0.5::a. evidence(a, yes).",
            ":- consult(absent).",
        ],
    );
}

#[test]
fn labels() {
    assert_messages(
        "labels",
        1,
        &[
            "30::a. query(a).",
            "beta(0, 3)::a. query(a).",
            "counts(-1, 3)::a. query(a).",
            "w(0.5, 0.4, 0.3, 0.5)::a. query(a).",
            "b(0.4, 0.5)::a. query(a).",
            "0.7::a; 0.6::b. query(a).",
            "beta(2, 3)::a; 0.1::b. query(a).",
            "bta(2, 3)::a. query(a).",
            "P::a. query(a).",
            ":- label(sensor, beta(2, 3)).\nsensr::a. query(a).",
            ":- label(x, 0.1).\n:- label(x, 0.2).",
            ":- label([x, y], dir([1])).",
            ":- label([x, y], dir([1, 1])).\n0.2::a; x::b. query(a).",
            ":- label(x, beta(2, 2)), label(y, beta(2, 2)).\n:- covariance(x, y, 0.2).",
            ":- label(x, b(0.5, 0.1)), label(y, b(0.5, 0.1)), label(z, b(0.5, 0.1)).\n:- covariance(x, y, 0.09).\n:- covariance(x, z, 0.09).\n:- covariance(y, z, -0.09).",
        ],
    );
}

#[test]
fn impossible_evidence() {
    assert_messages(
        "impossible_evidence",
        1,
        &[
            "0.5::rain. 0.5::wind. 0.5::sun.\nwet :- rain.\nevidence(wind).\nevidence(rain).\nevidence(sun).\nevidence(wet, false).\nquery(sun).",
            "0.0::a. evidence(a). query(a).",
        ],
    );
}

#[test]
fn endless_recursion() {
    assert_messages(
        "recursion",
        3,
        &["p(X) :- Y is X + 1, p(Y). query(p(0)).", "n(0). n(Y) :- n(X), Y is X + 1. query(n(_))."],
    );
}

#[test]
fn warnings() {
    assert_messages(
        "warnings",
        0,
        &[
            "0.5::a.",
            "0.5::busy(1). person(1).\nfree(X) :- \\+busy(X), person(X).\nquery(free(_)).",
            "1.3::a. b. query(b).",
            "p(_) :- fail. query(p(_)).",
            "0.5::a. 0.5::b. evidence(a) :- b. query(b).",
            ":- fail.\na. query(a).",
        ],
    );
}

#[test]
fn tables_of_facts() {
    let mut shown = String::new();
    for table in ["name,age\nann,n/a\nbob,7", "name,age\nann,41\nbob,n/a"] {
        let files =
            folder(&[("model.pl", ":- csv_load('rows.csv', row). query(row(_, _))."), ("rows.csv", table)]);
        writeln!(shown, "{}", cpbl_in(files.path(), &["run", "model.pl"], "").stderr).unwrap();
    }
    insta::assert_snapshot!("tables_of_facts", shown);
}

#[test]
fn label_tables() {
    let mut shown = String::new();
    for table in [
        "label,alpha,betta\nx,1,2",
        "name,p\nx,1",
        "label,probability",
        "label,alpha,beta\nx,1,two",
        "label;alpha;beta\nx;1,250;3",
        "label,probability\nx,0,5",
        "label,probability\nx,0.1\nx,0.2",
        "label,probability\nsensr,0.1",
    ] {
        let files =
            folder(&[("model.pl", ":- label(sensor, 0.5). sensor::a. query(a)."), ("labels.csv", table)]);
        writeln!(
            shown,
            "{}",
            cpbl_in(files.path(), &["run", "model.pl", "--labels", "labels.csv"], "").stderr
        )
        .unwrap();
    }
    insta::assert_snapshot!("label_tables", shown);
}

#[test]
fn a_message_is_short_however_long_a_name_in_it() {
    let text = format!(":- consult({}).", "é".repeat(100_000));
    let output = cpbl_in(&std::env::temp_dir(), &["run", "-"], &text);
    assert!(output.code == 1 && output.stderr.contains("cannot read") && output.stderr.len() < 4000);
}

/// The remedies of a diagnostic and of those that are related to it.
fn remedies(diagnostic: &dyn Diagnostic) -> Vec<String> {
    let own = diagnostic.help().map(|help| help.to_string());
    own.into_iter().chain(diagnostic.related().into_iter().flatten().flat_map(remedies)).collect()
}

#[test]
fn the_command_names_a_flag_where_the_library_names_a_method() {
    let coins = "beta(5, 5)::heads(T) :- between(1, 2, T). query(differ).
        differ :- heads(1), \\+heads(2) ; \\+heads(1), heads(2).";
    for (text, flag, method, count) in [
        ("up(N) :- M is N + 1, up(M). query(up(0)).", "--recursion-limit", "`Limits::recursion`", 1),
        ("unknown::a. query(a).", "--labels", "`Program::label_file`", 1),
        ("?::a.", "`cpbl decide`", "`Program::decide`", 1),
        // These two are warnings.
        ("0.5::a.", "--query", "`Program::query`", 1),
        (coins, "--no-probe", "`Question::probe(false)`", 1),
    ] {
        let shown = cpbl_in(&std::env::temp_dir(), &["run", "-", "--recursion-limit", "1000"], text).stderr;
        assert_eq!((shown.matches(flag).count(), shown.matches(method).count()), (count, 0), "{shown}");

        let program = Program::new().text("model.pl", text).limits(Limits::new().recursion(1000));
        let told = match program.compile().and_then(|model| model.answer(&Question::new())) {
            Ok(answers) => answers.warnings().iter().flat_map(|warning| remedies(warning)).collect(),
            Err(error) => remedies(&error),
        };
        assert_eq!(told.len(), count, "{told:?}");
        assert!(told.iter().all(|it| it.contains(method) && !it.contains("--")), "{told:?}");
    }
}

#[test]
fn every_setting_that_a_remedy_names_exists() {
    let words = |text: &'static str| text.split(|c: char| !c.is_alphanumeric() && !"-_:".contains(c));
    let help: String = commands().iter().map(|command| cpbl(&[command, "--help"]).stdout).collect();
    for flag in words(include_str!("../crates/cpbl/src/cli/remedy.rs")).filter(|it| it.starts_with("--")) {
        assert!(help.split_whitespace().any(|word| word == flag), "{flag}");
    }

    // The compiler checks that each of these exists.
    macro_rules! existing {
        ($($item:expr),*) => {
            [$({ let _ = $item; stringify!($item) }),*].map(|item| item.replace("::<&[u8]>", ""))
        };
    }
    let items = existing![
        CaseTable::<&[u8]>::open,
        GroundProgram::deferred,
        Limits::memory,
        Limits::recursion,
        Limits::timeout,
        Method::Mc,
        Method::Posterior,
        Method::Simulate,
        Model::to_nnf,
        Program::convert,
        Program::decide,
        Program::label_file as fn(Program, &'static str) -> Program,
        Program::learn,
        Program::observable,
        Program::query,
        Question::probe,
        Question::samples
    ];
    let quoted = include_str!("../crates/cpbl/src/diagnostic/remedy.rs").split('`').skip(1).step_by(2);
    for named in quoted.flat_map(words).filter(|word| word.contains("::")) {
        assert!(items.iter().any(|item| item.split(' ').next() == Some(named)), "{named}");
    }
}
