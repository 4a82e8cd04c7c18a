% Directives prepare the data once, before any query. Nothing uncertain may decide what they assert.
:- use_module(library(assert)).
:- dynamic hot/1, serviced/1.           % these are false without clauses: another file may list what was serviced

reading(kiln, 410).  reading(kiln, 395).  reading(boiler, 92).  reading(attic, 35).

% Each goal sees what was asserted before it, so the kiln is listed once.
:- reading(Place, Degrees), Degrees > 80, \+hot(Place), assertz(hot(Place)).

counts(2, 48)::ignites(Place) :- hot(Place), \+serviced(Place).
fire :- ignites(_).

query(ignites(_)).
query(fire).
