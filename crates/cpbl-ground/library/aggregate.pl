% library(aggregate). A head such as total(Shop, sum<Price>) calls aggregate/5.

:- use_module(library(lists)).

% Groups are collected one at a time, so their costs add.
aggregate(Function, Value, Group, Goal, (Group, Result)) :-
    '$group'(Goal, Value, Group, Values), call(Function, Values, Result).

sum(Numbers, Sum) :- sum_list(Numbers, Sum).
avg(Numbers, Mean) :- '$fold'(Numbers, mean, Total/Count), Sum is Total, Mean is Sum / Count.
min(Numbers, Min) :- min_list(Numbers, Min).
max(Numbers, Max) :- max_list(Numbers, Max).

'$group'(Goal, Value, Group, Values) :-
    findall(Group, '$possible'(Goal), Groups), list_to_set(Groups, Distinct), member(Group, Distinct),
    all(Value, Goal, Values).
