//! The remedies that name a method of this crate.

use cpbl_base::Cause;

pub fn remedy(cause: &Cause) -> String {
    match cause {
        Cause::TimeLimit => "raise it with `Limits::timeout`".into(),
        Cause::MemoryLimit => "raise it with `Limits::memory`, if the machine has that much".into(),
        Cause::AddressSpaceLimit => "the limit follows from `ulimit -v` and `ulimit -d`: raise those, and `Limits::memory` if you set it".into(),
        Cause::CovarianceMatrixTooLarge => "the default method, cpb, gives the same numbers in linear memory; or raise `Limits::memory`".into(),
        Cause::RecursionLimit => "give the recursion a bound, such as `N < 100`; if it does end, raise `Limits::recursion`".into(),
        Cause::TooWide(limit) => {
            let first = limit.as_deref().map(|limit| format!("{}; or ", remedy(limit))).unwrap_or_default();
            format!("{first}estimate the answers without a circuit, with `GroundProgram::deferred` and `Method::Simulate`")
        }
        Cause::Decision => "find the best strategy with `Program::decide`".into(),
        Cause::UndeclaredLabel { name, similar } => {
            let guess = similar.as_ref().map(|similar| format!("did you mean `{similar}`? If not, ")).unwrap_or_default();
            format!("{guess}declare it, as in `:- label({name}, beta(2, 8)).`, or give it a row in a table for `Program::label_file`")
        }
        Cause::EmptyTable => "give it numbers, or learn them with `Program::learn`".into(),
        Cause::NotCompiledIn { atom } => format!("compile the program again with `Program::observable({atom:?})`"),
        Cause::LabelOfNoVariable { variables } => format!("the labels go in a table for `Program::label_file`, and are named by the numbers from 1 to {variables}"),
        Cause::UnnamedAtoms => "give it a program, a network, or a circuit from `Model::to_nnf`".into(),
        Cause::SeveralNetworks => "to join networks, make a program of each with `Program::convert`".into(),
        Cause::NoQuery => "add one, as in `query(alarm).`, or with `Program::query`".into(),
        Cause::NoQueryToDraw => "add one with `Program::query`".into(),
        Cause::NoAtomToSample => "name the atoms to draw with a query, such as `query(smokes(_)).`, or with `Program::query`".into(),
        Cause::FarFromLinear => "the answer is far from linear in its labels: use `Method::Mc`, or turn this check off with `Question::probe(false)`".into(),
        Cause::EvidenceAboutLabels => "to let it update them, use `Method::Posterior`; or turn this check off with `Question::probe(false)`".into(),
        Cause::TooFewSamples { wanted } => format!("draw more, with `Question::samples({wanted})`"),
        Cause::UnreadableColumn { help } => format!("{help}\nto copy the column to each case instead, name it in the `id_columns` of `CaseTable::open`"),
    }
}
