//! Programs without variables, shaped to reach every technique of the compiler.

mod checker;
mod choosing;
mod generate;
mod oracle;
mod sampling;
mod simulating;

use cpbl::{ErrorKind, Method, Program, Question};
use cpbl_base::Limits;
use cpbl_circuit::{Compiled, MaxProduct, ModelCount, Part};
use cpbl_compile::{Forced, Preserve, Technique, Techniques};
use cpbl_cpb::Detail;
use cpbl_ground::{Grounding, Input, Isolated};

use self::generate::{Generated, name};
use self::oracle::enumerate;
use super::enumerate::Enumerated;
use super::{assert_close, numbers, seeds};

fn programs() -> impl Iterator<Item = (Generated, Enumerated)> {
    seeds(400).map(Generated::new).map(|program| {
        let expected = enumerate(&program);
        (program, expected)
    })
}

#[track_caller]
fn assert_answers(program: Program, question: &Question, expected: &Enumerated, text: &str) {
    match program.compile().and_then(|model| model.answer(question)) {
        Ok(answers) => {
            let found = numbers(
                answers.evidence_probability(),
                answers.queries().iter().map(|it| (it.mean(), it.variance())),
            );
            assert_close(&found, &numbers(expected.evidence, expected.queries.clone()), text);
        }
        Err(error) => assert!(
            error.kind() == ErrorKind::ImpossibleEvidence && expected.evidence == 0.0,
            "{error} for\n{text}"
        ),
    }
}

#[test]
fn both_engines_agree_with_enumeration() {
    for (program, expected) in programs() {
        let text = program.text_with_evidence();
        for method in [Method::Cpb, Method::CpbMatrix] {
            assert_answers(
                Program::new().text("random.pl", &text),
                &Question::new().method(method),
                &expected,
                &text,
            );
        }
    }
}

#[test]
fn observing_after_compilation_is_the_same_as_evidence() {
    for (generated, expected) in programs() {
        let program = generated
            .evidence
            .iter()
            .fold(Program::new().text("random.pl", &generated.text), |program, it| {
                program.observable(&name(it.0))
            });
        let question = generated
            .evidence
            .iter()
            .fold(Question::new(), |question, &(atom, value)| question.observe(&name(atom), value));
        assert_answers(program, &question, &expected, &generated.text_with_evidence());
    }
}

#[test]
fn pruning_by_the_evidence_changes_nothing() {
    for program in seeds(400).map(Generated::new) {
        super::rewrites::assert_rewriting_changes_nothing(&program.text_with_evidence());
    }
}

#[test]
fn the_printed_ground_program_has_the_same_answers() {
    for (program, expected) in programs() {
        let text =
            Program::new().text("random.pl", program.text_with_evidence()).ground().unwrap().to_string();
        assert_answers(Program::new().text("ground.pl", &text), &Question::new(), &expected, &text);
    }
}

fn compile(text: &str, preserve: Preserve, forced: Option<Forced>) -> (Grounding, Compiled, Techniques) {
    let (mut host, limits) = (Isolated::default(), Limits::default());
    let input =
        Input { programs: vec![host.0.add("random.pl", text.to_owned()).unwrap()], ..Input::default() };
    let grounding = cpbl_ground::ground(&input, &mut host, &limits).unwrap();
    let (compiled, techniques) =
        cpbl_compile::compile_with(&grounding.program, preserve, forced, &limits).unwrap();
    (grounding, compiled, techniques)
}

/// The compiler's own choices, and then six forced ones, which differ from one program to the next.
fn choices(program: usize) -> impl Iterator<Item = Option<Forced>> + Clone {
    // The first executor follows the plan, so it is tried with both encodings.
    let forced = move |(at, (encoding, executor)): (usize, _)| {
        Some(Forced {
            sums_proofs: (program / 2 + at).is_multiple_of(2),
            separate_queries: (program + at).is_multiple_of(2),
            dense_tables: (program / 4 + at).is_multiple_of(2),
            encoding,
            attempt: program / 2 + at,
            executor,
        })
    };
    let pairs = [(0, 0), (1, 0), (1, 0), (0, program), (0, program + 1), (0, program + 2)];
    [None].into_iter().chain(pairs.into_iter().enumerate().map(forced))
}

#[test]
fn every_technique_gives_a_right_d_dnnf() {
    let mut reached = Techniques::new();
    for (number, (program, expected)) in programs().enumerate() {
        let text = program.text_with_evidence();
        for forced in choices(number) {
            let (grounding, compiled, techniques) = compile(&text, Preserve::Probabilities, forced);
            for Part { circuit, choices, queries, .. } in &compiled.parts {
                let circuit = &*circuit.expanded(&mut Limits::default().stage("")).unwrap();
                let below =
                    checker::decomposable(circuit).unwrap_or_else(|fault| panic!("{fault} for\n{text}"));
                checker::deterministic(circuit, |variable| choices[variable].is_some())
                    .unwrap_or_else(|fault| panic!("{fault} for\n{text}"));
                assert!(
                    expected.evidence == 0.0
                        || queries
                            .iter()
                            .all(|(_, event)| below[circuit.root().index()].contains(&event.variable))
                );
            }
            let task = cpbl_cpb::Task {
                compiled: &compiled,
                labels: grounding.labels(),
                observed: &[],
                limits: &Limits::default(),
            };
            let Ok(found) = cpbl_cpb::by_gradients(task, Detail::Variances) else {
                assert_eq!(expected.evidence, 0.0, "{text}");
                continue;
            };
            let found = numbers(
                found.log_evidence.exp(),
                found.queries.iter().map(|it| (it.moments.mean, it.moments.variance())),
            );
            assert_close(
                &found,
                &numbers(expected.evidence, expected.queries.clone()),
                &format!("{techniques:?} {forced:?}\n{text}"),
            );
            reached.extend(techniques);
        }
    }
    assert_eq!(reached, Techniques::from(Technique::ALL));
}

#[test]
fn counting_and_max_product_agree_with_enumeration() {
    for (number, (program, expected)) in programs().enumerate() {
        let text = program.text_with_evidence();
        let (grounding, mut compiled, _) =
            compile(&text, Preserve::Worlds, choices(number).cycle().nth(number).flatten());
        compiled.expand(&mut Limits::default().stage("")).unwrap();
        let (mut share, mut likeliest) = (1.0, 1.0);
        for part in &compiled.parts {
            let (circuit, means) = (&part.circuit, part.means(grounding.labels(), &[]));
            share *= circuit.evaluate(|_| ModelCount(1)).0 as f64;
            likeliest *= circuit.evaluate(|leaf| MaxProduct { log: means[leaf].ln() }).log.exp();
            for leaves in circuit
                .variables()
                .filter(|&variable| part.choices[variable].is_some())
                .map(|variable| circuit.leaves(variable))
            {
                share /= leaves.len() as f64;
                likeliest /= means[leaves].iter().copied().fold(0.0, f64::max);
            }
        }
        assert_close(&[share, likeliest], &[expected.share_of_worlds, expected.likeliest], &text);
    }
}

#[test]
fn a_pass_that_starts_part_way_gives_the_bits_of_a_whole_one() {
    use cpbl_circuit::{Batch, Pair, Sweep};
    for (program, _) in programs() {
        for Part { circuit, .. } in &compile(&program.text, Preserve::Probabilities, None).1.parts {
            let weight = |leaf: usize| 1.0 / (2 + leaf) as f64;
            let (mut resumed, mut whole) = (Sweep::<Pair<f64>>::default(), Sweep::<Pair<f64>>::default());
            for off in 0..circuit.leaf_count() {
                let excluded = std::iter::once((off..off + 1, off % 2));
                resumed.forward_without(circuit, |leaf| Pair([weight(leaf); 2]), excluded);
                whole.forward(circuit, |leaf| {
                    Pair::from_fn(|lane| if (leaf, lane) == (off, off % 2) { 0.0 } else { weight(leaf) })
                });
                assert_eq!(resumed.values(), whole.values());
            }
        }
    }
}

#[test]
fn every_instruction_set_gives_the_bits_of_the_scalar_pass() {
    use cpbl_circuit::{Batch, Lanes, Sweep};
    for (program, _) in programs() {
        for Part { circuit, .. } in &compile(&program.text, Preserve::Probabilities, None).1.parts {
            let weight = |leaf: usize, lane: usize| 1.0 / (2 + leaf + 3 * lane) as f64;
            let mut wide = Sweep::<Lanes<f64>>::default();
            let roots = wide.forward(circuit, |leaf| Lanes::from_fn(|lane| weight(leaf, lane)));
            wide.backward(circuit);
            for lane in 0..Lanes::<f64>::WIDTH {
                let mut scalar = Sweep::<f64>::default();
                assert_eq!(scalar.forward(circuit, |leaf| weight(leaf, lane)), roots.lane(lane));
                scalar.backward(circuit);
                assert!(
                    (0..circuit.leaf_count())
                        .all(|leaf| *scalar.leaf(leaf).1 == wide.leaf(leaf).1.lane(lane))
                );
            }
        }
    }
}
