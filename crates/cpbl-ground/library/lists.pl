% library(lists). A name that starts with $ is a helper or a builtin.

% Membership

member(X, List) :- '$is_proper'(List), '$element'(List, _, X).
member(X, List) :- \+ '$is_proper'(List), '$open_member'(X, List).
'$open_member'(X, [First|Rest]) :- X = First ; '$open_member'(X, Rest).

memberchk(X, [First|Rest]) :- X = First ; X \= First, memberchk(X, Rest).

nextto(X, Y, [First, Second|Rest]) :- X-Y = First-Second ; nextto(X, Y, [Second|Rest]).

last([First|Rest], Last) :- Rest = [], Last = First ; last(Rest, Last).

nth0(Index, List, X) :- '$is_proper'(List), '$element'(List, Index, X).
nth0(Index, List, X) :- \+ '$is_proper'(List), nth0(Index, List, X, _).

nth0(Index, List, X, Others) :- '$is_proper'(List), '$element'(List, Index, X), '$without'(List, Index, Others).
nth0(Index, List, X, Others) :-
    \+ '$is_proper'(List),
    ( integer(Index), Index >= 0, length(Before, Index) ; var(Index) ),
    append(Before, [X|After], List),
    length(Before, Index),
    append(Before, After, Others).

nth1(Index, List, X) :- '$offset'(Index, Offset), nth0(Offset, List, X), Index is Offset + 1.
nth1(Index, List, X, Others) :- '$offset'(Index, Offset), nth0(Offset, List, X, Others), Index is Offset + 1.
'$offset'(Index, Offset) :- var(Index) ; integer(Index), Offset is Index - 1.

% Joining and taking apart

append([], List, List).
append([First|Front], Back, [First|Whole]) :- append(Front, Back, Whole).

append([], []).
append([List|Lists], Whole) :- nonvar(Whole), append(List, Rest, Whole), append(Lists, Rest).
append([List|Lists], Whole) :- var(Whole), append(Lists, Rest), append(List, Rest, Whole).

prefix(Front, Whole) :- append(Front, _, Whole).

sub_list(Whole, Before, Length, After, Part) :-
    append(Before, Rest, Whole), append(Part, After, Rest), length(Part, Length).

select(X, [First|Rest], Others) :- X = First, Others = Rest ; Others = [First|More], select(X, Rest, More).

select(X, [X|Rest], Y, [Y|Rest]).
select(X, [First|Xs], Y, [First|Ys]) :- select(X, Xs, Y, Ys).

selectchk(X, [X|Rest], Rest).
selectchk(X, [First|Rest], [First|Others]) :- X \= First, selectchk(X, Rest, Others).

selectchk(X, [X|Rest], Y, [Y|Rest]).
selectchk(X, [First|Xs], Y, [First|Ys]) :- X \= First, selectchk(X, Xs, Y, Ys).

delete([], _, []).
delete([First|Rest], X, Kept) :-
    ( First \= X, Kept = [First|More] ; \+ First \= X, Kept = More ),
    delete(Rest, X, More).

reverse(List, Reversed) :- '$push_all'(List, [], Reversed).
'$push_all'([], Stack, Stack).
'$push_all'([X|Xs], Stack, Result) :- '$push_all'(Xs, [X|Stack], Result).

permutation(List, Shuffled) :- same_length(List, Shuffled), '$draw_all'(List, Shuffled).
'$draw_all'([], []).
'$draw_all'(List, [X|Xs]) :- select(X, List, Others), '$draw_all'(Others, Xs).

flatten(Nested, Flat) :- '$leaves'(Nested, [], Flat).
'$leaves'(X, Tail, Flat) :-
    (   var(X), Flat = [X|Tail]
    ;   X == [], Flat = Tail
    ;   nonvar(X), X = [First|Rest], '$leaves'(Rest, Tail, Later), '$leaves'(First, Later, Flat)
    ;   X \= [], X \= [_|_], Flat = [X|Tail]
    ).

zip([], [], []).
zip([X|Xs], [Y|Ys], [(X, Y)|Pairs]) :- zip(Xs, Ys, Pairs).

unzip(Pairs, Xs, Ys) :- zip(Xs, Ys, Pairs).

% Lengths and numbers

proper_length(List, Length) :- '$is_proper'(List), length(List, Length).

same_length(Xs, Ys) :-
    (   '$is_proper'(Xs), length(Xs, Length), length(Ys, Length)
    ;   \+ '$is_proper'(Xs), length(Ys, Length), length(Xs, Length)
    ).

make_list(Length, X, List) :- Length =:= 0, List = [].
make_list(Length, X, [X|Rest]) :- Length > 0, Shorter is Length - 1, make_list(Shorter, X, Rest).

numlist(Low, High, Numbers) :- Low =< High, findall(N, between(Low, High, N), Numbers).

sum_list(Numbers, Sum) :- '$fold'(Numbers, sum, Total), Sum is Total.
max_list(Numbers, Max) :- '$fold'(Numbers, max, Max).
min_list(Numbers, Min) :- '$fold'(Numbers, min, Min).

max_member(List, Max) :- sort(List, Sorted), last(Sorted, Max).
min_member(List, Min) :- sort(List, [Min|_]).

% Sets

is_set(List) :- '$is_proper'(List), sort(List, Distinct), same_length(List, Distinct).

list_to_set(List, Set) :- '$distinct'(List, Set).

'$split'([], _, [], []).
'$split'([X|Xs], Set, Inside, Outside) :-
    (   memberchk(X, Set), Inside = [X|In], Outside = Out
    ;   \+ memberchk(X, Set), Inside = In, Outside = [X|Out]
    ),
    '$split'(Xs, Set, In, Out).

intersection(Xs, Ys, Both) :- '$split'(Xs, Ys, Both, _).
subtract(Xs, Ys, Difference) :- '$split'(Xs, Ys, _, Difference).
subset(Xs, Ys) :- '$split'(Xs, Ys, _, []).
union(Xs, Ys, Either) :- subtract(Xs, Ys, OnlyXs), append(OnlyXs, Ys, Either).

% Groups

enum_groups(Pairs, Key, Values) :-
    findall(K, member((K, _), Pairs), Keys), list_to_set(Keys, Distinct), member(Key, Distinct),
    findall(Value, member((Key, Value), Pairs), Values).

enum_groups(Keys, Items, Key, Values) :- zip(Keys, Items, Pairs), enum_groups(Pairs, Key, Values).

% Runs of rows [Key|Item] with one key become [Key, Items], the last item first.
groupby([], []).
groupby([[Key|Item]|Rows], [[Key, Items]|Groups]) :- '$run'(Rows, Key, [Item], Items, Later), groupby(Later, Groups).
'$run'([[Key|Item]|Rows], Key, SoFar, Items, Later) :- '$run'(Rows, Key, [Item|SoFar], Items, Later).
'$run'(Rows, Key, Items, Items, Rows) :- Rows \= [[Key|_]|_].

% Random selection. Calls with the same Id and lists make the same choice.

select_uniform(Id, Values, Value, Others) :-
    length(Values, Count), make_list(Count, 1, Weights), select_weighted(Id, Weights, Values, Value, Others).

sample_uniform1(Id, Values, Value) :- select_uniform(Id, Values, Value, _).

select_weighted(Id, Pairs, Value, Others) :-
    unzip(Pairs, Weights, Values), select_weighted(Id, Weights, Values, Value, Others).

select_weighted(Id, Weights, Values, Value, Others) :-
    same_length(Weights, Values), '$draw'(Id-Values, Weights, Index), nth0(Index, Values, Value, Others).
