function result = map(varargin)
% RESULT = evanscan.map('vary', {KEY, FROM, TO, N}, NAME, VALUE, ...) counts zeros on a grid of detonations.
% Give 'vary' twice for two parameters.
%
% RESULT.count, growth, status and verdict have a dimension for each parameter, whose values are in RESULT.axes.
% A point without an answer has the count NaN.
info = evanscan.internal.result('map', varargin);
sizes = [evanscan.internal.column(info.vary, 'size'); 1];
% The command moves the last parameter fastest.
arrange = @(values) reshape(values, sizes(2), sizes(1)).';
for i = 1:numel(info.vary)
    values = arrange(evanscan.internal.column(info.rows, info.vary(i).key));
    along = {values(:, 1), values(1, :).'};
    result.axes.(info.vary(i).key) = along{i};
end
result.count = arrange(evanscan.internal.column(info.rows, 'count'));
result.growth = arrange(evanscan.internal.column(info.rows, 'growth'));
result.status = arrange(cellfun(@(row) row.status, evanscan.internal.records(info.rows), 'UniformOutput', false));
result.verdict = arrange(cellfun(@(row) row.verdict, evanscan.internal.records(info.rows), 'UniformOutput', false));
result.info = rmfield(info, 'rows');
end
