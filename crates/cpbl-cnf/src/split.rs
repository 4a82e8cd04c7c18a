//! What the unit clauses fix, and the independent formulas that are left.
//!
//! ```text
//! a,  ¬a ∨ b,  ¬b ∨ c ∨ d,  ¬b ∨ e ∨ f      fixes a and b, and leaves c ∨ d and e ∨ f
//! ```

use cpbl_base::{Meter, Result};
use petgraph::unionfind::UnionFind;

use crate::formula::{Formula, Literal};
use crate::propagate::Propagator;

pub struct Split {
    /// The literals that every model has.
    pub fixed: Vec<Literal>,
    /// Every other variable is in one of these.
    pub components: Vec<Component>,
}

/// Variables that clauses connect. One that is in no clause is a component too.
pub struct Component {
    /// In increasing order.
    pub variables: Vec<usize>,
    /// Its variables are positions in that list, and its clauses have two or more literals.
    pub(crate) formula: Formula,
}

/// `None` if propagation alone shows that no model has all the `units`.
pub fn split(formula: &Formula, units: &[Literal], meter: &mut Meter) -> Result<Option<Split>> {
    let (clauses, mut propagator) = (formula.clauses(), Propagator::new(formula));
    let mut units = clauses.rows().filter(|clause| clause.len() == 1).flatten().chain(units);
    if clauses.rows().any(<[_]>::is_empty) || !units.all(|&unit| propagator.assign(unit, |_, _| true)) {
        return Ok(None);
    }
    let residual = clauses.rows().filter(|clause| !propagator.satisfies(clause));
    let residual = residual.map(|clause| clause.iter().filter(|&&literal| propagator.is_open(literal)));
    let mut sets = UnionFind::new(formula.variables());
    for clause in residual.clone() {
        meter.tick(1, || format!("{} clauses", clauses.len()))?;
        for (a, b) in clause.clone().zip(clause.skip(1)) {
            sets.union(a.variable(), b.variable());
        }
    }
    // The component of each set, and the position of each variable in its component.
    let (mut homes, mut positions) = (vec![None; formula.variables()], vec![0; formula.variables()]);
    let mut components = Vec::new();
    for variable in (0..formula.variables()).filter(|&variable| propagator.value(variable).is_none()) {
        meter.tick(1, || format!("{} components", components.len()))?;
        let home = *homes[sets.find_mut(variable)].get_or_insert_with(|| {
            components.push(Component { variables: Vec::new(), formula: Formula::new(0) });
            components.len() - 1
        });
        homes[variable] = Some(home);
        components[home].variables.push(variable);
        positions[variable] = components[home].formula.add_variable().variable();
    }
    let mut renumbered = Vec::new();
    for mut clause in residual {
        renumbered.extend(clause.clone().map(|it| Literal::new(positions[it.variable()], it.is_positive())));
        let home = clause.next().and_then(|first| homes[first.variable()]);
        components[home.expect("a clause that is left has open literals")].formula.add(&mut renumbered);
    }
    Ok(Some(Split { fixed: propagator.trail().to_vec(), components }))
}
