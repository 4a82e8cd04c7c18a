//! The elimination tree: the variables of each clause lie on one path from a root.
//!
//! ```text
//! a ∨ b,  b ∨ c,  b ∨ d,  d ∨ e         b ─┬─ a          Once b has a value, the three subtrees
//!                                          ├─ c          below it share no clause.
//!                                          └─ d ── e
//! ```
//!
//! Variables are renumbered in preorder, so a subtree is a range, and a sorted clause runs down its path.

use cpbl_base::{Meter, Result};

use crate::eliminate::{Step, eliminate};
use crate::formula::Formula;

/// The bounds that choose among techniques. Tests lower them, so that small formulas reach each.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// A longer clause is broken up.
    pub longest_clause: usize,
    /// Min-fill stops at this width, as its time goes as the cube of the width. A subtree beyond it is always wide.
    pub most_neighbours: usize,
    /// A subtree is wide if its width is more than this...
    pub narrow_width: usize,
    /// ...and it has at most this many variables for each unit of its width.
    pub variables_per_width: usize,
    /// How many literals one decision may imply in narrow subtrees. In x₁ → x₂ → … → xₙ, no bound would mean n² work.
    pub most_implied: usize,
    /// The most words of keys that the cache holds. It is emptied when it has more.
    pub cache_words: usize,
}

impl Tuning {
    /// On `tests/benchmarks/cnfs.py`, a narrow width of 8, or 2 or 32 variables for each unit of width, take up to
    /// twice as long. The others are not tuned.
    pub const DEFAULT: Tuning = Tuning {
        longest_clause: 16,
        most_neighbours: 256,
        narrow_width: 16,
        variables_per_width: 8,
        most_implied: 64,
        cache_words: 1 << 28,
    };
}

/// A variable, and the subtree that it is the top of.
#[derive(Clone, Copy, Default)]
pub struct Subtree {
    /// One past its last variable.
    pub end: u32,
    /// The variables in `top..clique_end` are in one clique, so any order among them has the same width.
    pub clique_end: u32,
    /// Whether it is searched by components, as it is wide or is inside a subtree that is. A lone variable counts as
    /// wide too: its task only looks up its value, so propagation must set it whenever it is implied.
    pub is_wide: bool,
}

pub struct Tree {
    /// The new number of each variable.
    pub positions: Vec<u32>,
    /// By the new numbers.
    pub subtrees: Vec<Subtree>,
}

impl Tree {
    pub fn new(formula: &Formula, tuning: Tuning, meter: &mut Meter) -> Result<Self> {
        let steps = eliminate(formula, tuning.most_neighbours, meter)?;
        // From the leaves up, for each step: the size and the width of its subtree, its heir, and how many variables
        // its clique has from there down. The heir is a child whose neighbours are the step's variable and all of that
        // one's neighbours, so that it continues the clique. It is numbered first, which makes the clique a range.
        let mut shapes: Vec<_> = steps.iter().map(|step| (1, step.degree, None, 1)).collect();
        for (step, &Step { degree, parent, .. }) in steps.iter().enumerate() {
            let (Some(parent), (size, width, _, clique)) = (parent, shapes[step]) else { continue };
            let above = &mut shapes[parent];
            (above.0, above.1) = (above.0 + size, above.1.max(width));
            if degree == steps[parent].degree + 1 && clique + 1 > above.3 {
                (above.2, above.3) = (Some(step), clique + 1);
            }
        }
        let count = steps.len();
        let mut tree = Self { positions: vec![0; count], subtrees: vec![Subtree::default(); count] };
        // From the roots down. `free` has the position of each step's next child, and last that of the next root.
        let mut free = vec![0; count + 1];
        for (step, &Step { variable, parent, .. }) in steps.iter().enumerate().rev() {
            let (size, width, heir, clique) = shapes[step];
            let above = parent.map(|parent| tree.positions[steps[parent].variable]);
            let position = match above.filter(|_| parent.is_some_and(|it| shapes[it].2 == Some(step))) {
                Some(above) => above + 1,
                None => {
                    let next = &mut free[parent.unwrap_or(count)];
                    std::mem::replace(next, *next + size)
                }
            };
            free[step] = position + 1 + heir.map_or(0, |heir| shapes[heir].0);
            let is_wide = size == 1
                || width > tuning.most_neighbours
                || (width > tuning.narrow_width && size as usize <= tuning.variables_per_width * width)
                || above.is_some_and(|above| tree.subtrees[above as usize].is_wide);
            tree.positions[variable] = position;
            tree.subtrees[position as usize] =
                Subtree { end: position + size, clique_end: position + clique, is_wide };
        }
        Ok(tree)
    }

    /// The tops of the subtrees that lie side by side from `start` to `end`.
    #[inline]
    pub fn siblings(&self, start: usize, end: usize) -> impl Iterator<Item = usize> {
        let within = move |variable: usize| (variable < end).then_some(variable);
        std::iter::successors(within(start), move |&top| within(self.subtrees[top].end as usize))
    }

    #[inline]
    pub fn children(&self, variable: usize) -> impl Iterator<Item = usize> {
        self.siblings(variable + 1, self.subtrees[variable].end as usize)
    }
}
