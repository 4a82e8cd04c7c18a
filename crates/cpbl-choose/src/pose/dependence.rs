//! Which decisions the probability of each atom depends on, given the evidence.
//!
//! That is its *scope*. An atom depends on its ancestors, as in any Bayesian network. Evidence also carries news
//! downwards, so among the random ancestors of the evidence each link is taken to go both ways:
//!
//! ```text
//! ?::test.    0.1::ill.                  `ill` has no decision among its ancestors, but its
//! 0.9::positive :- test, ill.            probability given `\+positive` depends on `test`.
//! evidence(positive, false).
//! ```
//!
//! An atom that several decisions *determine*, with no chance in it, stands for them in a scope.

use cpbl_base::{HashMap, Interner, Ragged};
use cpbl_program::{Atom, ChoiceId, Decision, GroundProgram};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::unionfind::UnionFind;

/// All scopes with more members than this are taken as one, since no circuit could tell their strategies apart.
const WIDEST_SCOPE: usize = 64;
const WIDE: usize = usize::MAX;

/// Its *nodes* are the atoms, and then the choices.
pub struct Dependence<'g> {
    pub program: &'g GroundProgram,
    pub decisions: &'g [&'g Decision],
    /// The position of each among the decisions.
    positions: HashMap<ChoiceId, usize>,
    /// Whether a node has a choice among its ancestors that is no decision.
    is_random: Vec<bool>,
    /// The nodes that each depends on directly.
    pub links: Ragged<usize, usize>,
    scopes: Interner<usize, usize>,
    scope_of: Vec<usize>,
    /// Nodes whose scopes overlap are in one set.
    components: UnionFind<usize>,
}

impl<'g> Dependence<'g> {
    pub fn new(program: &'g GroundProgram, decisions: &'g [&'g Decision]) -> Self {
        let (rules, atoms) = (&program.rules, program.rules.atoms().len());
        let (count, positions) =
            (atoms + program.choices.count(), decisions.iter().map(|it| it.choice).zip(0..));
        let positions: HashMap<ChoiceId, usize> = positions.collect();
        let mut reads: Vec<(usize, usize)> =
            rules.probabilistic().map(|(head, _, it)| (head.index(), atoms + it.choice.index())).collect();
        for head in rules.atoms() {
            reads.extend(rules.reads(head).map(|literal| (head.index(), literal.atom().index())));
        }
        let backwards = |&(reader, read): &(usize, usize)| (read, reader);
        let chances =
            program.choices.ids().filter(|it| !positions.contains_key(it)).map(|it| atoms + it.index());
        let is_random = reached(&Ragged::grouped(count, reads.iter().map(backwards)), chances);
        let observed = program.evidence.iter().map(|literal| literal.atom().index());
        let is_informed = reached(&Ragged::grouped(count, reads.iter().copied()), observed);
        let downwards = reads.iter().filter(|&&(reader, read)| is_informed[reader] && is_random[read]);
        let links = Ragged::grouped(count, reads.iter().copied().chain(downwards.map(backwards)));

        let (scopes, scope_of, components) = (Interner::default(), vec![0; count], UnionFind::new(count));
        let mut dependence =
            Self { program, decisions, positions, is_random, links, scopes, scope_of, components };
        dependence.find_scopes();
        dependence
    }

    fn find_scopes(&mut self) {
        let mut graph = DiGraph::<(), ()>::new();
        self.links.indices().for_each(|_| _ = graph.add_node(()));
        graph.extend_with_edges(
            self.links.pairs().map(|(from, &to)| (NodeIndex::new(from), NodeIndex::new(to))),
        );
        let (empty, mut members) = (self.scopes.intern(&[]), Vec::new());
        // Each strongly connected component comes after all that it depends on.
        for nodes in kosaraju_scc(&graph) {
            let first = nodes[0].index();
            let linked = nodes.iter().flat_map(|node| &self.links[node.index()]);
            members.clear();
            members.extend(linked.flat_map(|&node| &self.scopes[self.scope_of[node]]).copied());
            members.sort_unstable();
            members.dedup();
            if self.decision(first).is_some() || (!self.is_random[first] && members.len() > 1) {
                members = vec![first];
            } else if members.len() > WIDEST_SCOPE || members.last() == Some(&WIDE) {
                members = vec![WIDE];
            }
            let scope = self.scopes.intern(&members);
            nodes.iter().for_each(|node| self.scope_of[node.index()] = scope);
        }
        for (from, &to) in self.links.pairs().filter(|&(_, &to)| self.scope_of[to] != empty) {
            self.components.union(from, to);
        }
    }

    /// The choice that a node is, if it is no atom.
    pub fn choice(&self, node: usize) -> Option<ChoiceId> {
        node.checked_sub(self.program.rules.atoms().len()).map(ChoiceId::new)
    }

    /// Its position among the decisions, if it is one.
    pub fn decision(&self, node: usize) -> Option<usize> {
        self.position(self.choice(Some(node).filter(|&node| node != WIDE)?)?)
    }

    pub fn position(&self, choice: ChoiceId) -> Option<usize> {
        self.positions.get(&choice).copied()
    }

    pub fn is_random(&self, node: usize) -> bool {
        self.is_random[node]
    }

    /// Sorted nodes, and a number that equal scopes share.
    pub fn scope(&self, atom: Atom) -> (&[usize], usize) {
        let number = self.scope_of[atom.index()];
        (&self.scopes[number], number)
    }

    pub fn is_decided(&self, atom: Atom) -> bool {
        !self.scope(atom).0.is_empty()
    }

    /// The positions of the decisions in its scope, if that holds nothing else.
    pub fn decisions_of(&self, atom: Atom) -> Option<Vec<usize>> {
        self.scope(atom).0.iter().map(|&node| self.decision(node)).collect()
    }

    /// A number that the atoms share whose decisions bear on each other. `None` for one that depends on no decision.
    pub fn component(&self, atom: Atom) -> Option<usize> {
        self.is_decided(atom).then(|| self.components.find(atom.index()))
    }
}

/// Whether each node is one of the starts, or is linked from one that is reached.
fn reached(links: &Ragged<usize, usize>, starts: impl Iterator<Item = usize>) -> Vec<bool> {
    let (mut is_reached, mut stack) = (vec![false; links.len()], Vec::from_iter(starts));
    while let Some(node) = stack.pop() {
        if !std::mem::replace(&mut is_reached[node], true) {
            stack.extend(&links[node]);
        }
    }
    is_reached
}
