//! The states of a Netica node, and the ways in which its tables and findings refer to one.

use cpbl_base::{Fault, HashSet, Meter, Result};

use super::blocks::Node;
use crate::network::draft::unsupported;
use crate::network::model::unknown;
use crate::network::potential::BYTES_PER_NUMBER;
use crate::network::scanner::Word;

pub struct States {
    pub names: Vec<String>,
    /// The value of each state, or else the ends of their intervals, which may go up or down.
    levels: Vec<f64>,
    is_continuous: bool,
}

impl States {
    /// Without `states`, they are known by their titles, or else their levels, or else their positions.
    pub fn of(node: &Node, meter: &mut Meter) -> Result<Self> {
        let (is_continuous, levels) =
            (node.keyword("discrete").as_deref() == Some("false"), node.field("levels"));
        if is_continuous && levels.len() < 2 {
            return Err(unsupported("continuous", node.name.span)
                .help("in Netica, cut it into intervals, and give it a table"));
        }
        let texts = |field| Vec::from_iter(node.field(field).iter().map(|word| word.text.trim().to_owned()));
        let (states, titles) = (texts("states"), texts("statetitles"));
        let by_level = match is_continuous {
            true => levels.windows(2).map(|ends| format!("{} to {}", ends[0].text, ends[1].text)).collect(),
            false => texts("levels"),
        };
        let stated =
            node.field("numstates").first().map(Word::number).transpose()?.map_or(0, |it| it.0 as usize);
        let mut counts = [states.len(), by_level.len(), stated].into_iter().filter(|&count| count > 0);
        let count = counts.next().unwrap_or(titles.len());
        if counts.any(|other| other != count) {
            return Err(Fault::new(format!(
                "the fields of `{}` disagree on how many states it has",
                node.name.text
            ))
            .at(node.name.span, "this node")
            .help("name every state; a continuous node has one more level than states"));
        }
        meter.reserve(count.saturating_mul(BYTES_PER_NUMBER), || format!("{count} states"))?;
        // A backslash starts an escape, or the code of a character that is not ASCII.
        let can_name = |names: &Vec<String>| {
            names.iter().filter(|it| !it.is_empty() && !it.contains('\\')).collect::<HashSet<_>>().len()
                == count
                && names.len() == count
        };
        let names =
            Some(states).filter(|it| !it.is_empty()).or([titles, by_level].into_iter().find(can_name));
        let level = |word: &Word| word.text.parse().or_else(|_| word.number().map(|it| it.0));
        Ok(Self {
            names: names.unwrap_or_else(|| (0..count).map(|state| state.to_string()).collect()),
            levels: levels.iter().map(level).collect::<Result<_>>()?,
            is_continuous,
        })
    }

    /// The state that a word names: by its position, as in `#0`, by a value, or by its name.
    pub fn find(&self, word: &Word) -> Result<usize> {
        let position = |digits: &str| digits.parse().ok().filter(|&state| state < self.names.len());
        let found = match (word.text.strip_prefix('#'), word.text.parse::<f64>()) {
            (Some(digits), _) => position(digits),
            (None, Ok(_)) if self.levels.is_empty() => self.named(word).or(position(&word.text)),
            (None, Ok(value)) => self.with_value(value).or(self.named(word)),
            (None, Err(_)) => self.named(word),
        };
        found.ok_or_else(|| {
            unknown("a state of this node", &word.text, self.names.iter()).at(word.span, "here")
        })
    }

    fn named(&self, word: &Word) -> Option<usize> {
        self.names.iter().position(|name| *name == word.text)
    }

    /// An interval has its lower end, and the highest one has both. One that is a single point comes first.
    fn with_value(&self, value: f64) -> Option<usize> {
        if !self.is_continuous {
            return self.levels.iter().position(|&level| level == value);
        }
        let intervals = || self.levels.windows(2).map(|ends| (ends[0].min(ends[1]), ends[0].max(ends[1])));
        (intervals().position(|interval| interval == (value, value)))
            .or(intervals().position(|(lower, upper)| lower <= value && value < upper))
            .or(intervals().position(|(_, upper)| value == upper))
    }
}
