//! Lists that are collected from uncertain solutions, and what programs do with them.

use cpbl_program::Rewrite;
use rand::RngExt;

use super::pattern::Pattern;

/// Each reads the list `L` and gives `R`. The flag says whether it can do so without the list being built.
const READERS: &[(&str, bool)] = &[
    ("length(L,R).", true),
    ("length(L,2), R = two.", true),
    ("\\+length(L,1), R = not_one.", true),
    ("sum_list(L,R).", true),
    ("max_list(L,R).", true),
    ("L \\= [], avg(L,R).", true),
    ("(L = [], R = none ; L \\== [], min_list(L,R)).", true),
    ("sort(L,S), length(S,R).", true),
    ("sort(L,[R|_]).", true),
    ("L = [_,R|_].", true),
    ("L = [A|T], length(T,N), R = A-N.", true),
    ("L \\= [_], R = not_one.", true),
    ("last(L,R).", true),
    ("member(R,L).", true),
    ("\\+memberchk(2,L), R = no_two.", true),
    ("call(sum_list,L,R).", true),
    ("foldl(digit,L,0,R). digit(X,A,B) :- B is 3*A + X.", true),
    ("length(L,N), sum_list(L,S), R = N-S.", true),
    ("own(L,R). own([],0). own([X|T],S) :- own(T,U), S is 2*U + X.", true),
    ("own(L,R). own(L,S) :- L = [], S = 0 ; L = [X|T], own(T,U), (X > 1, S is U+1 ; X =< 1, S = U).", true),
    ("own(L,R). own(L,S) :- go(0,L,S). go(A,[],A). go(A,[X|T],S) :- B is A+X, go(B,T,S).", true),
    ("own(L,R). own([X],X). own([X,Y|T],M) :- Z is max(X,Y), own([Z|T],M).", true),
    ("own(L,R). own([],even). own([_|T],P) :- odd(T,P). odd([],odd). odd([_|T],P) :- own(T,P).", true),
    ("own(L,R). own([X|T],X) :- \\+member(X,T). own([_|T],R) :- own(T,R).", true),
    ("own(L,R). own([X|_],X). own([],none).", true),
    ("own(L,R). own([X|T],R) :- flag, own(T,R) ; R = X.", true),
    ("own(L,R). own([],[]). own([X|T],[Y|U]) :- Y is X mod 2, own(T,U).", true),
    ("own(L,R). own(L,R) :- own(L,R). own([_|T],R) :- own(T,R). own([R],R).", true),
    (
        "own(L,R). own([],0). own([X|T],S) :- findall(Y,item(_,Y),M), length(M,N), own(T,U), S is max(U,N+X).",
        true,
    ),
    ("R = f(L).", false),
    ("reverse(L,S), R = S.", true),
    ("append(L,[9],R).", true),
    ("append([9],L,S), length(S,R).", false),
    ("nth0(1,L,R).", false),
    ("L = [_|R].", false),
    ("is_list(L), R = list.", false),
    ("(var(L), R = open ; compound(L), functor(L,R,_)).", false),
    ("L @< [2], R = less.", false),
    ("findall(X,item(_,X),M), L == M, R = same.", true),
    ("findall(X,(member(X,L), X > 1),M), R = f(M).", false),
    ("own(L,R). own([_|T],T).", false),
    ("own(L,R). own(L,R) :- L =.. [R|_].", false),
    ("own(L,R). 0.5::own([X|_],X).", false),
    ("own(L,R). own([],0). 0.5::own([_|T],N) :- own(T,M), N is M+1.", false),
    ("own(L,R). own(L,one) :- pair(L,L). pair([_|T],U) :- T \\== U.", false),
];

pub fn collected(pattern: &mut Pattern) {
    let numbers = pattern.pick(&[["1", "2", "3"], ["1", "1", "2"], ["0.1", "0.2", "0.3"], ["1", "1.0", "2"]]);
    pattern.add_choice(vec!["flag".into()]);
    for item in 1..=3 {
        let faces = pattern.random.random_range(1..=2);
        let heads = (0..faces).map(|_| format!("fact({item},{})", pattern.pick(&numbers))).collect();
        pattern.add_choice(heads);
    }
    // The order of the solutions is that of the items, in every world.
    pattern.add("item(I,X) :- between(1,4,I), has(I,X).");
    pattern.add_one_of(&[
        "has(I,X) :- fact(I,X).",
        "has(I,X) :- fact(I,X). has(4,2).",
        "has(I,X) :- flag, fact(I,X).",
        "has(I,X) :- fact(I,X). has(4,3) :- \\+fact(1,_).",
        "has(I,X) :- fact(I,X). has(4,1) :- flag, fact(2,_).",
    ]);
    pattern.maybe_observe(0.4);
    let (reader, is_lazy) = pattern.pick(READERS);
    let collector = pattern.pick(&[
        "findall(X,item(_,X),L)",
        "findall(X,item(_,X),L)",
        "findall(X,item(_,X),K), L = K",
        "items(L)",
        "all(X,item(_,X),L)",
        "all_or_none(X,item(_,X),L)",
    ]);
    pattern.add(&format!("items(L) :- findall(X,item(_,X),L). q(R) :- {collector}, {reader} query(q(_))."));
    pattern.add_one_of(&[
        "",
        "",
        "top(max<X>) :- item(_,X). query(top(_)).",
        "by(P,sum<X>) :- item(I,X), P is I mod 2. query(by(_,_)).",
        "query(items(_)).",
        "many :- items(L), length(L,N), N > 1. evidence(many). query(flag).",
    ]);
    let has_other_folds = ["<X>", "many"].iter().any(|it| pattern.rules.contains(it));
    pattern.expected = (is_lazy || !has_other_folds).then_some((Rewrite::FoldedLists, is_lazy));
    if reader.contains("own(") {
        pattern.rearrange("own", 2);
    }
}
