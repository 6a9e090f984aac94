% evanscan: Evans functions of detonations and other travelling waves, and their zeros.
%
%   profile    - a detonation wave
%   evans      - the Evans function D at some points
%   count      - the number of zeros of D in a region
%   roots      - the zeros, with their errors
%   mode       - the eigenfunction of one zero
%   track      - the paths of the zeros as one parameter moves
%   boundary   - the curve on which a detonation changes stability
%   map        - count and growth rate on a grid of detonations
%   tabulate   - your own problem, from a function A(x, lambda) or an array
%
% Options are the command's flags, as names and values: evanscan.roots('Ea', 5, 'box', [0.01 1 -1 1]).
% The functions run the evanscan command: the one that the variable EVANSCAN names, or else that of this
% checkout, or else the one on the PATH.
%
% Errors are evanscan:badInput, evanscan:unresolved and evanscan:failure. Caveats come as the warning
% evanscan:caveat.
