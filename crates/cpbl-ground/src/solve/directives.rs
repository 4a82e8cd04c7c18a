//! Runs the directives, in order, once every file is loaded.

use cpbl_base::{Fault, Result};
use cpbl_program::Literal;

use super::solver::Solver;
use super::updates::Updaters;

impl Solver<'_> {
    /// Whether a directive may assert or retract.
    pub fn may_change_itself(&mut self) -> bool {
        Updaters::find(&self.database, &self.terms).is_some()
    }

    /// Also [analyses](Self::analyse) the clauses, as soon as they can no longer change.
    pub fn run_directives(&mut self) -> Result<()> {
        let mut updaters = Updaters::find(&self.database, &self.terms);
        if updaters.is_none() {
            self.analyse();
        }
        for directive in std::mem::take(&mut self.database.directives) {
            let (span, effects) = (self.database.span_of(directive), self.effects);
            let holds = match updaters.as_mut().filter(|it| it.has(&self.database, &self.terms, directive)) {
                Some(updaters) => self.run_in_order(directive, updaters)?,
                None => self.solve_clause(directive, span)?.first().map_or(Literal::FALSE, |it| it.literal),
            };
            if holds == Literal::FALSE {
                self.warnings.push(Fault::new("a directive failed").at(span, "this one"));
            } else if holds != Literal::TRUE && self.effects == effects {
                self.warnings.push(
                    Fault::new("this directive only tests uncertain atoms, so it changes nothing")
                        .at(span, "not a constraint")
                        .help("to rule such worlds out, give it a head and deny that: `clash :- a, b. evidence(clash, false).`"),
                );
            }
        }
        if updaters.is_some() {
            self.forget_answers();
            self.analyse();
        }
        self.book.close_declarations(&mut self.terms, &mut self.meter)
    }
}
