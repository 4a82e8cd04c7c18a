//! What Prolog or ProbLog has and cpbl refuses, each with the way round it.

const INSTEAD_OF_ASSERT: &str = "state the facts in the program, or carry the state in an argument";
const INSTEAD_OF_SEMIRINGS: &str = "for error bars, write labels such as `beta(2, 8)::a`; for another algebra, \
    implement `Semiring` in the Rust library";

/// A predicate's feature, and the way round it.
pub fn predicate(name: &str, arity: usize) -> Option<(&'static str, &'static str)> {
    const INSTEAD_OF_IF: &str = "write `(Condition, Then ; \\+Condition, Else)`";
    Some(match (name, arity) {
        ("!", 0) => ("the cut `!`", "make the clauses exclude each other with `\\+`, or use library(cut)"),
        ("->" | "*->", 2) | ("if", 3) => ("if-then-else with `->`", INSTEAD_OF_IF),
        ("asserta", 1) => ("asserta/1", "use assertz/1: the order of clauses changes no probability"),
        ("use_semiring", 1..) => ("use_semiring", INSTEAD_OF_SEMIRINGS),
        ("set_state" | "check_state", 1) | ("reset_state" | "print_state", 0) => {
            ("engine state", INSTEAD_OF_ASSERT)
        }
        ("recorda" | "recordz" | "recorded", 2 | 3) | ("nb_setval" | "nb_getval", 2) => {
            ("global storage", INSTEAD_OF_ASSERT)
        }
        ("aggregate_all" | "bagof" | "setof" | "aggregate", 3 | 4) => (
            "this kind of aggregation",
            "collect with findall/3 and sort/2, or use library(aggregate) and a head such as `total(sum<X>)`",
        ),
        (":", 2) => (
            "naming a module in a call",
            "call the predicate by its name alone; a scope needs clauses of the form `Scope:Head`",
        ),
        ("create_scope" | "find_scope", 2) | ("call_in_scope" | "subquery_in_scope", 2..) => {
            ("a scope that is made while running", "write its clauses as `Scope:Head`, and call `Scope:Goal`")
        }
        ("catch", 3) | ("throw", 1) => {
            ("catching and throwing", "test the arguments first, and stop with error/1")
        }
        ("ignore", 1) => ("ignore/1", "write `(Goal ; \\+Goal)`"),
        ("repeat" | "halt" | "abort", 0) | ("halt" | "initialization", 1) => {
            ("controlling the run", "state what to compute with query/1")
        }
        ("random", 1 | 3) | ("random_between", 3) | ("random_member", 2) => (
            "drawing a random number",
            "use an annotated disjunction, or select_uniform/4 from library(lists)",
        ),
        ("atom_concat" | "atomic_list_concat" | "atom_chars" | "atom_codes" | "atom_length", 2 | 3)
        | ("sub_atom", 5) => (
            "this predicate on atoms",
            "use concat/2, join/3, str2lst/2 or sub_string/5 from library(string)",
        ),
        ("load_external", 1) | ("call_external", 2) => {
            ("calling Python", "compute the values beforehand, and load them with csv_load/2")
        }
        ("sqlite_load", 1) => ("SQLite", "export the tables as CSV, and load them with csv_load/2"),
        ("::", 2) => (
            "a label in a body",
            "give the label to a fact of its own, and call that; or is a period missing before it?",
        ),
        ("op", 3) => ("declaring operators", "write the terms with a name and brackets"),
        ("consult" | "use_module" | "unknown", 1) | ("csv_load", 2) => {
            ("loading from inside a rule", "make it a directive of its own, after `:-`")
        }
        _ => return None,
    })
}

/// The way round one of ProbLog's libraries that cpbl lacks.
pub fn library(name: &str) -> Option<&'static str> {
    match name {
        "record" => Some("use assertz/1 in a directive, or carry the state in an argument"),
        "aproblog" => Some(INSTEAD_OF_SEMIRINGS),
        "control" => Some("use library(cut), or write `(Goal ; \\+Goal, Otherwise)`"),
        _ => None,
    }
}
