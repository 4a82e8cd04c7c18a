//! Programs with variables, against an oracle that shares nothing with the grounder.
//!
//! `against_problog.py` puts the same programs to ProbLog.

mod generate;
mod oracle;
mod program;

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::LazyLock;
use std::time::Duration;

use cpbl::{Answers, Data, ErrorKind, Limits, Program, Question};
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use self::oracle::{Model, distinct, is_instance};
use self::program::{Logic, Spelling, Term};
use super::enumerate::{Enumerated, World};
use super::{ROUNDING, Random, assert_close, assert_within, numbers, seeds};

struct Case {
    seed: u64,
    logic: Logic,
    /// The instances of the queries that hold in some world.
    atoms: Vec<Term>,
    expected: Enumerated,
    /// A table of some atoms in some worlds, with gaps.
    data: String,
}

static CASES: LazyLock<Vec<Case>> = LazyLock::new(|| {
    let (cases, explosive): (Vec<_>, Vec<_>) = seeds(300).map(Case::new).partition(Case::can_be_grounded);
    let left_out: Vec<_> = explosive.iter().map(|case| case.seed).collect();
    println!("seeds left out, as findall/3 makes too many lists: {left_out:?}");
    assert!(left_out.len() <= cases.len() / 500);
    cases
});

impl Case {
    fn new(seed: u64) -> Self {
        let mut random = Random::seed_from_u64(seed);
        loop {
            let mut logic = generate::generate(&mut random);
            let Ok(models) = oracle::models(&mut logic) else { continue };
            let all = distinct(models.iter().flat_map(|model| distinct(model.atoms.clone())).collect());
            let is_asked = |atom: &Term| logic.queries.iter().any(|query| is_instance(atom, query));
            let is_uncertain = |atom: &&Term| models.iter().any(|model| !model.atoms.contains(atom));
            let uncertain: Vec<_> = all.iter().filter(is_uncertain).collect();
            if !uncertain.iter().any(|atom| is_asked(atom)) {
                continue;
            }
            let atoms: Vec<_> = all.iter().filter(|atom| is_asked(atom)).cloned().collect();
            let (actual, count) = (models.choose(&mut random).unwrap(), random.random_range(0..4));
            for &atom in uncertain.sample(&mut random, count) {
                logic.evidence.push((atom.clone(), actual.atoms.contains(atom) != random.random_bool(0.15)));
            }
            let world = |model: &Model| World {
                outcomes: model.choices.values().copied().collect(),
                agrees: logic.evidence.iter().all(|(atom, value)| model.atoms.contains(atom) == *value),
                queries: atoms.iter().map(|atom| model.atoms.contains(atom)).collect(),
            };
            let expected = Enumerated::of(&models.iter().map(world).collect::<Vec<_>>(), &logic.labels);
            let data = table(&uncertain, &models, &mut random);
            return Self { seed, logic, atoms, expected, data };
        }
    }

    /// A goal may have few proofs in each world but many in all, and each subset of them is a list.
    /// How many of the lists differ depends on the order of the clauses.
    fn can_be_grounded(&self) -> bool {
        let explodes = |text: String| {
            let limits = Limits::new().timeout(Duration::from_secs(10));
            let program = Program::new().text("random.pl", text).limits(limits);
            let grounded = self.columns().fold(program, Program::query).ground();
            grounded.is_err_and(|error| error.kind() == ErrorKind::Limit)
        };
        let collects = ["findall(", "(all(", "all_or_none("].iter().any(|name| self.text().contains(name));
        !(collects && (explodes(self.text()) || explodes(self.shuffled())))
    }

    fn columns(&self) -> impl Iterator<Item = &str> {
        self.data.split('"').skip(1).step_by(2)
    }

    fn text(&self) -> String {
        Spelling::Usual.program(&self.logic)
    }

    fn shuffled(&self) -> String {
        let text = self.text();
        let mut lines: Vec<_> = text.lines().collect();
        lines.shuffle(&mut Random::seed_from_u64(self.seed));
        lines.join("\n")
    }

    /// `text` is this program in some form, which spells its atoms in the given way.
    #[track_caller]
    fn check(&self, name: &str, text: &str, spelling: Spelling) {
        self.check_within(ROUNDING, name, text, spelling);
    }

    #[track_caller]
    fn check_within(&self, tolerance: f64, name: &str, text: &str, spelling: Spelling) {
        let context = format!("seed {}\n{text}\n% made from\n{}", self.seed, self.text());
        let Some(answers) = answer(Program::new().text(name, text), &context) else {
            return assert_eq!(self.expected.evidence, 0.0, "{context}");
        };
        let mut found: BTreeMap<_, _> = moments(&answers).collect();
        let mut expected = self.expected.queries.clone();
        if spelling == Spelling::Means {
            expected.iter_mut().for_each(|moments| moments.1 = 0.0);
        }
        let mut ordered: Vec<_> = self
            .atoms
            .iter()
            .map(|atom| found.remove(spelling.term(atom).as_str()).unwrap_or_default())
            .collect();
        // The grounder may answer atoms that turn out to hold in no world.
        ordered.extend(found.into_values());
        expected.resize(ordered.len(), (0.0, 0.0));
        assert_within(
            tolerance,
            &numbers(answers.evidence_probability(), ordered),
            &numbers(self.expected.evidence, expected),
            &context,
        );
    }
}

fn table(atoms: &[&Term], models: &[Model], random: &mut Random) -> String {
    let possible: Vec<_> =
        models.iter().filter(|model| model.choices.values().all(|it| it.weight > 0.0)).collect();
    let columns: Vec<_> = atoms.sample(random, 3).collect();
    let mut table = columns
        .iter()
        .map(|atom| format!("\"{}\"", Spelling::Usual.term(atom)))
        .collect::<Vec<_>>()
        .join(",");
    for _ in 0..8 {
        let model = possible.choose(random).unwrap();
        let cell = |atom: &&&Term| {
            if random.random_bool(0.2) { "?".into() } else { model.atoms.contains(atom).to_string() }
        };
        write!(table, "\n{}", columns.iter().map(cell).collect::<Vec<_>>().join(",")).unwrap();
    }
    table
}

/// `None` if the evidence is impossible.
#[track_caller]
fn answer(program: Program, context: &str) -> Option<Answers> {
    match program.compile().and_then(|model| model.answer(&Question::new())) {
        Err(error) if error.kind() != ErrorKind::ImpossibleEvidence => panic!("{error} for {context}"),
        answers => answers.ok(),
    }
}

fn moments(answers: &Answers) -> impl Iterator<Item = (&str, (f64, f64))> {
    answers.queries().iter().map(|it| (it.atom(), (it.mean(), it.variance())))
}

#[test]
fn answers_agree_with_enumeration() {
    CASES.iter().for_each(|case| case.check("random.pl", &case.text(), Spelling::Usual));
}

#[test]
fn the_order_of_clauses_does_not_matter() {
    CASES.iter().for_each(|case| case.check("shuffled.pl", &case.shuffled(), Spelling::Usual));
}

#[test]
fn rewriting_wherever_it_is_sound_changes_nothing() {
    CASES.iter().for_each(|case| drop(super::rewrites::assert_rewriting_changes_nothing(&case.text())));
}

#[test]
fn names_do_not_matter() {
    for case in CASES.iter() {
        case.check("renamed.pl", &Spelling::Renamed.program(&case.logic), Spelling::Renamed);
    }
}

#[test]
fn the_ground_program_and_the_circuit_read_back_with_the_same_answers() {
    for case in CASES.iter() {
        let ground =
            Program::new().text("random.pl", Spelling::Renamed.program(&case.logic)).ground().unwrap();
        case.check("ground.pl", &ground.to_string(), Spelling::Renamed);
        if case.expected.evidence > 0.0 {
            case.check("circuit.nnf", &ground.compile().unwrap().to_nnf().unwrap(), Spelling::Renamed);
        }
    }
}

#[test]
fn data_that_says_nothing_about_the_program_changes_no_answer() {
    for case in CASES.iter() {
        let header = case.data.lines().next().unwrap();
        let gaps = ",?".repeat(case.columns().count());
        let data = Data::text("data.csv", format!("apart,{header}\ntrue{gaps}\nfalse{gaps}\n"));
        let learned = Program::new().text("random.pl", case.text() + "t(_)::apart.\n").learn(&data);
        let learned = learned.unwrap_or_else(|error| panic!("{error} for seed {}", case.seed));
        // Correlated labels are fitted again, and written with six digits.
        case.check_within(1e-4, "learned.pl", &learned.to_string(), Spelling::Usual);
    }
}

#[test]
fn the_learned_text_answers_as_the_learned_program_does() {
    for case in CASES.iter() {
        let context = format!("seed {}\n{}\n{}", case.seed, case.text(), case.data);
        let learned =
            Program::new().text("random.pl", case.text()).learn(&Data::text("data.csv", &case.data));
        let learned = learned.unwrap_or_else(|error| panic!("{error} for {context}"));
        let [direct, reread] = [learned.program(), Program::new().text("learned.pl", learned.to_string())]
            .map(|program| {
                answer(program, &context)
                    .map(|it| numbers(it.evidence_probability(), moments(&it).map(|it| it.1)))
            });
        assert_eq!(direct.is_some(), case.expected.evidence > 0.0, "{context}");
        assert_close(&reread.unwrap_or_default(), &direct.unwrap_or_default(), &context);
    }
}

/// With `CPBL_EXPORT` set to a file, this also writes each program and its answers there.
#[test]
fn plain_probabilities_give_the_same_means() {
    let mut lines = String::new();
    for case in CASES.iter() {
        let text = Spelling::Means.program(&case.logic);
        case.check("means.pl", &text, Spelling::Means);
        let means = case
            .atoms
            .iter()
            .zip(&case.expected.queries)
            .map(|(atom, it)| (Spelling::Means.term(atom), it.0));
        let means = (case.expected.evidence > 0.0).then(|| means.collect::<BTreeMap<_, _>>());
        writeln!(lines, "{}", serde_json::json!({ "seed": case.seed, "text": text, "means": means }))
            .unwrap();
    }
    std::env::var_os("CPBL_EXPORT").inspect(|path| std::fs::write(path, lines).unwrap());
}
