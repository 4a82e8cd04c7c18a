//! The remedies that name a flag or a command.

use cpbl_base::Cause;

pub fn remedy(cause: &Cause) -> String {
    match cause {
        Cause::TimeLimit => "raise it with --timeout SECONDS".into(),
        Cause::MemoryLimit => "raise it with --memory-limit SIZE, such as 16G, if the machine has that much".into(),
        Cause::AddressSpaceLimit => "the limit follows from `ulimit -v` and `ulimit -d`: raise those, and --memory-limit if you set it".into(),
        Cause::CovarianceMatrixTooLarge => "the default method, cpb, gives the same numbers in linear memory; or raise --memory-limit".into(),
        Cause::RecursionLimit => "give the recursion a bound, such as `N < 100`; if it does end, raise --recursion-limit".into(),
        Cause::TooWide(limit) => {
            let first = limit.as_deref().map(|limit| format!("{}; or ", remedy(limit))).unwrap_or_default();
            format!("{first}estimate the answers without a circuit, with --method simulate")
        }
        Cause::Decision => "find the best strategy with `cpbl decide`".into(),
        Cause::UndeclaredLabel { name, similar } => {
            let guess = similar.as_ref().map(|similar| format!("did you mean `{similar}`? If not, ")).unwrap_or_default();
            format!("{guess}declare it, as in `:- label({name}, beta(2, 8)).`, or give it a row in a --labels table")
        }
        Cause::EmptyTable => "give it numbers, or learn them with --data".into(),
        Cause::NotCompiledIn { atom } => format!("compile the program again with --observable '{atom}'"),
        Cause::LabelOfNoVariable { variables } => format!("the labels go in a --labels table, and are named by the numbers from 1 to {variables}"),
        Cause::UnnamedAtoms => "give it a program, a network, or a circuit from `cpbl compile`".into(),
        Cause::SeveralNetworks => "to join networks, make a program of each with `cpbl convert`".into(),
        Cause::NoQuery => "add one, as in `query(alarm).`, or pass --query ATOM".into(),
        Cause::NoQueryToDraw => "name one with --query ATOM".into(),
        Cause::NoAtomToSample => "name the atoms to draw with a query, such as `query(smokes(_)).`, or with --query".into(),
        Cause::FarFromLinear => "the answer is far from linear in its labels: use --method mc, or turn this check off with --no-probe".into(),
        Cause::EvidenceAboutLabels => "to let it update them, use --method posterior; or turn this check off with --no-probe".into(),
        Cause::TooFewSamples { wanted } => format!("draw more, with --samples {wanted}"),
        Cause::UnreadableColumn { help } => format!("{help}\nto copy the column to the output instead, name it with --id"),
    }
}
