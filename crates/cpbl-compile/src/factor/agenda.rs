//! Which atoms can be defined next: a topological sort in which some atoms wait for each other.
//!
//! A *cluster* is a set of atoms that are defined together: those of a cycle, or those that share a choice.
//! An atom is ready when all that it reads is defined, its own cycle aside, and a cluster when all its atoms
//! are. This is Kahn's algorithm ("Topological sorting of large networks", 1962), on clusters.
//!
//! ```text
//! 0.4::a; 0.6::b :- x.      {a, b} is ready once x and y are defined.
//! b :- y.                   With `y :- a` it never would be. Once nothing else is ready it is
//!                           dissolved, and its atoms go singly: a, then y, then b.
//! ```

use std::slice;

use cpbl_base::{IndexVec, Ragged, ids};
use cpbl_program::Atom;
use petgraph::unionfind::UnionFind;

use crate::simplify::Simplified;

ids! {
    struct ClusterId;
}

/// The cluster of each atom that is tied to no other. It is dissolved from the start.
const LONE: ClusterId = ClusterId::from_raw_unchecked(0);

/// Atoms that are ready to be defined together.
#[derive(Clone, Copy)]
pub struct Cluster(Atom);

#[derive(Clone, Copy)]
struct Waiting {
    /// How many of the literals that the atom waits for are not yet defined.
    undefined_literals: u32,
    cluster: ClusterId,
}

#[derive(Clone, Copy)]
struct Progress {
    unready_members: u32,
    is_dissolved: bool,
}

pub struct Agenda {
    /// The heads of the rules that read each atom, once for each literal.
    readers: Ragged<Atom, Atom>,
    /// Empty if there are no cycles.
    cycle_of: IndexVec<Atom, Option<u32>>,
    atoms: IndexVec<Atom, Waiting>,
    members: Ragged<ClusterId, Atom>,
    clusters: IndexVec<ClusterId, Progress>,
    /// The clusters, other than cycles, in which a ready atom has had to wait.
    stalled: Vec<ClusterId>,
    ready: Vec<Cluster>,
}

impl Agenda {
    /// `ties` are pairs of atoms that belong in one cluster, though on no cycle.
    pub fn new(program: &Simplified, mut ties: Vec<(Atom, Atom)>) -> Self {
        let rules = &*program.rules;
        ties.extend(program.cycles.iter().flat_map(|cycle| cycle.iter().map(|&atom| (cycle[0], atom))));
        let mut atoms =
            IndexVec::from_vec(vec![Waiting { undefined_literals: 0, cluster: LONE }; rules.atoms().len()]);
        let members = form_clusters(&ties, &mut atoms);
        let progress =
            |all: &[Atom]| Progress { unready_members: all.len() as u32, is_dissolved: all.is_empty() };
        let mut agenda = Agenda {
            readers: rules.readers(),
            cycle_of: if program.cycles.is_empty() { IndexVec::new() } else { program.cycle_of_each_atom() },
            atoms,
            clusters: members.rows().map(progress).collect(),
            members,
            stalled: Vec::new(),
            ready: Vec::new(),
        };
        for head in rules.atoms().rev() {
            let awaited = match agenda.is_cyclic(head) {
                true => rules.reads(head).filter(|it| !agenda.on_one_cycle(head, it.atom())).count(),
                false => rules.reads(head).count(),
            };
            agenda.atoms[head].undefined_literals = awaited as u32;
            if awaited == 0 {
                agenda.mark_ready(head);
            }
        }
        agenda
    }

    #[inline]
    pub fn is_cyclic(&self, atom: Atom) -> bool {
        self.cycle_of.get(atom).is_some_and(Option::is_some)
    }

    #[inline]
    pub fn on_one_cycle(&self, a: Atom, b: Atom) -> bool {
        self.is_cyclic(a) && self.cycle_of[a] == self.cycle_of[b]
    }

    /// The head of the rule that reads an atom, if just one literal does.
    #[inline]
    pub fn only_reader(&self, atom: Atom) -> Option<Atom> {
        if let [only] = self.readers[atom] { Some(only) } else { None }
    }

    pub fn has_ready(&self) -> bool {
        !self.ready.is_empty()
    }

    pub fn pop_ready(&mut self) -> Option<Cluster> {
        self.ready.pop()
    }

    #[inline]
    pub fn atoms<'a>(&'a self, Cluster(atom): &'a Cluster) -> &'a [Atom] {
        let cluster = self.atoms[*atom].cluster;
        if self.clusters[cluster].is_dissolved { slice::from_ref(atom) } else { &self.members[cluster] }
    }

    #[inline]
    pub fn mark_defined(&mut self, atom: Atom) {
        let is_cyclic = self.is_cyclic(atom);
        for position in self.readers.range(atom) {
            let reader = self.readers.items()[position];
            if !(is_cyclic && self.on_one_cycle(atom, reader)) {
                self.atoms[reader].undefined_literals -= 1;
                if self.atoms[reader].undefined_literals == 0 {
                    self.mark_ready(reader);
                }
            }
        }
    }

    #[inline]
    fn mark_ready(&mut self, atom: Atom) {
        let cluster = self.atoms[atom].cluster;
        let Progress { unready_members, is_dissolved } = &mut self.clusters[cluster];
        if *is_dissolved {
            return self.ready.push(Cluster(atom));
        }
        *unready_members -= 1;
        if *unready_members == 0 {
            self.ready.push(Cluster(atom));
        } else if *unready_members as usize + 1 == self.members[cluster].len() && !self.is_cyclic(atom) {
            self.stalled.push(cluster);
        }
    }

    /// For when nothing is ready: lets the atoms of the stalled clusters go singly, and returns them.
    pub fn dissolve_stalled(&mut self) -> Vec<Atom> {
        let mut atoms = Vec::new();
        for cluster in self.stalled.drain(..) {
            if self.clusters[cluster].unready_members > 0 {
                self.clusters[cluster].is_dissolved = true;
                atoms.extend_from_slice(&self.members[cluster]);
            }
        }
        let ready = atoms.iter().filter(|&&atom| self.atoms[atom].undefined_literals == 0);
        self.ready.extend(ready.map(|&atom| Cluster(atom)));
        atoms
    }
}

/// Gives the atoms that are tied their clusters, and returns the members of each.
fn form_clusters(ties: &[(Atom, Atom)], atoms: &mut IndexVec<Atom, Waiting>) -> Ragged<ClusterId, Atom> {
    let (mut sets, mut count) = (UnionFind::new(if ties.is_empty() { 0 } else { atoms.len() }), 1);
    ties.iter().for_each(|(a, b)| _ = sets.union(a.raw(), b.raw()));
    for atom in ties.iter().flat_map(|&(a, b)| [a, b]) {
        let leader = Atom::from_raw(sets.find_mut(atom.raw()));
        if atoms[leader].cluster == LONE {
            atoms[leader].cluster = ClusterId::new(count);
            count += 1;
        }
        atoms[atom].cluster = atoms[leader].cluster;
    }
    let tied = atoms.iter_enumerated().map(|(atom, it)| (it.cluster, atom)).filter(|it| it.0 != LONE);
    Ragged::grouped(count, tied)
}
