% The likeliest history of a hidden state. Run it with `cpbl map`.
%
% A bearing wears out on some day, and stays worn. A worn one is usually noisy, and a sound one seldom is.
counts(3, 27)::worn(Day) :- between(1, 6, Day).
worn(Day) :- Day > 1, Before is Day - 1, worn(Before).

counts(14, 4)::noisy(Day) :- worn(Day).
counts(5, 35)::noisy(Day) :- between(1, 6, Day), \+worn(Day).

evidence(noisy(1), false).  evidence(noisy(2), true).  evidence(noisy(3), false).
evidence(noisy(4), true).   evidence(noisy(5), true).  evidence(noisy(6), true).

query(worn(Day)) :- between(1, 6, Day).
