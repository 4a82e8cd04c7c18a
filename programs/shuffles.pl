% A pile of eight cards was moved 30 times. All the moves but two were seen, so cpbl leaves out the other piles.
dir(6)::move(Turn, cut); dir(3)::move(Turn, swap).

after(cut, [A, B, C, D, E, F, G, H], [D, E, F, G, H, A, B, C]).
after(swap, [A, B|Rest], [B, A|Rest]).

pile(0, [a, b, c, d, e, f, g, h]).
pile(Turn, Pile) :- Turn > 0, Last is Turn - 1, pile(Last, Before), move(Turn, Move), after(Move, Before, Pile).

top(Card) :- pile(30, [Card|_]).

unseen(22).
unseen(29).
evidence(move(Turn, cut)) :- between(1, 30, Turn), Turn mod 3 > 0, \+unseen(Turn).
evidence(move(Turn, swap)) :- between(1, 30, Turn), Turn mod 3 =:= 0.

query(top(_)).
