//! A snapshot of every program in `programs/`, with its warnings. The table's digits are the same on every platform.

use approx::assert_relative_eq;

use crate::support::{cpbl, cpbl_in, folder, programs, root, run};

#[test]
fn every_program_gives_its_snapshot() {
    for name in programs() {
        let output = cpbl(&["run", &format!("programs/{name}.pl")]);
        assert_eq!(output.code, 0, "{name}");
        insta::assert_snapshot!(name, output.stderr + &output.stdout);
    }
}

#[test]
fn the_networks_and_soft_evidence_give_their_snapshots() {
    for (name, options) in [
        ("well", &["programs/well.dne"][..]),
        ("outage", &["programs/outage.xdsl", "--strength", "50", "--evidence", "Outage=long"]),
        ("weld_blurred", &["programs/weld.pl", "--likelihood", "crack=0.9:0.2"]),
    ] {
        let output = cpbl(&[&["run"], options].concat());
        assert_eq!(output.code, 0, "{name}");
        insta::assert_snapshot!(name, output.stderr + &output.stdout);
    }
}

#[test]
fn the_matrix_engine_and_the_ground_program_give_the_same_answers() {
    for name in programs() {
        let path = format!("programs/{name}.pl");
        let direct = cpbl(&["run", &path, "--format", "json"]).json();
        let by_matrix = cpbl(&["run", &path, "--method", "cpb-matrix", "--format", "json"]).json();
        let ground = folder(&[("ground.pl", cpbl(&["ground", &path]).stdout)]);
        let again = cpbl_in(ground.path(), &["run", "ground.pl", "--format", "json"], "").json();
        for other in [by_matrix, again] {
            let (expected, found) =
                (direct["queries"].as_array().unwrap(), other["queries"].as_array().unwrap());
            assert_eq!(expected.len(), found.len(), "{name}");
            for (expected, found) in expected.iter().zip(found) {
                assert_eq!(expected["atom"], found["atom"]);
                for field in ["mean", "variance"] {
                    assert_relative_eq!(
                        expected[field].as_f64().unwrap(),
                        found[field].as_f64().unwrap(),
                        max_relative = 1e-9
                    );
                }
            }
        }
    }
}

#[test]
fn burglary_has_the_variance_that_the_papers_equations_give() {
    let answers = run(&std::fs::read_to_string(root().join("programs/burglary.pl")).unwrap());
    // The answer is b / (b + e − be), so its slopes are e/D² and −b(1 − b)/D².
    let (b, e, d) = (0.1, 0.2, 0.28_f64);
    let variance = (e * e * (b * (1.0 - b) / 21.0)
        + (b * (1.0 - b)) * (b * (1.0 - b)) * (e * (1.0 - e) / 11.0))
        / d.powi(4);
    assert_relative_eq!(answers.queries()[0].mean(), b / d, max_relative = 1e-14);
    assert_relative_eq!(answers.queries()[0].variance(), variance, max_relative = 1e-13);
}
