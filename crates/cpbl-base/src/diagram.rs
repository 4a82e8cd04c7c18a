//! Reduced ordered decision diagrams over many-valued variables (Bryant, "Graph-Based Algorithms for Boolean
//! Function Manipulation", 1986).
//!
//! A node is a level and a child for each value. Nodes are interned, and one whose children are all the same
//! is that child, so equal functions are the same node. With x above y, x ∧ y is `[x, false, [y, false, true]]`.
//!
//! Nothing is ever freed, and the order is fixed. In return an operation can pause at any point.

use crate::{HashMap, Interner, ids};

ids! {
    /// A Boolean function. A node's children have lower ids than it has.
    pub struct Function;
}

pub const FALSE: Function = Function::from_raw_unchecked(0);
pub const TRUE: Function = Function::from_raw_unchecked(1);
const BELOW_ALL_LEVELS: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    And,
    Or,
    AndNot,
}

/// The allowance is used up. What was computed is cached, so trying again later wastes little.
#[derive(Clone, Copy, Debug)]
pub struct Paused;

/// Each pair that is being expanded has the start of its node in `rows`: its level and its children so far.
#[derive(Default)]
struct Stacks {
    unfinished: Vec<(Function, Function, usize)>,
    rows: Vec<u32>,
}

pub struct Manager {
    /// The level, then one child for each value.
    nodes: Interner<Function, u32>,
    cache: HashMap<(Operation, Function, Function), Function>,
    /// Room for the stacks of [`apply`](Self::apply).
    stacks: Stacks,
    /// How many more branches may be visited.
    pub allowance: usize,
}

impl Default for Manager {
    fn default() -> Self {
        let mut nodes = Interner::default();
        for constant in [FALSE, TRUE] {
            nodes.intern(&[BELOW_ALL_LEVELS, constant.raw()]);
        }
        Self { nodes, cache: HashMap::default(), stacks: Stacks::default(), allowance: 0 }
    }
}

impl Manager {
    /// The levels and children of all nodes.
    pub fn size(&self) -> usize {
        self.nodes.rows().items().len()
    }

    pub fn level(&self, function: Function) -> u32 {
        self.nodes[function][0]
    }

    pub fn children(&self, function: Function) -> impl Iterator<Item = Function> {
        self.nodes[function][1..].iter().copied().map(Function::from_raw)
    }

    /// The function with this level and these children.
    fn node(&mut self, row: &[u32]) -> Function {
        if row[1..].iter().all(|&child| child == row[1]) {
            Function::from_raw(row[1])
        } else {
            self.nodes.intern(row)
        }
    }

    /// That the variable at a level has one of the values marked true.
    pub fn test(&mut self, level: u32, values: impl Iterator<Item = bool>) -> Function {
        self.node(&[level].into_iter().chain(values.map(u32::from)).collect::<Vec<_>>())
    }

    /// The result, if it is trivial or cached.
    #[inline]
    fn known(&self, operation: Operation, a: Function, b: Function) -> Option<Function> {
        match (operation, a, b) {
            (Operation::AndNot, ..) if a == b => Some(FALSE),
            (Operation::And, FALSE, _)
            | (Operation::And, _, FALSE)
            | (Operation::AndNot, FALSE, _)
            | (Operation::AndNot, _, TRUE) => Some(FALSE),
            (Operation::Or, TRUE, _) | (Operation::Or, _, TRUE) => Some(TRUE),
            (Operation::And, TRUE, other)
            | (Operation::And, other, TRUE)
            | (Operation::Or, FALSE, other)
            | (_, other, FALSE) => Some(other),
            _ if a == b => Some(a),
            _ => self.cache.get(&(operation, a, b)).copied(),
        }
    }

    /// Shannon expansion on the topmost variable of the two, on an explicit stack.
    pub fn apply(&mut self, operation: Operation, a: Function, b: Function) -> Result<Function, Paused> {
        let mut stacks = std::mem::take(&mut self.stacks);
        let result = self.expand(operation, (a, b), &mut stacks);
        self.stacks = stacks;
        result
    }

    fn expand(
        &mut self,
        operation: Operation,
        (mut a, mut b): (Function, Function),
        Stacks { unfinished, rows }: &mut Stacks,
    ) -> Result<Function, Paused> {
        unfinished.clear();
        rows.clear();
        loop {
            self.allowance = self.allowance.checked_sub(1).ok_or(Paused)?;
            match self.known(operation, a, b) {
                Some(result) => rows.push(result.raw()),
                None => {
                    unfinished.push((a, b, rows.len()));
                    rows.push(self.level(a).min(self.level(b)));
                }
            }
            // Finish every node that has all its children, and then go down the next branch.
            (a, b) = loop {
                let Some(&(a, b, start)) = unfinished.last() else { return Ok(Function::from_raw(rows[0])) };
                let (level, child) = (rows[start], rows.len() - start);
                if let Some(pair) = self.branch(a, level, child).zip(self.branch(b, level, child)) {
                    break pair;
                }
                let result = self.node(&rows[start..]);
                self.cache.insert((operation, a, b), result);
                rows.truncate(start);
                rows.push(result.raw());
                unfinished.pop();
            };
        }
    }

    /// A child, counting from 1; `None` past the last. A function that starts below the level is its own child.
    #[inline(always)]
    fn branch(&self, function: Function, level: u32, child: usize) -> Option<Function> {
        let row = &self.nodes[function];
        if row[0] == level { row.get(child).copied().map(Function::from_raw) } else { Some(function) }
    }

    pub fn any(&mut self, functions: impl IntoIterator<Item = Function>) -> Result<Function, Paused> {
        functions.into_iter().try_fold(FALSE, |so_far, next| self.apply(Operation::Or, so_far, next))
    }

    pub fn all(&mut self, functions: impl IntoIterator<Item = Function>) -> Result<Function, Paused> {
        functions.into_iter().try_fold(TRUE, |so_far, next| self.apply(Operation::And, so_far, next))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// That an odd number of these levels have the value 1, of three values. It is tried again after each pause.
    fn parity(manager: &mut Manager, levels: &[u32], allowance: usize) -> Function {
        let mut odd = FALSE;
        for &level in levels {
            let one = manager.test(level, [false, true, false].into_iter());
            let mut apply = |operation, a, b| loop {
                manager.allowance = allowance;
                if let Ok(result) = manager.apply(operation, a, b) {
                    break result;
                }
            };
            let (either, both) = (apply(Operation::Or, odd, one), apply(Operation::And, odd, one));
            odd = apply(Operation::AndNot, either, both);
        }
        odd
    }

    #[test]
    fn a_function_is_right_and_is_one_node_however_it_was_built() {
        let mut manager = Manager::default();
        let odd = parity(&mut manager, &[2, 0, 3, 1], 16);
        assert_eq!(odd, parity(&mut manager, &[3, 2, 1, 0], usize::MAX));
        assert_eq!(parity(&mut manager, &[1, 2, 1, 2], usize::MAX), FALSE);
        for world in 0..81 {
            let value = |level: u32| world / 3usize.pow(level) % 3;
            let mut node = odd;
            while node > TRUE {
                node = manager.children(node).nth(value(manager.level(node))).unwrap();
            }
            assert_eq!(node == TRUE, (0..4).filter(|&level| value(level) == 1).count() % 2 == 1);
        }
    }
}
