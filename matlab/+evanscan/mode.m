function shape = mode(varargin)
% SHAPE = evanscan.mode(NEAR, NAME, VALUE, ...) gives the eigenfunction of the zero nearest to NEAR.
% evanscan.mode(PROBLEM, NEAR, ...) does so for a problem from evanscan.tabulate.
%
% SHAPE has zero, residual, x, and values with a column for each of its names.
place = 1 + (nargin > 0 && isstruct(varargin{1}));
if nargin >= place && isnumeric(varargin{place})
    varargin = [varargin(1:place - 1), {'near'}, varargin(place:end)];
end
info = evanscan.internal.result('mode', varargin);
shape.zero = evanscan.internal.points(info.zero);
shape.residual = info.residual;
shape.x = evanscan.internal.column(info.rows, 'x');
shape.names = info.variables(:).';
shape.values = zeros(numel(shape.x), numel(shape.names));
for j = 1:numel(shape.names)
    shape.values(:, j) = evanscan.internal.points(info.rows, [shape.names{j} '_']);
end
shape.info = rmfield(info, 'rows');
end
