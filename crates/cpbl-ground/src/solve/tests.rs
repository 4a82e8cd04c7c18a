//! What the solver's tests share, and those of the main loop.
//!
//! The programs have probabilities such as 0.5 and 0.25, so that the expected values are exact.

use cpbl_base::{IndexVec, Limits, Result, Source, Sources, Span};
use cpbl_labels::Labels;
use cpbl_program::{Atom, Choices, GroundProgram, Literal, Rule, Rules};

use super::{Answer, Solver};
use crate::database;
use crate::host::{Host, Isolated};
use crate::labels::LabelBook;
use crate::lower::read_text;
use crate::term::Terms;

/// A host that answers subqueries by trying every world.
#[derive(Default)]
struct Enumerating(Isolated);

impl Host for Enumerating {
    fn sources(&mut self) -> &mut Sources {
        self.0.sources()
    }

    fn consult(&mut self, path: &str, from: Span) -> Result<Option<Source>> {
        self.0.consult(path, from)
    }

    fn open_table(&mut self, path: &str, from: Span) -> Result<Source> {
        self.0.open_table(path, from)
    }

    fn write(&mut self, _: &str) {}

    fn probabilities(&mut self, program: &GroundProgram, _: &Labels) -> Result<Vec<f64>> {
        let (models, evidence) = (models(&program.rules, &program.choices), &program.evidence[..]);
        let given = |&query| mass(&models, &[evidence, &[query]].concat()) / mass(&models, evidence);
        Ok(program.queries.iter().map(given).collect())
    }
}

pub fn solver(program: &str) -> Solver<'static> {
    let host: &mut Enumerating = Box::leak(Box::default());
    let (source, limits) = (host.sources().add("test.pl", program.to_owned()).unwrap(), Limits::default());
    let mut terms = Terms::default();
    let database = database::load(&[source], &mut terms, host, &limits).unwrap();
    let book = LabelBook::new(&[], Default::default(), &mut terms).unwrap();
    let mut solver = Solver::new(terms, database, book, host, Default::default(), &limits);
    solver.run_directives().unwrap();
    solver
}

pub fn ask(solver: &mut Solver, goal: &str) -> Result<Vec<Answer>> {
    let goal = read_text(&mut solver.terms, goal).unwrap();
    solver.solve(goal, Span::default())
}

/// A goal's answers, in the order in which they are found.
pub fn answers(program: &str, goal: &str) -> Vec<String> {
    let mut solver = solver(program);
    ask(&mut solver, goal).unwrap().iter().map(|answer| solver.terms.text(answer.term, 0)).collect()
}

fn literals(answers: &[Answer]) -> Vec<Literal> {
    answers.iter().map(|answer| answer.literal).collect()
}

/// The message with which solving a goal, or extracting its rules, fails.
pub fn fault(program: &str, goal: &str) -> String {
    let mut solver = solver(program);
    let extract = ask(&mut solver, goal).and_then(|answers| solver.extract(&mut literals(&answers)));
    extract.map(drop).unwrap_err().message.clone()
}

/// The rules that a goal's answers need, sorted. An atom without a name is `_`.
pub fn rules(program: &str, goal: &str) -> Vec<String> {
    let mut solver = solver(program);
    let mut roots = literals(&ask(&mut solver, goal).unwrap());
    let extract = solver.extract(&mut roots).unwrap();
    let name =
        |atom: Atom| solver.name(extract.subjects[atom]).map_or("_".into(), |it| solver.terms.text(it, 0));
    let literal = |it: &Literal| format!("{}{}", if it.is_positive() { "" } else { "\\+" }, name(it.atom()));
    let mut texts = Vec::new();
    for head in extract.rules.atoms().skip(1) {
        for rule in extract.rules.of(head) {
            let choice = rule.outcome.map(|outcome| format!("choice {}", outcome.choice.index()));
            let body: Vec<_> = rule.body.iter().map(literal).chain(choice).collect();
            texts.push(format!("{} :- {}", name(head), body.join(", ")));
        }
    }
    texts.sort();
    texts
}

/// Each answer of a goal with its probability, sorted. Every world of the extracted rules is tried.
pub fn probabilities(program: &str, goal: &str) -> String {
    let mut solver = solver(program);
    let answers = ask(&mut solver, goal).unwrap();
    let mut roots = literals(&answers);
    let models = models(&solver.extract(&mut roots).unwrap().rules, &solver.choices);
    let text = |(answer, root): (&Answer, Literal)| {
        format!("{} {}", solver.terms.text(answer.term, 0), mass(&models, &[root]))
    };
    let mut texts: Vec<_> = answers.iter().zip(roots).map(text).collect();
    texts.sort();
    texts.join(", ")
}

/// The atoms that hold in each world, and its probability.
type Models = Vec<(IndexVec<Atom, bool>, f64)>;

fn models(rules: &Rules, choices: &Choices) -> Models {
    let mut worlds = vec![(Vec::new(), 1.0)];
    for choice in choices.ids() {
        let outcomes = || (0..).zip(choices.weights(choice));
        let longer = |(world, mass): (Vec<u32>, f64)| {
            outcomes().map(move |(value, weight)| ([&world[..], &[value]].concat(), mass * weight.scale))
        };
        worlds = worlds.into_iter().flat_map(longer).collect();
    }
    worlds.into_iter().map(|(world, mass)| (model(rules, &world), mass)).collect()
}

/// The probability that all the literals hold.
fn mass(models: &Models, literals: &[Literal]) -> f64 {
    let holding =
        models.iter().filter(|(model, _)| literals.iter().all(|it| model[it.atom()] == it.is_positive()));
    holding.fold(0.0, |sum, (_, mass)| sum + mass)
}

/// The atoms that hold in a world, by the alternating fixpoint: negations read the round before.
fn model(rules: &Rules, world: &[u32]) -> IndexVec<Atom, bool> {
    let nothing: IndexVec<Atom, bool> = rules.atoms().map(|_| false).collect();
    let least_model = |before: IndexVec<Atom, bool>, _| {
        rules.atoms().fold(nothing.clone(), |now, _| {
            let holds = |it: &Literal| if it.is_positive() { now[it.atom()] } else { !before[it.atom()] };
            let fires = |rule: Rule| {
                rule.body.iter().all(holds)
                    && rule.outcome.is_none_or(|it| world[it.choice.index()] == it.value)
            };
            rules.atoms().map(|head| rules.of(head).any(fires)).collect()
        })
    };
    rules.atoms().fold(nothing.clone(), least_model)
}

#[test]
fn a_proof_becomes_a_rule_over_its_uncertain_goals() {
    let program = "0.5::a(1). 0.5::a(2). n(2). q :- a(X), X > 1, n(X).";
    assert_eq!(rules(program, "q"), ["a(2) :- choice 1", "q :- a(2)"]);
}

#[test]
fn without_recursion_answers_come_in_prologs_order() {
    let program = "n(3). n(1). q(X) :- n(X) ; between(4, 5, X). q(2). q(X) :- n(Y), n(Z), X is 10*Y + Z.";
    assert_eq!(answers(program, "q(_)"), [3, 1, 4, 5, 2, 33, 31, 13, 11].map(|n| format!("q({n})")));
}

#[test]
fn one_alternative_does_not_see_the_bindings_or_the_literals_of_another() {
    let program = "0.5::a. 0.25::b. q(X, Y) :- (X = 1, a ; Y = 2, b).";
    assert_eq!(probabilities(program, "q(_, _)"), "q(1,X1) 0.5, q(X1,2) 0.25");
}
