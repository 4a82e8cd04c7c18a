% Three of 20 tickets are drawn, and none is put back. Of the million subsets, the urn can be only 211.
:- use_module(library(lists)).

left(1, Ticket) :- between(1, 20, Ticket).
left(Round, Ticket) :- Round > 1, Last is Round - 1, left(Last, Ticket), \+drawn(Last, Ticket).
drawn(Round, Ticket) :- findall(T, left(Round, T), Urn), select_uniform(Round, Urn, Ticket, _).

% The club bought the first five tickets, but its members often lose theirs.
beta(6, 2)::kept(Ticket) :- between(1, 5, Ticket).

club_wins :- between(1, 3, Round), drawn(Round, Ticket), kept(Ticket).

query(club_wins).
