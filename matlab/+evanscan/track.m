function paths = track(varargin)
% PATHS = evanscan.track('vary', {KEY, FROM, TO}, NAME, VALUE, ...) follows a detonation's zeros.
%
% PATHS.branches(i) has values of the parameter and zeros. PATHS.events(i) has kind, value and zero.
%
%   paths = evanscan.track('vary', {'Ea', 2, 8}, 'viscosity', 0.1);
info = evanscan.internal.result('track', varargin);
paths.branches = struct('values', {}, 'zeros', {});
for branch = evanscan.internal.records(info.branches)
    paths.branches(end + 1) = struct('values', evanscan.internal.column(branch{1}.points, 'value'), ...
                                     'zeros', evanscan.internal.points(branch{1}.points));
end
paths.events = struct('kind', {}, 'value', {}, 'zero', {});
for event = evanscan.internal.records(info.events)
    paths.events(end + 1) = struct('kind', event{1}.kind, 'value', event{1}.value, ...
                                   'zero', evanscan.internal.points(event{1}));
end
paths.values = evanscan.internal.column(info.counts, 'value');
paths.counts = evanscan.internal.column(info.counts, 'count');
paths.verdicts = cellfun(@(step) step.verdict, evanscan.internal.records(info.counts), 'UniformOutput', false).';
paths.info = rmfield(info, {'branches', 'counts'});
end
