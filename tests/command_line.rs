//! Options, formats, files as people save them, and limits.

use std::process::{Command, Stdio};

use approx::assert_relative_eq;

use crate::support::{cpbl, cpbl_in, folder, root, shell};

const BURGLARY: &str = "programs/burglary.pl";

fn first(arguments: &[&str]) -> serde_json::Value {
    cpbl(&[&["run", BURGLARY, "--format", "json"], arguments].concat()).json()["queries"][0].clone()
}

fn number(value: &serde_json::Value, pointer: &str) -> f64 {
    value.pointer(pointer).unwrap().as_f64().unwrap()
}

#[test]
fn json_has_the_fitted_beta_its_opinion_and_its_interval() {
    let answer = first(&["--interval", "fitted"]);
    let expected = [
        ("/beta/alpha", 1.385314),
        ("/beta/beta", 2.4935653),
        ("/opinion/belief", 0.0993364),
        ("/opinion/uncertainty", 0.5156128),
        ("/interval/lower", 0.0309147),
        ("/interval/upper", 0.8144576),
    ];
    expected
        .into_iter()
        .for_each(|(pointer, value)| assert_relative_eq!(number(&answer, pointer), value, epsilon = 1e-7));
    assert!(first(&["--method", "prob"])["beta"].is_null());
}

#[test]
fn the_prior_and_the_level_are_options() {
    let arguments =
        ["run", "-", "--format", "json", "--prior-weight", "4", "--base-rate", "0.25", "--level", "0.5"];
    let answer = cpbl_in(".".as_ref(), &arguments, "counts(0, 1)::a. query(a).").json()["queries"][0].clone();
    // Beta(1, 4), whose distribution function is 1 − (1 − x)⁴.
    assert_relative_eq!(number(&answer, "/interval/upper"), 1.0 - 0.25f64.powf(0.25), max_relative = 1e-9);
    assert_relative_eq!(number(&answer, "/opinion/uncertainty"), 0.8, max_relative = 1e-12);
}

#[test]
fn queries_and_evidence_add_to_the_programs() {
    let output = cpbl(&[
        "run",
        BURGLARY,
        "--evidence",
        "earthquake=TRUE",
        "--query",
        "hears_alarm(_)",
        "--query",
        "\\+ burglary",
        "--format",
        "problog",
    ]);
    assert_eq!(output.stdout, "\\+burglary:\t0.9\nburglary:\t0.1\nhears_alarm(john):\t1\n");
}

#[test]
fn csv_has_one_row_for_each_query() {
    let output = cpbl_in(
        ".".as_ref(),
        &["run", "-", "--format", "csv"],
        "0.25::f(a, b). -x. query(f(_, _)). query(-x).",
    );
    insta::assert_snapshot!("csv", output.stdout);
}

#[test]
fn the_ground_program_keeps_labels_shared() {
    insta::assert_snapshot!("ground", cpbl(&["ground", "programs/screening.pl"]).stdout);
}

#[test]
fn statistics_go_to_standard_error() {
    let output = cpbl(&["run", BURGLARY, "--stats"]);
    assert_eq!(output.stdout, cpbl(&["run", BURGLARY]).stdout);
    assert!(
        ["parse", "ground", "compile", "evaluate"]
            .iter()
            .all(|stage| output.stderr.lines().any(|line| line.starts_with(stage)))
    );
}

#[test]
fn a_wrong_command_line_exits_with_2() {
    for wrong in [
        ["--level", "95"],
        ["--method", "x"],
        ["--evidence", "a=maybe"],
        ["--base-rate", "0"],
        ["--timeout", "0"],
        ["--memory-limit", "300"],
    ] {
        assert_eq!(cpbl(&[&["run", BURGLARY], &wrong[..]].concat()).code, 2, "{wrong:?}");
    }
}

#[test]
fn files_as_people_save_them_give_the_clean_files_result() {
    let (program, table) =
        (":- label(café, 0.9).\ncafé::thé. % é\nquery(thé).\n", "label,alpha,beta\ncafé,1.5,4.5\n");
    let utf16 =
        |text: &str| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let windows_1252 = |text: &str| text.chars().map(|c| c as u8).collect::<Vec<u8>>();
    let encodings: [fn(&str) -> Vec<u8>; 4] = [
        |text| format!("\u{FEFF}{text}").into(),
        utf16,
        windows_1252,
        |text| text.trim_end().replace('\n', "\r\n").into(),
    ];
    for encode in encodings {
        for table in [
            table,
            "Rates;;\n\nLabel;ALPHA;Beta\n café ; 1,5 ;4,5\n;;\n",
            "label\tmean\tvariance\tprobability\ncafé\t\t\t25%\n",
        ] {
            let files = folder(&[("model.pl", encode(program)), ("labels.csv", encode(table))]);
            let output = cpbl_in(
                files.path(),
                &["run", "model.pl", "--labels", "labels.csv", "--format", "problog"],
                "",
            );
            // Only a code page is a guess, which each of the two files is warned of.
            let guesses = if encode("é").len() == 1 { 2 } else { 0 };
            let warnings = output.stderr.matches('⚠').count();
            assert_eq!((output.stdout.as_str(), warnings), ("thé:\t0.25\n", guesses), "{table}");
        }
    }
}

/// A noisy-or over every pair of 60 coins, so that no order is narrow and no diagram small.
const DENSE: &str =
    "0.5::c(_). 0.5::q :- between(1, 60, X), between(1, X, Y), (X * Y) mod 7 < 3, c(X), c(Y). query(q).";

#[test]
fn a_limit_names_itself_and_the_stage() {
    let endless = "n(0). n(Y) :- n(X), Y is X + 1. query(n(_)).";
    for (program, limit, value, says) in [
        (endless, "--timeout", "0.2", ["time limit", "grounding", "--timeout"]),
        (endless, "--memory-limit", "40M", ["memory limit", "n/1", "--memory-limit"]),
        (DENSE, "--timeout", "0.5", ["time limit", "while", "--timeout"]),
        (DENSE, "--memory-limit", "40M", ["memory limit", "compiling", "--memory-limit"]),
    ] {
        let output =
            cpbl_in(".".as_ref(), &["run", "-", limit, value, "--recursion-limit", "1000000000"], program);
        assert!(
            output.code == 3 && says.iter().all(|word| output.stderr.contains(word)),
            "{}",
            output.stderr
        );
    }
}

#[test]
fn recursion_that_grows_its_terms_is_stopped_by_name() {
    for program in [
        "p(L) :- p([_|L]). query(p([])).",
        "p(X) :- p(f(X, X)). query(p(_)).",
        "p(_). p(f(X, X)) :- p(X). query(p(_)).",
    ] {
        let output = cpbl_in(".".as_ref(), &["run", "-", "--recursion-limit", "20000"], program);
        assert!(output.code == 3 && output.stderr.contains("p/1"), "{}", output.stderr);
    }
}

#[test]
fn the_matrix_engine_refuses_what_will_not_fit() {
    let labels = ":- forall(between(1, 6000, N), label(l(N), beta(1, 9999))), forall(between(2, 6000, N), (M is N - 1, covariance(l(M), l(N), 1e-9))).";
    let program = format!("{labels} l(N)::q :- between(1, 6000, N). query(q).");
    let output =
        cpbl_in(".".as_ref(), &["run", "-", "--method", "cpb-matrix", "--memory-limit", "300M"], &program);
    assert!(
        output.code == 3
            && output.stderr.contains("covariance matrix")
            && output.stderr.contains("default method"),
        "{}",
        output.stderr
    );
}

#[test]
fn the_time_limit_holds_while_waiting_for_input() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cpbl"));
    let mut child = command
        .args(["run", "-", "--timeout", "0.1"])
        .stdin(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let _open = child.stdin.take();
    assert_eq!(child.wait().unwrap().code(), Some(3));
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let files = folder(&[("many.pl", "0.5::p(X) :- between(1, 5000, X). query(p(_)).")]);
    for format in ["table", "json", "csv", "problog"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = Command::new(env!("CARGO_BIN_EXE_cpbl"))
            .current_dir(files.path())
            .args(["run", "many.pl", "--format", format])
            .stdout(writer)
            .output()
            .unwrap();
        assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0), "{format}");
    }
}

#[cfg(unix)]
#[test]
fn a_system_that_refuses_threads_gets_the_same_answers() {
    let (folder, run) = (root(), "cpbl run programs/smokers.pl --method mc --samples 50000");
    let [free, refused] =
        ["", "RUST_MIN_STACK=99999999999999999"].map(|setting| shell(&folder, &format!("{setting} {run}")));
    assert_eq!((refused.code, refused.stdout), (0, free.stdout));
}
