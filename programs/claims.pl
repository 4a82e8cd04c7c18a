% An insurer has 60 policies, and has seen 6 claims in 58. Their 2⁶⁰ lists are never made: only counts and totals are.
:- use_module(library(aggregate)).
:- label(claim_rate, beta(7, 53)).

policy(Number, Size) :- between(1, 60, Number), Size is Number mod 4 + 1.
claim_rate::claim(Number, Size) :- policy(Number, Size).

payout(sum<Size>) :- claim(_, Size).
over_reserve :- payout(Total), Total > 25.

busy_year :- findall(Number, claim(Number, _), Claims), length(Claims, Count), Count >= 10.

% A recursion of your own is folded in the same way.
large([], 0).
large([Size|Sizes], Count) :- large(Sizes, Others), (Size > 3, Count is Others + 1 ; Size =< 3, Count = Others).
no_large_claim :- findall(Size, claim(_, Size), Sizes), large(Sizes, 0).

query(over_reserve).
query(busy_year).
query(no_large_claim).
