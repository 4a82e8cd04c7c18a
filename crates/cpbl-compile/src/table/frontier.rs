//! The atoms of cycles that a table shares with the rules that it has not absorbed.

use super::column::Column;

/// How many of some factors a table has absorbed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Share {
    pub absorbed: u32,
    pub all: u32,
}

impl Share {
    /// For what stays open however much is absorbed.
    pub const ENDLESS: Share = Share { absorbed: 1, all: u32::MAX };

    pub fn is_complete(self) -> bool {
        self.absorbed == self.all
    }

    fn add(&mut self, other: Share) {
        *self = Share { absorbed: self.absorbed + other.absorbed, all: self.all.max(other.all) };
    }
}

/// An atom on a frontier.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub atom: Column,
    /// The factors that have it as a head, and those that have it in a body. A readout is one more of the second.
    pub heads: Share,
    pub bodies: Share,
}

impl Place {
    /// Whether other factors may yet derive it, and absorbed ones would then derive more.
    pub fn is_entry(&self) -> bool {
        !self.heads.is_complete() && self.bodies.absorbed > 0
    }

    /// Whether absorbed factors may derive it, and others would then derive more.
    pub fn is_exit(&self) -> bool {
        !self.bodies.is_complete() && self.heads.absorbed > 0
    }
}

#[derive(Clone, Debug, Default)]
pub struct Frontier {
    /// Each atom keeps its place while others come and go. There are none once the last atom has gone.
    pub places: Vec<Option<Place>>,
    /// The factors with a rule that needs no atom of its cycle.
    pub facts: Share,
}

impl Frontier {
    pub fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    pub fn atoms(&self) -> impl Iterator<Item = Column> {
        self.places.iter().flatten().map(|place| place.atom)
    }

    pub fn find(&self, atom: Column) -> Option<usize> {
        self.places.iter().position(|place| place.is_some_and(|it| it.atom == atom))
    }

    /// Adds the atoms of another table, in the first free places.
    pub fn absorb(&mut self, other: &Frontier) {
        self.facts.add(other.facts);
        for &new in other.places.iter().flatten() {
            if let Some(old) = self.places.iter_mut().flatten().find(|old| old.atom == new.atom) {
                old.heads.add(new.heads);
                old.bodies.add(new.bodies);
            } else if let Some(free) = self.places.iter_mut().find(|place| place.is_none()) {
                *free = Some(new);
            } else {
                self.places.push(Some(new));
            }
        }
    }

    /// Frees the places of any atoms among these columns.
    pub fn remove(&mut self, columns: &[Column]) {
        self.places.iter_mut().for_each(|place| *place = place.filter(|it| !columns.contains(&it.atom)));
        if self.places.iter().all(Option::is_none) {
            self.places.clear();
        }
    }
}
