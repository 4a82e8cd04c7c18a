% Which customer records are of one person? A matcher has compared some pairs, and is surer of some than of others.
beta(18, 2)::match(r1, r2).
beta(6, 4)::match(r2, r3).
beta(3, 7)::match(r1, r3).
beta(45, 5)::match(r4, r3).
beta(2, 8)::match(r4, r5).
beta(7, 3)::match(r5, r6).
beta(1, 9)::match(r6, r1).

% Being the same is symmetric and transitive. cpbl follows the matches one at a time, in both directions.
same(X, Y) :- match(X, Y).
same(X, Y) :- same(Y, X).
same(X, Z) :- same(X, Y), same(Y, Z).

query(same(r1, r4)).
query(same(r2, r6)).
