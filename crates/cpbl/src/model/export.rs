//! A model's circuits, for other tools.

use cpbl_base::{Cause, Fault, nearest};
use cpbl_circuit::{Compiled, Node};
use cpbl_compile::Preserve;
use cpbl_cpb::{Detail, Task};
use cpbl_formats::circuit::{Drawing, write_nnf};
use cpbl_program::GroundProgram;

use super::conflict::impossible_with;
use crate::{Model, Result};

impl Model {
    /// The circuit in c2d's `.nnf` format, followed by a table of its labels and atoms.
    ///
    /// A [`Program`](crate::Program) of such a file gives the same answers without compiling.
    ///
    /// ```
    /// use cpbl::{Program, Question};
    ///
    /// let text = "beta(2, 6)::rain.  wet :- rain.  query(wet).";
    /// let saved = Program::new().text("rain.pl", text).compile()?.to_nnf()?;
    /// let answers = Program::new().text("rain.nnf", saved).compile()?.answer(&Question::new())?;
    /// assert_eq!(answers.get("wet").unwrap().mean(), 0.25);
    /// # Ok::<(), cpbl::Error>(())
    /// ```
    pub fn to_nnf(&self) -> Result<String> {
        let mut meter = self.ground.limits.0.stage("writing the circuit");
        let text =
            self.possible().and_then(|compiled| write_nnf(&self.ground.grounding, compiled, &mut meter));
        text.map_err(|fault| self.ground.error(fault))
    }

    /// The shadowed circuit of one query in Graphviz's `.dot` format, with each node's mean and variance.
    ///
    /// Without a name, it is the first query.
    pub fn to_dot(&self, query: Option<&str>) -> Result<String> {
        self.possible()
            .and_then(|compiled| self.draw(compiled, self.chosen(query)?))
            .map_err(|fault| self.ground.error(fault))
    }

    fn put_to<'m>(&'m self, compiled: &'m Compiled, observed: &'m [Option<bool>]) -> Task<'m> {
        Task { compiled, observed, labels: self.ground.grounding.labels(), limits: &self.ground.limits.0 }
    }

    /// Its circuits, unless they show that the evidence is impossible.
    fn possible(&self) -> cpbl_base::Result<&Compiled> {
        let compiled = self.compiled(&self.ground.limits.0)?;
        if compiled.parts.iter().any(|part| part.circuit.root() == Node::ZERO) {
            let cnf = self.ground.attachment.as_ref().and_then(|file| file.as_cnf());
            return Err(impossible_with(&self.ground.grounding, cnf, self.put_to(compiled, &[])));
        }
        Ok(compiled)
    }

    fn chosen(&self, query: Option<&str>) -> cpbl_base::Result<usize> {
        let grounding = &self.ground.grounding;
        let texts: Vec<String> = grounding.queries.iter().map(|&target| grounding.text(target)).collect();
        let Some(query) = query else {
            let fault = Fault::new("there is no query to draw").because(Cause::NoQueryToDraw);
            return if texts.is_empty() { Err(fault) } else { Ok(0) };
        };
        // A network or a circuit has other spellings, which leave no doubt if there is one query.
        let standard = cpbl_ground::standard_text(query);
        texts
            .iter()
            .position(|text| Some(text) == standard.as_ref())
            .or((texts.len() == 1).then_some(0))
            .ok_or_else(|| {
                let fault = Fault::new(format!("`{query}` is not one of the queries"));
                match nearest(query, &texts).or(texts.first()) {
                    Some(similar) => fault.help(format!("name a single one, such as `{similar}`")),
                    None => fault.because(Cause::NoQueryToDraw),
                }
            })
    }

    fn draw(&self, compiled: &Compiled, position: usize) -> cpbl_base::Result<String> {
        let (grounding, has_heads) = (&self.ground.grounding, self.ground.attachment.is_none());
        let name = grounding.text(grounding.queries[position]);
        // The paper keeps the evidence in the circuit as leaves, so a program is compiled again that way.
        let (own, observed);
        let (task, position) = if has_heads {
            let program = &grounding.program;
            let (queries, observables) = (vec![program.queries[position]], program.evidence.clone());
            let alone = GroundProgram { queries, observables, evidence: Vec::new(), ..program.clone() };
            own = cpbl_compile::compile(&alone, Preserve::Probabilities, &self.ground.limits.0)?.0;
            observed = vec![Some(true); program.evidence.len()];
            (self.put_to(&own, &observed), 0)
        } else {
            (self.put_to(compiled, &[]), position)
        };
        let answer = cpbl_cpb::by_gradients(task, Detail::Variances)?.queries[position].moments;
        let mut queries =
            task.compiled.parts.iter().flat_map(|part| part.queries.iter().map(move |query| (part, query)));
        let Some((part, (_, event))) = queries.find(|(_, query)| query.0 == position) else {
            return Err(Fault::new(format!(
                "`{name}` has no circuit, as it is {} in every world",
                answer.mean > 0.0
            ))
            .help("draw another query"));
        };
        let stated = part.observables.iter().filter(|_| has_heads);
        let evidence =
            stated.map(|(position, event)| (grounding.text(grounding.evidence[*position]), event)).collect();
        let part = &*part.expanded(&mut task.limits.stage("drawing the circuit"))?;
        Drawing { grounding, part, has_heads, query: (&name, event), evidence, answer }.to_dot()
    }
}
