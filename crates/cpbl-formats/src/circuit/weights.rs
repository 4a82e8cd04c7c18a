//! The weights of numbered variables: from a label, or stated in the file, or else 1 for both signs.

use cpbl_base::{Cause, Fault, HashMap, HashSet, Result, Source};
use cpbl_labels::ParameterId;
use cpbl_program::{Grounding, Written};

use super::atoms::variable_named;
use super::lines::{Line, lines};

/// The weights that a file states for literals, as the Model Counting Competition or Cachet write them.
#[derive(Debug, Default)]
pub struct Stated(HashMap<i32, f64>);

impl Stated {
    pub fn read(source: &Source, variables: usize) -> Result<Self> {
        let (mut stated, mut shown, mut projection) = (Self::default(), HashSet::default(), None);
        for mut line in lines(source) {
            if line.eat(&["c", "p", "weight"]) || line.eat(&["w"]) {
                stated.add(&mut line, variables)?;
            } else if line.eat(&["c", "p", "show"]) {
                while line.peek().is_some() {
                    shown.insert(line.literal_or_zero(variables)?.unsigned_abs() as usize);
                }
                projection = projection.or(Some(line.span()));
            }
        }
        match projection.filter(|_| !(1..=variables).all(|variable| shown.contains(&variable))) {
            Some(span) => Err(Fault::new("projected counting is not supported")
                .at(span, "this leaves out some variables")
                .help("remove the `c p show` lines to count over every variable")),
            None => Ok(stated),
        }
    }

    fn add(&mut self, line: &mut Line, variables: usize) -> Result<()> {
        let (literal, is_cachet) = (line.literal(variables)?, !line.is_comment());
        if is_cachet && line.eat(&["-1"]) {
            return Ok(());
        }
        let weight = line.read("a weight of 0 or more", |word| {
            let (numerator, denominator) = word.split_once('/').unwrap_or((word, "1"));
            Some(numerator.parse::<f64>().ok()? / denominator.parse::<f64>().ok()?)
                .filter(|weight| (0.0..1e300).contains(weight))
        })?;
        if self.0.insert(literal, weight).is_some_and(|earlier| earlier != weight) {
            return Err(line.fault("this literal already has a weight").help("remove one"));
        }
        // Anything more would be an imaginary part, or the other sign's weight.
        line.eat(&["0"]);
        line.end()
    }

    /// For true, and for false. A probability for one sign leaves the rest to the other.
    pub fn of(&self, variable: usize) -> [f64; 2] {
        let [positive, negative] = [1, -1].map(|sign| self.0.get(&(sign * variable as i32)).copied());
        let rest =
            |other: Option<f64>| other.filter(|&weight| weight <= 1.0).map_or(1.0, |weight| 1.0 - weight);
        [positive.unwrap_or(rest(negative)), negative.unwrap_or(rest(positive))]
    }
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
