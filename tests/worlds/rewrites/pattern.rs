//! A program of a few choices and some rules, and the ways to spell it otherwise.

use cpbl_program::Rewrite;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use crate::worlds::Random;
use crate::worlds::labels::{KINDS, Labels, Outcome};

pub struct Choice {
    heads: Vec<String>,
    labels: Vec<String>,
    pub outcomes: Vec<Outcome>,
}

pub struct Pattern {
    pub random: Random,
    pub labels: Labels,
    pub choices: Vec<Choice>,
    /// All the other clauses, with the queries and the evidence.
    pub rules: String,
    /// A rewrite that must fire, or must not.
    pub expected: Option<(Rewrite, bool)>,
}

impl Pattern {
    pub fn new(seed: u64, generate: fn(&mut Pattern)) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let (labels, rules) = (Labels::new(&mut random), String::new());
        let mut pattern = Self { random, labels, choices: vec![], rules, expected: None };
        generate(&mut pattern);
        pattern
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        *options.choose(&mut self.random).unwrap()
    }

    pub fn add(&mut self, clauses: &str) {
        self.rules += &format!("{clauses}\n");
    }

    pub fn add_one_of(&mut self, options: &[&str]) {
        let clauses = self.pick(options);
        self.add(clauses);
    }

    pub fn add_choice(&mut self, heads: Vec<String>) {
        let kind = self.random.random_range(0..KINDS);
        let (labels, outcomes) = self.labels.draw(heads.len(), kind, &mut self.random);
        self.choices.push(Choice { heads, labels, outcomes });
    }

    /// Observes the head of some choice, now and then.
    pub fn maybe_observe(&mut self, odds: f64) {
        if self.random.random_bool(odds) {
            let head = self.choices.choose(&mut self.random).unwrap().heads[0].clone();
            let value: bool = self.random.random();
            self.add(&format!("evidence({head}, {value})."));
        }
    }

    /// Puts the arguments of a predicate in another order everywhere, and may give it one more.
    pub fn rearrange(&mut self, name: &str, arity: usize) {
        let mut order: Vec<usize> = (0..arity + self.random.random_range(0..2)).collect();
        order.shuffle(&mut self.random);
        let (opening, mut rest, mut text) = (format!("{name}("), &self.rules[..], String::new());
        while let Some((before, after)) = rest.split_once(&opening) {
            let (mut arguments, mut depth) = (vec![String::new()], 0);
            let end = after.find(|letter| {
                depth += i32::from("([".contains(letter)) - i32::from(")]".contains(letter));
                match letter {
                    ',' if depth == 0 => arguments.push(String::new()),
                    _ if depth >= 0 => arguments.last_mut().unwrap().push(letter),
                    _ => {}
                }
                depth < 0
            });
            assert_eq!(arguments.len(), arity, "{name} in {}", self.rules);
            arguments.push("extra".into());
            let rearranged: Vec<_> = order.iter().map(|&at| arguments[at].trim()).collect();
            text += &format!("{before}{opening}{}", rearranged.join(","));
            rest = &after[end.unwrap()..];
        }
        self.rules = text + rest;
    }

    pub fn has_labelled_rules(&self) -> bool {
        self.rules.contains("::")
    }

    pub fn text(&self) -> String {
        let labelled = |choice: &Choice| {
            let heads =
                choice.labels.iter().zip(&choice.heads).map(|(label, head)| format!("{label}::{head}"));
            heads.collect::<Vec<_>>().join("; ") + ".\n"
        };
        self.around(self.choices.iter().map(labelled).collect())
    }

    /// The program of one world, which has only the heads that are drawn there.
    pub fn text_in(&self, world: &[Outcome]) -> String {
        let drawn =
            self.choices.iter().zip(world).filter_map(|(choice, outcome)| Some(&choice.heads[outcome.head?]));
        self.around(drawn.map(|head| format!("{head}.\n")).collect())
    }

    fn around(&self, facts: String) -> String {
        let libraries =
            ["lists", "apply", "aggregate"].map(|name| format!(":- use_module(library({name})).\n"));
        format!(":- unknown(fail).\n{}{}{facts}{}", libraries.concat(), self.labels.declarations, self.rules)
    }
}
