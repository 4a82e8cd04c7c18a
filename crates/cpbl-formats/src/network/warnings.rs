//! What is doubtful in a network's file. A file tends to repeat a flaw, so each kind gets one warning.

use cpbl_base::Fault;

/// A plain bound, not tuned.
const MOST_PLACES: usize = 3;

#[derive(Default)]
pub struct Warnings(Vec<(&'static str, Fault, usize)>);

impl Warnings {
    /// A later warning of the same `kind` only adds its place to the first.
    pub fn add(&mut self, kind: &'static str, warning: Fault) {
        match self.0.iter_mut().find(|(own, ..)| *own == kind) {
            None => self.0.push((kind, warning, 1)),
            Some((_, first, count)) => {
                *count += 1;
                if let Some(&(span, _)) = warning.places.first().filter(|_| *count <= MOST_PLACES) {
                    *first = first.clone().at(span, "and here");
                }
            }
        }
    }

    pub fn finish(self) -> Vec<Fault> {
        let counted = |(_, warning, count): (_, Fault, usize)| match count {
            1 => warning,
            _ => warning.with_more(&format!(" ({count} such places)")),
        };
        self.0.into_iter().map(counted).collect()
    }
}
