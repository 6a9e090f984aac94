function neutral = boundary(varargin)
% NEUTRAL = evanscan.boundary('vary', {KEY, FROM, TO}, 'solve', {KEY, FROM, TO}, NAME, VALUE, ...) gives the
% curve on which a detonation changes stability, as the columns varied, solved, omega, errors, curve and side.
%
%   neutral = evanscan.boundary('vary', {'viscosity', 0.05, 0.4}, 'solve', {'Ea', 2, 10}, 'at', [0.1 0.2]);
info = evanscan.internal.result('boundary', varargin);
neutral.varied = evanscan.internal.column(info.rows, info.vary(1).key);
neutral.solved = evanscan.internal.column(info.rows, info.vary(2).key);
neutral.omega = evanscan.internal.column(info.rows, 'omega');
neutral.errors = evanscan.internal.column(info.rows, 'error');
neutral.curve = evanscan.internal.column(info.rows, 'curve');
neutral.side = cellfun(@(row) row.side, evanscan.internal.records(info.rows), 'UniformOutput', false).';
neutral.verdicts = cellfun(@(row) row.verdict, evanscan.internal.records(info.rows), 'UniformOutput', false).';
neutral.info = rmfield(info, 'rows');
end
