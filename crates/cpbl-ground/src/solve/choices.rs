//! Random choices: one for each grounding of a probabilistic clause, made when its body is first proved.
//!
//! In `0.3::wet(X); 0.7::dry(X) :- day(X).` the proofs of `wet(1)` and `dry(1)` have the same values for the clause's
//! variables, so they get the same choice: the rule for `wet(1)` needs its outcome 0, and that for `dry(1)` its
//! outcome 1. `wet(2)` gets another choice, which is independent of the first and has the same weights.
//!
//! These are the annotated disjunctions of Vennekens, Verbaeten and Bruynooghe, "Logic programs with annotated
//! disjunctions", 2004. Making choices on demand allows clauses with endless groundings. In return, every
//! variable that tells groundings apart must have a value by the end of the body.

use cpbl_base::{Fault, Result, Span};
use cpbl_labels::Weight;
use cpbl_program::{ChoiceId, Decision, DistributionId, Name, Outcome, Written};
use smallvec::{SmallVec, smallvec};

use super::continuation::{Continuation, Step};
use super::derivations::Subject;
use super::solver::{Identity, Solver};
use super::tables::{Answer, Answers};
use crate::database::{Clause, StatementId};
use crate::labels::foreign_form;
use crate::term::{Bindings, Term, atom};

/// The most warnings about labels that no query reaches. A plain bound, not tuned.
const MOST_UNREACHED: usize = 10;

impl Solver<'_> {
    /// The outcome that makes the head of a proved clause true; none if that is certain.
    #[inline]
    pub(super) fn outcome(&mut self, clause: Clause, bindings: &Bindings) -> Result<Option<Outcome>> {
        let Some(statement) = self.database.labelled(clause) else { return Ok(None) };
        let known = self.only_choices[statement].get();
        let choice = known.map_or_else(|| self.choice(statement, clause, bindings), Ok)?;
        let outcome = Outcome { choice, value: clause.position };
        Ok((self.choices.weight(outcome) != Weight::known(1.0)).then_some(outcome))
    }

    #[inline(never)]
    fn choice(&mut self, statement: StatementId, clause: Clause, bindings: &Bindings) -> Result<ChoiceId> {
        let mut identity: Identity = smallvec![Term::ordinal(statement.index())];
        let variables = self.database.variables[statement].iter().enumerate();
        for (number, variable) in variables.filter(|(_, it)| it.names_the_choice) {
            let value = bindings.resolve(&mut self.terms, Term::variable(number));
            if !value.is_ground() {
                let mut labels = self.database.labels[statement].iter();
                if let Some(fault) = labels
                    .find_map(|&(label, span)| Some(foreign_form(&self.terms, label)?.at(span, "this label")))
                {
                    return Err(fault);
                }
                let head = bindings.resolve(&mut self.terms, clause.head);
                let (name, head) = (self.terms.name(variable.name), self.terms.brief(head));
                return Err(Fault::new(format!("`{name}` has no value when this probabilistic clause proves `{head}`"))
                    .at(self.database.statements[statement].span, format!("`{name}` is unbound"))
                    .help("each value of a variable makes a separate random choice: bind it in the call, or with a goal in every branch of the body"));
            }
            identity.push(value);
        }
        let choice = if let [_] = identity[..] {
            self.only_choices[statement] = Some(ChoiceId::new(self.choices.count())).into();
            self.identities.push_unlisted(&identity)
        } else {
            self.identities.intern(&identity)
        };
        if choice == self.choices.count() {
            let distribution = match self.database.decisions.contains_key(&statement) {
                true => self.decision(choice, statement, bindings)?,
                false => self.distribution(statement, bindings)?,
            };
            self.choices.add(distribution);
        }
        Ok(choice)
    }

    /// Notes that a new choice is a decision, and gives it even odds.
    #[cold]
    fn decision(&mut self, choice: ChoiceId, id: StatementId, bindings: &Bindings) -> Result<DistributionId> {
        let (heads, statement) = (&self.database.decisions[&id], self.database.statements[id]);
        let written = heads.iter().chain([&statement.body]);
        let terms: Vec<Term> = written.map(|&term| bindings.resolve(&mut self.terms, term)).collect();
        self.terms.check_length(&terms).map_err(|fault| fault.at(statement.span, "to name this decision"))?;
        let (outcomes, mut heads) = (heads.len().max(2), Vec::from_iter(terms.into_iter().map(Name::from)));
        let body = heads.pop().expect("the body is last");
        self.decisions.push(Decision { choice, heads, body });
        Ok(self.choices.add_distribution(vec![Weight::known(1.0 / outcomes as f64); outcomes]))
    }

    /// The weights for a new grounding. Groundings that share weights share their uncertain label too.
    ///
    /// All share `beta(2, 3)` or `t(_)`, those with equal keys share `t(_, Key)`, and none share a label that is
    /// computed from the clause's variables, such as `beta(N, 3)`.
    fn distribution(&mut self, statement: StatementId, bindings: &Bindings) -> Result<DistributionId> {
        if let Some(shared) = self.shared_weights[statement].get() {
            return Ok(shared);
        }
        let mut labels: SmallVec<[(Term, Span); 8]> = SmallVec::from_slice(&self.database.labels[statement]);
        let mut keys: Identity = smallvec![Term::ordinal(statement.index())];
        let mut is_computed = false;
        self.terms.unticked += labels.len();
        for (label, _) in labels.iter_mut().filter(|(label, _)| !label.is_ground()) {
            is_computed |= self.terms.functor(*label) != atom::LEARNED;
            *label = bindings.resolve(&mut self.terms, *label);
            keys.extend(self.terms.arguments(*label).iter().skip(1).copied());
        }
        let is_keyed = !is_computed && keys.len() > 1;
        if is_keyed && let Some(&known) = self.keyed_weights.get(&keys) {
            return Ok(known);
        }
        let written = if is_computed || is_keyed { Written::PerGrounding } else { Written::InClause };
        let weights = self.book.weights(&mut self.terms, &labels, written)?;
        let distribution = self.choices.add_distribution(weights);
        if is_keyed {
            self.keyed_weights.insert(keys, distribution);
        } else if !is_computed {
            self.shared_weights[statement] = Some(distribution).into();
        }
        Ok(distribution)
    }

    /// `'$draw'(Key, Weights, Index)`: one choice for each key, with odds in proportion to the weights.
    pub(super) fn draw(&mut self, cont: &mut Continuation, key: Term, list: Term, index: Term) -> Step {
        let known = self.identities.find(&[atom::META, key, list]);
        let Some(choice) = known.map_or_else(|| self.new_draw(key, list), |it| Ok(Some(it)))? else {
            return Ok(false);
        };
        let mut answers = Answers::new();
        for value in 0..self.choices.weights(choice).len() {
            let outcome = Outcome { choice, value: value as u32 };
            if self.evidence.prunes(&[], Some(outcome)) {
                continue;
            }
            let drawn = *self.drawn.entry(outcome).or_insert_with(|| {
                let drawn = self.derivations.atom(Subject::Auxiliary);
                self.derivations.add(drawn, &[], Some(outcome), None);
                drawn
            });
            answers.push(Answer { term: Term::ordinal(value), literal: drawn.into() });
        }
        self.branch(cont, index, answers)
    }

    /// `None` if no weight is positive.
    fn new_draw(&mut self, key: Term, list: Term) -> Result<Option<ChoiceId>> {
        let (listed, end) = self.terms.elements(list);
        if end != atom::NIL || !key.is_ground() || !list.is_ground() {
            let message = "a random selection needs an identifier, weights and values without variables";
            return Err(Fault::new(message).help("bind them in earlier goals"));
        }
        let weight = |&term: &Term| Ok(self.terms.evaluate(&Bindings::default(), term)?.to_f64());
        let weights: Vec<f64> = listed.iter().map(weight).collect::<Result<_>>()?;
        let total: f64 = weights.iter().sum();
        if weights.iter().any(|&weight| weight < 0.0) || !total.is_finite() {
            return Err(Fault::new("the weights of a random selection must be zero or positive, and finite"));
        }
        Ok((total > 0.0).then(|| {
            let shares = self.choices.add_distribution(weights.iter().map(|it| Weight::known(it / total)));
            self.identities.intern(&[atom::META, key, list]);
            self.choices.add(shares)
        }))
    }

    /// A wrong label that no query reaches changes no answer, and ProbLog accepts it, so it only warns.
    pub fn check_unreached_labels(&mut self) {
        let all = &self.database.labels;
        let unreached =
            all.indices().filter(|&it| self.shared_weights[it].get().is_none() && !all[it].is_empty());
        let unreached = unreached.filter(|it| !self.database.decisions.contains_key(it));
        let constant = unreached.map(|it| &all[it]).filter(|labels| labels.iter().all(|it| it.0.is_ground()));
        let faults = constant.filter_map(|labels| self.book.check(&mut self.terms, labels).err());
        self.warnings.extend(faults.take(MOST_UNREACHED));
    }
}

#[cfg(test)]
mod tests {
    use crate::solve::tests::{ask, fault, probabilities, solver};

    #[test]
    fn the_heads_of_one_grounding_exclude_each_other_and_groundings_are_independent() {
        let program = "0.25::wet(X); 0.75::dry(X) :- between(1, 2, X). q(X, Y) :- wet(X), dry(Y).";
        assert_eq!(probabilities(program, "q(_, _)"), "q(1,1) 0, q(1,2) 0.1875, q(2,1) 0.1875, q(2,2) 0");
    }

    #[test]
    fn a_variable_of_the_body_makes_more_choices_unless_it_is_local() {
        let q = |body| probabilities(&format!("n(1). n(2). 0.5::q :- {body}."), "q");
        assert_eq!(q("n(X)"), "q 0.75");
        for body in ["true ; true", "\\+ \\+ n(X)", "findall(X, n(X), _)"] {
            assert_eq!(q(body), "q 0.5", "{body}");
        }
    }

    #[test]
    fn two_subgoals_that_prove_one_grounding_share_its_choice() {
        assert_eq!(probabilities("0.5::p(X) :- X = 1. q :- p(_), p(1).", "q"), "q 0.5");
    }

    #[test]
    fn groundings_share_a_label_unless_it_has_keys_or_is_computed() {
        let labels = |label| {
            let mut solver = solver(&format!("{label}::p(N, M) :- between(1, 2, N), between(1, 3, M)."));
            ask(&mut solver, "p(_, _)").unwrap();
            let choices = &solver.choices;
            let firsts = choices.ids().map(|choice| choices.weights(choice)[0].parameter.unwrap());
            firsts.collect::<std::collections::BTreeSet<_>>().len()
        };
        assert_eq!(["beta(2, 3)", "t(_)", "t(_, N)", "t(_, M)", "beta(N, 3)"].map(labels), [1, 1, 2, 3, 6]);
    }

    #[test]
    fn a_draw_is_one_choice_for_each_key() {
        let program = "q(K, A, B) :- (K = a ; K = b), '$draw'(a, [1, 3], A), '$draw'(K, [1, 3], B), A < B.";
        assert_eq!(probabilities(program, "q(_, _, _)"), "q(a,0,1) 0, q(b,0,1) 0.1875");
    }

    #[test]
    fn a_grounding_with_an_unbound_variable_is_refused() {
        assert!(fault("0.5::p(X, Y) :- X = 1.", "p(_, _)").starts_with("`Y` has no value"));
    }
}
