% How likely is a grammar to say "she saw stars", and then "with lenses" ten times? There are 58,786 ways to attach
% the phrases. They exclude each other, so cpbl adds them up as the inside algorithm does.
dir(7)::rule(vp, From, [verb, np]); dir(3)::rule(vp, From, [verb, np, pps]).
dir(8)::rule(np, From, [noun]); dir(2)::rule(np, From, [noun, pps]).
dir(9)::rule(pps, From, [with, np]); dir(3)::rule(pps, From, [with, np, pps]).

word(0, noun).
word(1, verb).
word(At, noun) :- between(2, 22, At), At mod 2 =:= 0.
word(At, with) :- between(3, 21, At), At mod 2 =:= 1.

% A symbol spans the words from I up to J.
spans(Word, I, J) :- word(I, Word), J is I + 1.
spans(Phrase, I, J) :- rule(Phrase, I, Symbols), sequence(Symbols, I, J).

sequence([], I, I).
sequence([Symbol|Symbols], I, K) :- spans(Symbol, I, J), sequence(Symbols, J, K).

sentence :- sequence([np, vp], 0, 23).

query(sentence).
