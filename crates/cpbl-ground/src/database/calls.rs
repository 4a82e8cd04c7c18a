//! Which predicates call which. Only clauses with variables count, as the others cannot make a grounding grow.

use cpbl_base::IndexVec;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::{Clause, Database, GoalId, GoalKind, PROVED, PredicateId};
use crate::term::Terms;

/// It knows nothing of the goals that a program builds as it runs, or of predicates that are made after it.
#[derive(Default)]
pub struct CallGraph(IndexVec<PredicateId, Node>);

#[derive(Clone, Copy, Default)]
struct Node {
    /// Predicates that lead to each other have the same one.
    component: usize,
    is_recursive: bool,
    calls_itself: bool,
    leads_to_recursion: bool,
}

impl CallGraph {
    pub fn new(database: &mut Database, terms: &Terms) -> Self {
        let mut arcs = Vec::new();
        for caller in database.predicates.indices() {
            let clauses = database.predicates[caller].clauses.iter().map(|&it| database.clauses[it]);
            let has_variables = clauses.filter(|clause| clause.variables > 0);
            let goals: Vec<GoalId> = has_variables.flat_map(|clause| database.goals_of(clause)).collect();
            let callees = goals.into_iter().filter_map(|it| database.callee(terms, database.goals[it]));
            arcs.extend(callees.map(|callee| (caller.raw(), callee.raw())));
        }
        let graph = DiGraph::<(), ()>::from_edges(arcs);
        let mut nodes: IndexVec<PredicateId, Node> = graph.node_indices().map(|_| Node::default()).collect();
        // A component comes after those that it calls.
        for (component, members) in (1..).zip(kosaraju_scc(&graph)) {
            let id = |member: NodeIndex| PredicateId::new(member.index());
            let calls_itself = |member| graph.contains_edge(member, member);
            let is_recursive = members.len() > 1 || calls_itself(members[0]);
            let leads_to_recursion =
                is_recursive || graph.neighbors(members[0]).any(|it| nodes[id(it)].leads_to_recursion);
            for member in members {
                let calls_itself = calls_itself(member);
                nodes[id(member)] = Node { component, is_recursive, calls_itself, leads_to_recursion };
            }
        }
        Self(nodes)
    }

    fn node(&self, predicate: PredicateId) -> Node {
        self.0.get(predicate).copied().unwrap_or_default()
    }

    pub fn recursive(&self) -> impl Iterator<Item = PredicateId> {
        self.0.indices().filter(|&predicate| self.0[predicate].is_recursive)
    }

    pub fn calls_itself(&self, predicate: PredicateId) -> bool {
        self.node(predicate).calls_itself
    }

    pub fn lead_to_each_other(&self, a: PredicateId, b: PredicateId) -> bool {
        self.node(a).is_recursive && self.node(a).component == self.node(b).component
    }

    pub fn leads_to_recursion(&self, predicate: PredicateId) -> bool {
        self.node(predicate).leads_to_recursion
    }
}

impl Database {
    /// The calls and the negations of a clause's body, each once.
    pub fn goals_of(&self, clause: Clause) -> impl Iterator<Item = GoalId> {
        // Each stretch of goals comes with the goal that it stops before.
        let mut stretches = smallvec::SmallVec::<[_; 4]>::from_slice(&[(clause.body, PROVED)]);
        std::iter::from_fn(move || {
            loop {
                let (id, end) = stretches.pop()?;
                if id == end {
                    continue;
                }
                let goal = self.goals[id];
                stretches.push((goal.next, end));
                match goal.kind {
                    GoalKind::Either(left, right) => {
                        stretches.extend([(right, goal.next), (left, goal.next)])
                    }
                    _ => return Some(id),
                }
            }
        })
    }
}
