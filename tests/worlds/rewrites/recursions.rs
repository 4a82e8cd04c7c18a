//! Closures and walks on small graphs with cycles.

use cpbl_program::Rewrite;
use rand::RngExt;

use super::pattern::Pattern;

fn graph(pattern: &mut Pattern, nodes: u32, edges: usize) {
    for _ in 0..edges {
        let [from, to] = [(); 2].map(|()| pattern.random.random_range(1..=nodes));
        pattern.add_choice(vec![format!("edge({from},{to})")]);
    }
    pattern.add(&format!("node(N) :- between(1,{nodes},N). edge(1,2)."));
    pattern.maybe_observe(0.3);
}

fn ask_about_pairs(pattern: &mut Pattern) {
    pattern.add_one_of(&[
        "query(rel(1,3)). query(rel(2,2)).",
        "query(rel(1,_)).",
        "query(rel(_,1)).",
        "query(rel(_,_)).",
        "q(X) :- node(X), \\+rel(X,X). query(q(_)).",
        "evidence(rel(1,3)). query(rel(2,_)).",
        "query(rel(3,1)). q(L) :- all(Y, rel(1,Y), M), sort(M,L). query(q(_)).",
    ]);
    pattern.rearrange("rel", 2);
}

pub fn closure(pattern: &mut Pattern) {
    graph(pattern, 3, 5);
    pattern.add_one_of(&[
        "rel(X,Y) :- edge(X,Y).",
        "rel(X,Y) :- edge(X,Y) ; edge(Y,X), X < Y.",
        "rel(X,Y) :- edge(X,Y). rel(X,X) :- node(X).",
        "rel(X,Y) :- edge(X,Y). rel(X,Y) :- rel(Y,X), X > Y.",
        "0.5::rel(X,Y) :- edge(X,Y).",
    ]);
    let (rule, fires) = pattern.pick(&[
        ("rel(X,Y) :- rel(X,Z), rel(Z,Y).", true),
        ("rel(X,Y) :- rel(Z,Y), rel(X,Z).", true),
        ("rel(X,Y) :- edge(Y,X), X = 3 ; rel(X,Z), W = Z, rel(W,Y).", true),
        ("rel(X,Y) :- via(X,_,Y). via(A,B,C) :- rel(A,B), rel(B,C).", true),
        ("rel(X,Y) :- same(X,Z), same(Z,Y). same(A,B) :- rel(A,B).", true),
        ("0.5::rel(X,Y) :- rel(X,Z), rel(Z,Y).", false),
        ("rel(X,Y) :- via(X,_,Y). 0.5::via(A,B,C) :- rel(A,B), rel(B,C).", false),
        ("rel(X,Y) :- rel(X,Z), rel(Z,Y), X \\== Y.", false),
        ("rel(X,Y) :- rel(X,Z), Z > 1, rel(Z,Y).", false),
        ("rel(X,Y) :- rel(X,Z), rel(Y,Z).", false),
        ("rel(X,Y) :- rel(Y,Z), rel(Z,X).", false),
        ("rel(X,X) :- rel(X,Z), rel(Z,X).", false),
        ("rel(X,Y) :- rel(X,2), rel(2,Y).", false),
        ("rel(X,Y) :- rel(X,_), rel(_,Y).", false),
        ("rel(1,Y) :- rel(1,Z), rel(Z,Y).", false),
    ]);
    pattern.add(rule);
    pattern.expected = Some((Rewrite::LinearClosure, fires));
    ask_about_pairs(pattern);
}

pub fn equivalence(pattern: &mut Pattern) {
    graph(pattern, 3, 4);
    let (base, is_logical) = pattern.pick(&[
        ("rel(X,Y) :- edge(X,Y).", true),
        ("rel(X,Y) :- edge(X,Y), X \\== Y.", true),
        ("rel(X,Y) :- edge(X,Z), Y is 4 - Z, \\+edge(Y,_).", true),
        ("0.5::rel(X,Y) :- edge(X,Y).", true),
        ("rel(X,Y) :- X \\= Y, edge(X,Y).", false),
        ("rel(X,Y) :- \\+edge(Y,X), edge(X,Y).", false),
        ("rel(X,Y) :- var(Y), edge(X,Y).", false),
    ]);
    let (rules, fires) = pattern.pick(&[
        ("rel(X,Y) :- rel(Y,X). rel(X,Y) :- rel(X,Z), rel(Z,Y).", true),
        ("rel(X,Y) :- rel(X,Z), rel(Y,Z). rel(A,B) :- rel(B,A).", true),
        ("rel(X,Y) :- rel(Y,X) ; rel(Z,X), rel(Z,Y).", true),
        ("rel(X,Y) :- rel(Y,X), X < Y. rel(X,Y) :- rel(X,Z), rel(Z,Y).", false),
        ("0.5::rel(X,Y) :- rel(Y,X). rel(X,Y) :- rel(X,Z), rel(Z,Y).", false),
        ("rel(X,Y) :- rel(Y,X). rel(X,Y) :- rel(X,Z), rel(Z,Y), X \\== Y.", false),
        ("rel(X,1) :- rel(1,X). rel(X,Y) :- rel(X,Z), rel(Z,Y).", false),
    ]);
    pattern.add(&format!("{base} {rules}"));
    pattern.expected = Some((Rewrite::SymmetricClosure, fires && is_logical));
    ask_about_pairs(pattern);
}

pub fn walk(pattern: &mut Pattern) {
    graph(pattern, 4, 6);
    // `walk(Node, Goal, Seen, Path)`, in which `NEW(Element, List)` stands for some test.
    let (clauses, fires) = pattern.pick(&[
        ("walk(X,X,S,S). walk(X,Y,S,P) :- edge(X,Z), NEW(Z,S), walk(Z,Y,[Z|S],P).", true),
        ("walk(X,X,_,[X]). walk(X,Y,S,[X|P]) :- X \\== Y, edge(X,Z), NEW(Z,S), walk(Z,Y,[X|S],P).", true),
        ("walk(X,Y,S,P) :- NEW(X,S), (X = Y, reverse([X|S],P) ; edge(X,Z), walk(Z,Y,[X|S],P)).", true),
        ("walk(X,Y,S,S) :- edge(X,Y). walk(X,Y,S,P) :- hop(X,Z,S,T), walk(Z,Y,T,P). hop(X,Z,S,[Z|S]) :- edge(X,Z), NEW(Z,S).", true),
        ("walk(X,Y,S,S) :- edge(X,Y), NEW(Y,S). walk(X,Y,S,P) :- edge(X,Z), NEW(Z,S), walk(Z,Y,[Z|S],P).", true),
        ("walk(X,X,S,S). walk(X,Y,S,P) :- (edge(X,Z) ; edge(Z,X)), NEW(X-Z,S), NEW(Z-X,S), walk(Z,Y,[X-Z|S],P).", true),
        ("walk(X,X,S,S). 0.5::walk(X,Y,S,P) :- edge(X,Z), NEW(Z,S), walk(Z,Y,[Z|S],P).", false),
        ("walk(X,X,S,S) :- length(S,3). walk(X,Y,S,P) :- edge(X,Z), NEW(Z,S), walk(Z,Y,[Z|S],P).", false),
        ("walk(X,X,S,S) :- member(3,S). walk(X,Y,S,P) :- edge(X,Z), NEW(Z,S), walk(Z,Y,[Z|S],P).", false),
        ("walk(X,X,S,S) :- NEW(2,S). walk(X,Y,S,P) :- edge(X,Z), NEW(Z,S), walk(Z,Y,[Z|S],P).", false),
        ("walk(X,X,[_,_|_],[]). walk(X,Y,S,P) :- edge(X,Z), NEW(Z,S), walk(Z,Y,[Z|S],P).", false),
        ("walk(X,X,S,S). walk(X,Y,S,P) :- NEW(X,S), edge(X,Z), walk(Z,Y,[Z|S],P).", false),
        ("walk(X,X,S,S). walk(X,Y,S,P) :- edge(X,Z), C is Z mod 2, NEW(C,S), walk(Z,Y,[C|S],P).", false),
        ("walk(X,Y,S,S) :- edge(Y,X), NEW(Y,S). walk(X,Y,S,P) :- edge(X,Z), NEW(Z,S), walk(Z,Y,[Z|S],P).", false),
        ("walk(X,X,S,S). walk(X,Y,S,P) :- edge(X,Z), NEW(Z,S), W is 5 - Y, walk(Z,W,[Z|S],P).", false),
        ("walk(X,X,S,S). walk(X,Y,S,P) :- NEW(Z,S), edge(X,Z), S = [_], walk(Z,Y,[Z|S],P).", false),
    ]);
    let (test, is_absence) = pattern.pick(&[
        ("NEW(X,L) :- \\+member(X,L).", true),
        ("NEW(X,L) :- not(memberchk(X,L)).", true),
        ("NEW(_,[]). NEW(X,[Y|L]) :- X \\= Y, NEW(X,L).", true),
        ("NEW(X,L) :- \\+has(L,X). has(L,X) :- in(X,L). in(X,[Y|L]) :- Y = X ; in(X,L).", true),
        ("NEW(_,[]). NEW(X,[Y|L]) :- X \\= Y, Y \\= 3, NEW(X,L).", false),
        ("NEW(_,[]). NEW(X,[Y|L]) :- X @> Y, NEW(X,L).", false),
    ]);
    pattern.add(&format!("{clauses} {test}").replace("NEW", "is_new"));
    let (question, ignores_path) = pattern.pick(&[
        ("q(Y) :- node(Y), walk(1,Y,[1],_).", true),
        ("q(Y) :- node(Y), \\+walk(1,Y,[3],_).", true),
        ("q(Y) :- node(Y), route(1,Y,_). route(X,Y,P) :- walk(X,Y,[],P).", true),
        ("q(X) :- node(X), walk(X,4,[],_). evidence(q(1)).", true),
        ("q(N) :- walk(1,4,[],P), length(P,N).", false),
        ("q(N) :- findall(x, walk(1,3,[1],_), L), length(L,N).", false),
    ]);
    pattern.add(&format!("{question} query(q(_))."));
    pattern.expected = Some((Rewrite::ForgottenVisits, fires && is_absence && ignores_path));
    pattern.rearrange("walk", 4);
}
