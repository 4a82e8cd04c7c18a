% Too wide to compile. Run it with --method simulate.
%
% A forest of 24 × 24 stands. Lightning strikes one corner, and the fire may jump between any two neighbours.
% Does it reach the village at the far corner, or the mill in the middle?
:- label(downwind, counts(33, 17)).     % of 50 stands east of a burning one, 33 caught fire
:- label(otherwise, counts(59, 61)).

stand(X, Y) :- between(1, 24, X), between(1, 24, Y).

burns(1, 1).
downwind::burns(X, Y) :- stand(X, Y), West is X - 1, burns(West, Y).
otherwise::burns(X, Y) :- stand(X, Y), East is X + 1, burns(East, Y).
otherwise::burns(X, Y) :- stand(X, Y), (Next is Y - 1 ; Next is Y + 1), burns(X, Next).

village_burns :- burns(24, 24).
mill_burns :- burns(12, 12).

evidence(burns(3, 3)).                  % smoke was seen there
query(village_burns).
query(mill_burns).
