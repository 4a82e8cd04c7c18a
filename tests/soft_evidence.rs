//! A likelihood against the noisy observation that it stands for, on every kind of input.

use approx::assert_relative_eq;
use cpbl::{Answers, Data, Method, Program, Question};

use crate::support::{cpbl, cpbl_in, root};

const ORCHARD: &str = include_str!("../programs/orchard.bif");
const LAWN: &str = "beta(2, 8)::rain. beta(3, 7)::hose. 0.5::leak. sure.
                    wet :- rain ; hose. slippery :- wet, leak. query(rain). query(slippery).";

fn answer(program: &Program, method: Method) -> Answers {
    program.compile().unwrap().answer(&Question::new().method(method).probe(false)).unwrap()
}

#[track_caller]
fn assert_same(found: &Answers, expected: &Answers, tolerance: f64) {
    let moments = |answers: &Answers| {
        Vec::from_iter(answers.queries().iter().flat_map(|it| [it.mean(), it.variance()]))
    };
    assert_relative_eq!(moments(found)[..], moments(expected)[..], epsilon = 1e-15, max_relative = tolerance);
    assert_relative_eq!(
        found.evidence_probability(),
        expected.evidence_probability(),
        max_relative = tolerance
    );
}

fn noisily(text: &str, atom: &str, [if_so, if_not]: [f64; 2]) -> Program {
    let sign = format!("{if_so:?}::sign :- {atom}. {if_not:?}::sign :- \\+ ({atom}). evidence(sign).");
    Program::new().text("a.pl", format!("{text} {sign}"))
}

#[test]
fn a_likelihood_is_a_noisy_observation_in_a_program_its_ground_text_and_its_circuit() {
    for atom in ["rain", "wet", "\\+wet", "sure", "slippery"] {
        for weights in
            [[0.9, 0.2], [0.0, 0.4], [1.0, 1e-30]].into_iter().filter(|it| atom != "sure" || it[0] > 0.0)
        {
            let (program, expected) = (Program::new().text("a.pl", LAWN), noisily(LAWN, atom, weights));
            let soft = program.clone().likelihood(atom, &weights);
            let saved =
                |program: Program| Program::new().text("a.nnf", program.compile().unwrap().to_nnf().unwrap());
            for found in [
                soft.clone(),
                Program::new().text("a.pl", soft.ground().unwrap().to_string()),
                saved(soft),
                saved(program.observable(atom.trim_start_matches("\\+"))).likelihood(atom, &weights),
            ] {
                for method in [Method::Cpb, Method::CpbMatrix] {
                    assert_same(&answer(&found, method), &answer(&expected, method), 1e-12);
                }
            }
        }
    }
}

#[test]
fn the_methods_that_sample_see_it_too() {
    let (program, expected) = (Program::new().text("a.pl", LAWN), noisily(LAWN, "wet", [0.9, 0.05]));
    let saved =
        Program::new().text("a.nnf", program.clone().observable("wet").compile().unwrap().to_nnf().unwrap());
    for method in [Method::Mc, Method::Posterior] {
        for found in [&program, &saved] {
            assert_same(
                &answer(&found.clone().likelihood("wet", &[0.9, 0.05]), method),
                &answer(&expected, method),
                0.1,
            );
        }
    }
}

#[test]
fn likelihoods_multiply_and_only_their_ratios_move_the_answers() {
    let program = Program::new().text("a.pl", "0.2::crack. query(crack).");
    let once = Program::new()
        .text("a.pl", program.clone().likelihood("crack", &[0.5, 0.25]).ground().unwrap().to_string());
    for twice in [
        program.clone().likelihood("crack", &[0.5, 0.25]).likelihood("crack", &[0.5, 0.25]),
        once.likelihood("crack", &[0.5, 0.25]),
        program.likelihood("crack", &[4e300, 1e300]),
    ] {
        assert_relative_eq!(answer(&twice, Method::Cpb).queries()[0].mean(), 0.5, max_relative = 1e-12);
    }
}

#[test]
fn a_cnf_takes_it_on_a_literal_with_or_without_a_label() {
    let cnf = Program::new().text("a.cnf", "p cnf 4 4\n-3 1 2 0\n3 -1 0\n3 -2 0\n4 0").query("1");
    let cnf = cnf.label_text("a.csv", "label,alpha,beta\n1,2,8\n2,3,7");
    let text = "beta(2, 8)::a. beta(3, 7)::b. c :- a ; b. d. query(a).";
    for (literal, atom) in [("2", "b"), ("3", "c"), ("-3", "\\+c"), ("4", "d")] {
        let found = answer(&cnf.clone().likelihood(literal, &[0.9, 0.2]), Method::Cpb);
        assert_same(&found, &answer(&noisily(text, atom, [0.9, 0.2]), Method::Cpb), 1e-12);
    }
}

#[test]
fn a_networks_variable_takes_a_weight_for_each_state_which_is_neither_uncertain_nor_learned() {
    let with_child = format!(
        "{ORCHARD} variable Photo {{ type discrete [2] {{ dull, bright }}; }}
         probability (Photo | Leaves) {{ (green) 0.1, 0.9; (yellow) 0.6, 0.4; (fallen) 0.1, 0.9; }}"
    );
    let network = Program::new().text("a.bif", ORCHARD).query("Sick");
    let expected = Program::new().text("a.bif", with_child).query("Sick").evidence("Photo=dull", true);
    let weights: [(&str, &[f64]); 2] = [("Leaves", &[0.1, 0.6, 0.1]), ("Leaves=yellow", &[0.6, 0.1])];
    for (name, weights) in weights {
        let soft = network.clone().likelihood(name, weights);
        assert_same(&answer(&soft, Method::Cpb), &answer(&expected, Method::Cpb), 1e-12);
        let data = Data::text("a.csv", "Season,Sick,Leaves\nwet,yes,yellow\ndry,no,green");
        let learned = |program: &Program| program.clone().strength(10.0).learn(&data).unwrap();
        let text = learned(&network).to_string();
        let found = answer(&learned(&soft).program(), Method::Cpb);
        assert_same(&found, &answer(&noisily(&text, "'Leaves'(yellow)", [0.6, 0.1]), Method::Cpb), 1e-12);
    }
}

#[test]
fn a_wrong_likelihood_is_refused() {
    for (file, likelihood, code, said) in [
        ("weld.pl", "crack", 2, "its weights"),
        ("weld.pl", "crack=0:0", 2, "not all 0"),
        ("weld.pl", "crack=0.9:-1", 2, "0 or more"),
        ("weld.pl", "crack=0.9", 1, "2 weights, not 1"),
        ("weld.pl", "crak=0.9:0.2", 1, "did you mean crack/0"),
        ("kilns.pl", "ignites(_)=0.9:0.2", 1, "without variables"),
        ("kilns.pl", "ignites(attic)=1:0", 1, "impossible"),
        ("orchard.bif", "Leaves=0.9:0.2", 1, "needs 3 weights"),
    ] {
        let output = cpbl(&["run", &format!("programs/{file}"), "--likelihood", likelihood]);
        assert!(output.code == code && output.stderr.contains(said), "{likelihood}: {}", output.stderr);
    }
    assert!(Program::new().text("a.pl", "0.5::a.").likelihood("a", &[f64::NAN, 1.0]).compile().is_err());
}

#[test]
fn it_holds_in_every_case_and_every_sampled_world() {
    let options = ["programs/weld.pl", "--likelihood", "crack=1:0"];
    let worlds = cpbl(&[&["sample", "-n", "20"], &options[..]].concat()).stdout;
    assert!(
        worlds.starts_with("crack,leak\n") && worlds.lines().skip(1).all(|it| it.starts_with("true")),
        "{worlds}"
    );
    let case = cpbl_in(
        &root(),
        &[&["run", "--cases", "-", "--format", "json"], &options[..]].concat(),
        "leak\nno\n",
    );
    assert_eq!(case.json()["queries"][0]["mean"], 1.0);
}
