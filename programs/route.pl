% Can the depot reach the harbour after a storm, and can it without the bridge?
:- use_module(library(lists)).

beta(9, 1)::open(depot, bridge).
beta(4, 2)::open(depot, ford).
beta(17, 3)::open(bridge, market).
beta(3, 3)::open(ford, market).
beta(2, 4)::open(ford, harbour).
beta(8, 2)::open(market, harbour).

road(X, Y) :- open(X, Y) ; open(Y, X).

% The list stops Prolog from going in circles. cpbl does not need it to grow, and keeps only what it starts with.
walk(X, X, _).
walk(X, Y, Seen) :- road(X, Z), \+member(Z, Seen), walk(Z, Y, [Z|Seen]).

reachable :- walk(depot, harbour, [depot]).
without_bridge :- walk(depot, harbour, [depot, bridge]).

query(reachable).
query(without_bridge).
