function found = roots(varargin)
% FOUND = evanscan.roots(NAME, VALUE, ...) gives the zeros of a detonation's Evans function.
% FOUND = evanscan.roots(PROBLEM, NAME, VALUE, ...) does so for a problem from evanscan.tabulate.
%
% FOUND has zeros, errors, multiplicities, resonances, count, verdict, and the run's record as info.
% The region is 'radius', R or 'auto'; 'box', [re0 re1 im0 im1]; or 'circle', [re im radius].
%
%   found = evanscan.roots('Ea', 5, 'viscosity', 0.1);
info = evanscan.internal.result('roots', varargin);
found.zeros = evanscan.internal.points(info.roots);
found.errors = evanscan.internal.column(info.roots, 'error');
found.multiplicities = evanscan.internal.column(info.roots, 'multiplicity');
found.resonances = evanscan.internal.column(info.roots, 'resonance') == 1;
found.count = info.count;
found.verdict = info.verdict;
found.info = rmfield(info, 'roots');
end
