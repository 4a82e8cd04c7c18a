//! The table of builtins. Those that only look at terms are here; the solver runs the others.

mod aggregate;
mod call;
mod numbers;
mod terms;
mod text;
pub mod unsupported;

use std::cmp::Ordering;

pub use self::aggregate::Aggregate;
pub use self::call::{Call, Pure, Solutions};
use crate::term::{Tag, atom};

#[derive(Clone, Copy, Debug)]
pub enum Builtin {
    Pure(Pure),
    Collect(Collect),
    Control(Control),
    Update(Update),
    /// The feature's name, and the way round it.
    Unsupported((&'static str, &'static str)),
}

/// The builtins that collect a goal's solutions in a list.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Collect {
    /// An element for each proof.
    Findall,
    /// An element for each answer. It fails if there is none.
    All,
    /// The same, but no answer gives `[]`.
    AllOrNone,
}

/// The builtins that change the program. Only a directive can run them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Update {
    Assert,
    Retract,
    RetractAll,
}

impl Update {
    pub const NAMED: [(&str, Self); 4] = [
        ("assert", Self::Assert),
        ("assertz", Self::Assert),
        ("retract", Self::Retract),
        ("retractall", Self::RetractAll),
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::NAMED.into_iter().find_map(|(own, update)| (own == name).then_some(update))
    }
}

/// The other builtins that the solver runs itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Control {
    Call,
    TryCall,
    Forall,
    Possible,
    Subquery,
    Clause,
    Draw,
    Write,
    WriteLine,
    DebugPrint,
    Error,
    Sequence,
    Label,
    Covariance,
}

macro_rules! test {
    (|$call:tt| $holds:expr) => {
        |$call| Ok(Solutions::from($holds))
    };
}

pub fn find(name: &str, arity: usize) -> Option<Builtin> {
    let run = pure(name, arity).map(Builtin::Pure).or(control(name, arity).map(Builtin::Control));
    match (name, arity) {
        ("findall", 3) => Some(Builtin::Collect(Collect::Findall)),
        ("all", 3) => Some(Builtin::Collect(Collect::All)),
        ("all_or_none", 3) => Some(Builtin::Collect(Collect::AllOrNone)),
        (_, 1) if Update::named(name).is_some() => Update::named(name).map(Builtin::Update),
        _ => run.or(unsupported::predicate(name, arity).map(Builtin::Unsupported)),
    }
}

/// Whether a program may not define the predicate. Any other builtin gives way to the program's own.
pub fn is_reserved(name: &str, arity: usize) -> bool {
    match arity {
        0 => matches!(name, "true" | "fail" | "false" | "!"),
        1 => matches!(name, "\\+" | "not" | "call" | ":-"),
        2 if name == ":" => false,
        2 => {
            matches!(name, ";" | "." | "::" | ":-" | "<-")
                || (cpbl_syntax::infix(name).is_some() && find(name, 2).is_some())
        }
        _ => false,
    }
}

fn pure(name: &str, arity: usize) -> Option<Pure> {
    Some(match (name, arity) {
        // Every call is tabled, whatever the program asks.
        ("true", 0) | ("nocache", 2) => test!(|_| true),
        ("fail" | "false", 0) | ("rational" | "db_reference" | "dbreference", 1) => test!(|_| false),
        ("=", 2) => |call| call.unify(0, call.argument(1)),
        ("\\=", 2) => test!(|call| !call.bindings.can_unify(call.terms, call.argument(0), call.argument(1))),
        ("==", 2) => test!(|call| call.resolved(0) == call.resolved(1)),
        ("\\==", 2) => test!(|call| call.resolved(0) != call.resolved(1)),
        ("@<", 2) => test!(|call| call.standard_order().is_lt()),
        ("@>", 2) => test!(|call| call.standard_order().is_gt()),
        ("@=<", 2) => test!(|call| call.standard_order().is_le()),
        ("@>=", 2) => test!(|call| call.standard_order().is_ge()),
        ("<", 2) => test!(|call| call.numeric_order()?.is_some_and(Ordering::is_lt)),
        (">", 2) => test!(|call| call.numeric_order()?.is_some_and(Ordering::is_gt)),
        ("=<", 2) => test!(|call| call.numeric_order()?.is_some_and(Ordering::is_le)),
        (">=", 2) => test!(|call| call.numeric_order()?.is_some_and(Ordering::is_ge)),
        ("=:=", 2) => test!(|call| call.numeric_order()? == Some(Ordering::Equal)),
        ("=\\=", 2) => test!(|call| call.numeric_order()? != Some(Ordering::Equal)),
        ("var", 1) => test!(|call| call.argument(0).is_variable()),
        ("nonvar", 1) => test!(|call| !call.argument(0).is_variable()),
        ("atom", 1) => test!(|call| call.argument(0).tag() == Tag::Atom),
        ("number", 1) => test!(|call| call.argument(0).is_number()),
        ("integer", 1) => test!(|call| call.argument(0).is_integer()),
        ("float", 1) => test!(|call| call.argument(0).tag() == Tag::Float),
        ("atomic", 1) => test!(|call| call.argument(0).tag() == Tag::Atom || call.argument(0).is_number()),
        ("simple", 1) => test!(|call| !call.argument(0).is_compound()),
        ("primitive", 1) => test!(|call| !call.argument(0).is_compound() && !call.argument(0).is_variable()),
        ("compound", 1) => test!(|call| call.argument(0).is_compound()),
        ("callable", 1) => test!(|call| call.argument(0).is_callable()),
        ("ground", 1) => test!(|call| call.resolved(0).is_ground()),
        // As in ProbLog, a list may end in a variable, but is not one.
        ("is_list", 1) => test!(|call| !call.argument(0).is_variable() && terms::list(call, 0).is_some()),
        ("$is_proper", 1) => test!(|call| terms::list(call, 0).is_some_and(|(_, end)| end == atom::NIL)),
        ("cmd_args", 1) => |call| call.unify(0, atom::NIL),
        ("compare", 3) => terms::compare,
        ("functor", 3) => terms::functor,
        ("arg", 3) => terms::arg,
        ("=..", 2) => terms::univ,
        ("length", 2) => terms::length,
        ("sort", 2) => terms::sort,
        ("$distinct", 2) => terms::distinct,
        ("$fold", 3) => aggregate::fold,
        ("$without", 3) => terms::without,
        ("$element", 3) => terms::element,
        ("subsumes_term" | "subsumes_chk", 2) => terms::subsumes,
        ("numbervars", 2 | 3) => terms::numbervars,
        ("varnumbers", 2) => terms::varnumbers,
        ("is", 2) => numbers::is,
        ("between", 3) => numbers::between,
        ("succ", 2) => numbers::succ,
        ("plus", 3) => numbers::plus,
        ("atom_number", 2) => text::atom_number,
        ("$join", 3) => text::join,
        ("$characters", 2) => text::characters,
        _ => return None,
    })
}

fn control(name: &str, arity: usize) -> Option<Control> {
    Some(match (name, arity) {
        ("call" | "call_nc", 1..) | ("once", 1) => Control::Call,
        ("try_call", 1..) => Control::TryCall,
        ("forall", 2) => Control::Forall,
        ("possible" | "$possible", 1) => Control::Possible,
        ("subquery", 2 | 3 | 5) => Control::Subquery,
        ("clause", 2 | 3) => Control::Clause,
        ("$draw", 3) => Control::Draw,
        ("write", 1..) => Control::Write,
        ("writenl" | "writeln", 1..) | ("nl", 0) => Control::WriteLine,
        ("debugprint", 1..) => Control::DebugPrint,
        ("error", 1..) => Control::Error,
        ("seq", 1) => Control::Sequence,
        ("$label", 2) => Control::Label,
        ("$covariance", 3) => Control::Covariance,
        _ => return None,
    })
}
