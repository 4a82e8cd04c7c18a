% A decision that is too close to call. Run it with `cpbl decide`, and then with --explain.
%
% A vineyard may spray against mildew, and may net its rows against hail. Sums are in thousands.
?::spray.
?::net.

counts(11, 19)::damp_summer.            % 11 of 30 summers
counts(41, 9)::mildew_sets_in :- damp_summer.
counts(4, 2)::spray_works.              % a new product, tried on six plots
counts(5, 55)::hail.

mildew :- mildew_sets_in, \+ (spray, spray_works).
hail_damage :- hail, \+net.

utility(mildew, -50).
utility(hail_damage, -30).
utility(spray, -8.5).
utility(net, -9).
