//! The remedies that name an argument in Python. What only the command can do is said to be the command's.

use cpbl_base::Cause;

pub fn remedy(cause: &Cause) -> String {
    match cause {
        Cause::TimeLimit => "raise it with `limits=Limits(timeout=SECONDS)`".into(),
        Cause::MemoryLimit => "raise it with `limits=Limits(memory=BYTES)`, if the machine has that much".into(),
        Cause::AddressSpaceLimit => "the limit follows from `ulimit -v` and `ulimit -d`: raise those, and `Limits(memory=...)` if you set it".into(),
        Cause::CovarianceMatrixTooLarge => "the default method, cpb, gives the same numbers in linear memory; or raise `Limits(memory=...)`".into(),
        Cause::RecursionLimit => "give the recursion a bound, such as `N < 100`; if it does end, raise `Limits(recursion=...)`".into(),
        Cause::TooWide(limit) => {
            let first = limit.as_deref().map(|limit| format!("{}; or ", remedy(limit))).unwrap_or_default();
            format!("{first}estimate the answers without a circuit, with `Model(compile=False)` and `method=\"simulate\"`")
        }
        Cause::Decision => "find the best strategy with `Model.decide`".into(),
        Cause::UndeclaredLabel { name, similar } => {
            let guess = similar.as_ref().map(|similar| format!("did you mean `{similar}`? If not, ")).unwrap_or_default();
            format!("{guess}declare it, as in `:- label({name}, beta(2, 8)).`, or give it a row in a table for `Model(labels=...)`")
        }
        Cause::EmptyTable => "give it numbers, or learn them with `Model(data=...)`".into(),
        Cause::NotCompiledIn { atom } => format!("load the program that the circuit was compiled from, with `Model(observables={atom:?})`"),
        Cause::LabelOfNoVariable { variables } => format!("the labels go in a table for `Model(labels=...)`, and are named by the numbers from 1 to {variables}"),
        Cause::UnnamedAtoms => "give it a program, a network, or a circuit from the command `cpbl compile`".into(),
        Cause::SeveralNetworks => "to join networks, make a program of each with the command `cpbl convert`".into(),
        Cause::NoQuery => "add one, as in `query(alarm).`, or pass `Model(queries=...)`".into(),
        Cause::NoQueryToDraw => "name one with `Model(queries=...)`".into(),
        Cause::NoAtomToSample => "name the atoms to draw with a query, such as `query(smokes(_)).`, or with `Model(queries=...)`".into(),
        Cause::FarFromLinear => "the answer is far from linear in its labels: use `method=\"mc\"`, or turn this check off with `probe=False`".into(),
        Cause::EvidenceAboutLabels => "to let it update them, use `method=\"posterior\"`; or turn this check off with `probe=False`".into(),
        Cause::TooFewSamples { wanted } => format!("draw more, with `samples={wanted}`"),
        Cause::UnreadableColumn { help } => format!("{help}\nto copy the column to the output instead, make it the DataFrame's index"),
    }
}
