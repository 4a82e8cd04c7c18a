//! Searches that an equation or the evidence can cut short.

use cpbl_program::Rewrite;
use rand::RngExt;

use super::pattern::Pattern;

pub fn equation(pattern: &mut Pattern) {
    let (values, are_integers) = pattern.pick(&[
        (["0", "1", "3"], true),
        (["-2", "2", "1"], true),
        (["1", "2", "4611686018427387904"], true),
        (["1", "2.0", "3"], false),
        (["1", "1+1", "3"], false),
    ]);
    for die in ["a", "b"] {
        pattern.add_choice(values.map(|value| format!("shows({die},{value})")).into());
    }
    pattern.add(&values.map(|value| format!("side({value}). ")).concat());
    let (goals, is_linear) = pattern.pick(&[
        ("Z is A + B", true),
        ("A is Z - B", true),
        ("2*B - A =:= Z", true),
        ("C is A - B, D is C*2, D = Z", true),
        ("B > 0, \\+shows(a,B), Z is -B + 3*A", true),
        ("add(A,B,C), Z =:= C", true),
        ("Z is A*B", true),
        ("Z is B*B + A", false),
        ("Z is A + B // 2", false),
        ("Z is A + B - B", false),
        ("Z =:= A + B + 0.0", false),
        ("Z =:= (A + B) / 1", false),
        ("Z >= A + B", false),
        ("(Z is A + B ; Z is A - B)", false),
        ("\\+ Z is A + B", false),
        ("C = A + B, C \\== Z", false),
        ("either(A,B,Z)", false),
        ("side(C), Z =:= B + C", false),
    ]);
    let (source, has_only_values) =
        pattern.pick(&[("shows(b,B)", true), ("side(B)", true), ("between(-1,3,B)", false)]);
    pattern.add("add(X,Y,Z) :- Z is X + Y. either(X,Y,Z) :- Z is X + Y. either(X,_,X).");
    pattern.add(&format!("q(Z,B) :- between(-1,4,Z), shows(a,A), {source}, {goals}. query(q(_,_))."));
    // A near miss may still be solved for another of its variables.
    if is_linear && (are_integers || !has_only_values) {
        pattern.expected = Some((Rewrite::SolvedEquations, true));
    }
}

pub fn history(pattern: &mut Pattern) {
    for turn in 1..=4 {
        let moves = if turn == 1 { &["l", "r", "s"][..] } else { &["l", "r"] };
        pattern.add_choice(moves.iter().map(|it| format!("move({turn},{it})")).collect());
    }
    pattern.add("next(l,X,Y) :- Y is 2*X mod 5. next(r,X,Y) :- Y is (X+1) mod 5. next(s,X,X). at(0,1).");
    pattern.add_one_of(&[
        "at(T,Y) :- T > 0, S is T-1, at(S,X), move(T,M), next(M,X,Y).",
        "at(T,Y) :- at(S,X), S < 4, T is S+1, move(T,M), next(M,X,Y).",
        "at(T,Y) :- T > 0, S is T-1, at(S,X), (move(T,M), next(M,X,Y) ; \\+move(T,_), Y = X).",
        "at(T,Y) :- at(S,X), S < 4, T is S+1, move(T,M), next(M,X,Y). at(T,Y) :- at(T,X), move(2,l), next(l,X,Y).",
    ]);
    pattern
        .add("saw(T) :- move(T,l). twice(M) :- move(1,M), move(2,M). some(M) :- between(1,4,T), move(T,M).");
    for _ in 0..pattern.random.random_range(1..5) {
        let (turn, place, value) = (
            pattern.random.random_range(1..=4),
            pattern.random.random_range(0..5),
            pattern.random.random_bool(0.6),
        );
        let atoms = [
            format!("move({turn},r)"),
            format!("saw({turn})"),
            format!("at({turn},{place})"),
            "twice(l)".into(),
            "some(r)".into(),
        ];
        let atom = &atoms[pattern.random.random_range(0..atoms.len())];
        pattern.add(&format!("evidence({atom}, {value})."));
    }
    pattern.add_one_of(&[
        "query(at(4,_)).",
        "query(at(4,_)). query(move(_,_)).",
        "q(X) :- between(0,4,X), \\+at(3,X). query(q(_)).",
        "q(L) :- findall(T,(between(1,4,T), move(T,l)),L). query(q(_)).",
        "q(N) :- findall(T,saw(T),L), own(L,0,N). own([],N,N). own([T|L],A,N) :- B is A+T, own(L,B,N). query(q(_)).",
    ]);
}
