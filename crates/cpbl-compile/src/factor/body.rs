//! The bodies of rules, in terms of the graph's variables.

use std::ops::{Index, Range};

use cpbl_program::Outcome;

use super::graph::{Test, Truth, Var};

/// A conjunction of some [`Tests`], and perhaps an outcome.
#[derive(Clone, Copy, Debug, Default)]
pub struct Body {
    start: u32,
    end: u32,
    /// Of a choice that no other factor sees.
    pub outcome: Option<Outcome>,
}

impl Body {
    pub fn test_count(&self) -> usize {
        (self.end - self.start) as usize
    }

    fn range(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// The tests of all the bodies in use, as a stack.
#[derive(Default)]
pub struct Tests(Vec<Test>);

impl Tests {
    pub fn height(&self) -> usize {
        self.0.len()
    }

    /// Ends the bodies that were made since it had this height.
    pub fn truncate(&mut self, height: usize) {
        self.0.truncate(height);
    }

    /// Pushes its test, if it has one. `None` if it cannot hold.
    #[inline(always)]
    pub fn require(&mut self, truth: Truth) -> Option<()> {
        match truth {
            Truth::Constant(holds) => holds.then_some(()),
            Truth::Test(test) => {
                self.0.push(test);
                Some(())
            }
        }
    }

    /// A body of the tests that were pushed since it had this height.
    #[inline(always)]
    pub fn body_from(&mut self, height: usize, outcome: Option<Outcome>) -> Body {
        match &mut self.0[height..] {
            [] | [_] => {}
            [a, b] => (*a, *b) = ((*a).min(*b), (*a).max(*b)),
            more => more.sort_unstable(),
        }
        Body {
            start: height as u32,
            end: u32::try_from(self.0.len()).expect("rules have under 2³² literals"),
            outcome,
        }
    }

    pub fn body_of(&mut self, test: Test, outcome: Option<Outcome>) -> Body {
        self.0.push(test);
        self.body_from(self.height() - 1, outcome)
    }

    /// The variable of each test.
    #[inline]
    pub fn vars(&self, body: &Body) -> impl Iterator<Item = Var> {
        self[body].iter().map(|test| test.var)
    }

    /// Finds the variables that some bodies read, sorted.
    #[inline]
    pub fn parents_of(&self, bodies: &[Body], parents: &mut Vec<Var>) {
        parents.clear();
        let mut previous: &[Test] = &[];
        for tests in bodies.iter().map(|body| &self[body]) {
            // Most bodies read just what the one before does, and skipping those keeps the list short.
            if tests.len() != previous.len() || tests.iter().zip(previous).any(|(a, b)| a.var != b.var) {
                parents.extend(tests.iter().map(|test| test.var));
                previous = tests;
            }
        }
        if !parents.is_sorted_by(|a, b| a < b) {
            parents.sort_unstable();
            parents.dedup();
        }
    }
}

/// They are sorted.
impl Index<&Body> for Tests {
    type Output = [Test];

    #[inline]
    fn index(&self, body: &Body) -> &[Test] {
        &self.0[body.range()]
    }
}
