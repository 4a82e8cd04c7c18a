//! The weights of numbered variables: from a label, or stated in the file, or else 1 for both signs.

use cpbl_base::{Cause, Fault, HashMap, HashSet, Result, Source};
use cpbl_labels::ParameterId;
use cpbl_program::{Grounding, Written};

use super::atoms::variable_named;
use super::lines::{Line, lines};

const ALL_WEIGHTS: &str = "`c weights` has two for each variable: those of 1, -1, 2, -2 and so on";

/// The weights that a file states for literals, as the Model Counting Competition, Cachet or miniC2D write them.
#[derive(Debug, Default)]
pub struct Stated {
    weights: HashMap<i32, f64>,
    /// Whether there are `w` lines, and all are for positive literals. A variable without one is then a fair coin.
    is_cachet: bool,
    pub warning: Option<Fault>,
}

/// Takes the words that open a comment, if a number follows. Otherwise the comment is prose.
fn opens(line: &mut Line, words: &[&str]) -> bool {
    let mut ahead = line.clone();
    ahead.eat(words) && ahead.peek().is_some_and(|word| word.parse::<f64>().is_ok()) && line.eat(words)
}

impl Stated {
    pub fn read(source: &Source, variables: usize) -> Result<Self> {
        let (mut stated, mut shown, mut projection) = (Self::default(), HashSet::default(), None);
        let mut are_all_cachet = true;
        for mut line in lines(source) {
            if line.eat(&["c", "p", "weight"]) || line.eat(&["w"]) {
                let literal = stated.add(&mut line, variables)?;
                are_all_cachet &= literal > 0 && !line.is_comment();
            } else if opens(&mut line, &["c", "weights"]) {
                for literal in (1..=variables as i32).flat_map(|variable| [variable, -variable]) {
                    let weight = read_weight(&mut line).map_err(|fault| fault.help(ALL_WEIGHTS))?;
                    stated.set(literal, weight, &line)?;
                }
                line.end().map_err(|fault| fault.help(ALL_WEIGHTS))?;
                are_all_cachet = false;
            } else if line.eat(&["c", "p", "show"]) || opens(&mut line, &["c", "ind"]) {
                while line.peek().is_some() {
                    shown.insert(line.literal_or_zero(variables)?.unsigned_abs() as usize);
                }
                projection = projection.or(Some(line.span()));
            } else if line.eat(&["c", "MUST", "MULTIPLY", "BY"]) {
                let warning =
                    Fault::new("the probability of the evidence leaves out a preprocessor's factor");
                stated.warning = Some(
                    warning.at(line.span(), "this one").help("multiply by it, or give the original formula"),
                );
            }
        }
        stated.is_cachet = are_all_cachet && !stated.weights.is_empty();
        match projection.filter(|_| !(1..=variables).all(|variable| shown.contains(&variable))) {
            Some(span) => Err(Fault::new("projected counting is not supported")
                .at(span, "this leaves out some variables")
                .help("remove the `c p show` and `c ind` lines to count over every variable")),
            None => Ok(stated),
        }
    }

    /// Reads a literal and its weight, and returns the literal.
    fn add(&mut self, line: &mut Line, variables: usize) -> Result<i32> {
        let literal = line.literal(variables)?;
        // Cachet's mark for a variable that is not random.
        if !line.is_comment() && line.peek().is_some_and(|word| word.parse() == Ok(-1.0)) {
            line.word("a weight")?;
            [literal, -literal].into_iter().try_for_each(|either| self.set(either, 1.0, line))?;
        } else {
            self.set(literal, read_weight(line)?, line)?;
        }
        // Anything more would be an imaginary part, or the other sign's weight.
        line.eat(&["0"]);
        line.end().map(|()| literal)
    }

    fn set(&mut self, literal: i32, weight: f64, line: &Line) -> Result<()> {
        match self.weights.insert(literal, weight) {
            Some(earlier) if earlier != weight => {
                Err(line.fault("this literal already has a weight").help("remove one"))
            }
            _ => Ok(()),
        }
    }

    /// For true, and for false. A probability for one sign leaves the rest to the other.
    pub fn of(&self, variable: usize) -> [f64; 2] {
        let [positive, negative] = [1, -1].map(|sign| self.weights.get(&(sign * variable as i32)).copied());
        if self.is_cachet && positive.is_none() {
            return [0.5; 2];
        }
        let rest =
            |other: Option<f64>| other.filter(|&weight| weight <= 1.0).map_or(1.0, |weight| 1.0 - weight);
        [positive.unwrap_or(rest(negative)), negative.unwrap_or(rest(positive))]
    }
}

fn read_weight(line: &mut Line) -> Result<f64> {
    line.read("a weight of 0 or more", |word| {
        let (numerator, denominator) = word.split_once('/').unwrap_or((word, "1"));
        Some(numerator.parse::<f64>().ok()? / denominator.parse::<f64>().ok()?)
            .filter(|weight| (0.0..1e300).contains(weight))
    })
}

/// The label of each variable that has one.
pub type Labelled = HashMap<usize, ParameterId>;

/// A label for no variable would be ignored to the user's cost.
pub fn labelled(grounding: &Grounding, variables: usize) -> Result<Labelled> {
    let entry = |(parameter, name): (ParameterId, String)| {
        let origin = grounding.origin(grounding.labels().owner(parameter));
        let variable = variable_named(&name)
            .filter(|&variable| variable <= variables && origin.written == Written::InTable);
        variable.map(|variable| (variable, parameter)).ok_or_else(|| {
            Fault::new(format!("the label `{}` is not that of a variable", name.trim_matches('\'')))
                .at(origin.span, "this label")
                .because(Cause::LabelOfNoVariable { variables })
        })
    };
    grounding.label_names().into_iter().map(entry).collect()
}
