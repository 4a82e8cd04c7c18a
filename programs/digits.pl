% Two smudged numbers of two digits are known to add up to 100. How do they begin?
dir(8)::digit(a, 1); dir(3)::digit(a, 7); dir(1)::digit(a, 4).
dir(5)::digit(b, 3); dir(5)::digit(b, 8).
% Nothing can be read of the second number.
1/10::digit(D, 0); 1/10::digit(D, 1); 1/10::digit(D, 2); 1/10::digit(D, 3); 1/10::digit(D, 4);
1/10::digit(D, 5); 1/10::digit(D, 6); 1/10::digit(D, 7); 1/10::digit(D, 8); 1/10::digit(D, 9) :- D = c ; D = d.

value([], Number, Number).
value([D|Ds], SoFar, Number) :- digit(D, Digit), Next is 10 * SoFar + Digit, value(Ds, Next, Number).

% Given the sum and A, cpbl solves for B and looks it up.
adds_up_to(Sum) :- value([a, b], 0, A), value([c, d], 0, B), Sum is A + B.

evidence(adds_up_to(100)).
query(digit(a, 1)).
query(digit(c, 8)).
