% Soft evidence. Run it with --likelihood crack=0.9:0.2
%
% An X-ray of the weld is blurred. Nine in ten cracked welds look like that, and so do two in ten sound ones.
% That is not evidence(crack), but it multiplies the odds of a crack by 4.5.
counts(3, 37)::crack.                   % of 40 welds that were cut open, 3 were cracked
counts(6, 2)::leak :- crack.
counts(1, 99)::leak :- \+crack.

query(crack).
query(leak).
