function [d, log_d] = evans(varargin)
% [D, LOG_D] = evanscan.evans(LAMBDA, NAME, VALUE, ...) gives a detonation's Evans function, in the shape of
% LAMBDA. evanscan.evans(PROBLEM, LAMBDA, ...) does so for a problem from evanscan.tabulate.
%
% D is defined up to a constant, and often leaves the range of a double. LOG_D is log |D| + i arg D.
place = 1 + (nargin > 0 && isstruct(varargin{1}));
if nargin < place || ~isnumeric(varargin{place})
    error('evanscan:badInput', 'evanscan.evans needs an array of values of lambda');
end
lambda = double(varargin{place});
varargin(place) = [];
log_d = zeros(size(lambda));
if ~isempty(lambda)
    [points, remove_points] = evanscan.internal.scratch(sprintf('%.17g %.17g\n', [real(lambda(:)), imag(lambda(:))].')); %#ok<ASGLU>
    text = evanscan.internal.run('eval', [varargin, {'points', points, 'no_record', true}]);
    [~, rows] = strtok(text, sprintf('\n'));
    table = reshape(sscanf(strrep(rows, ',', ' '), '%f'), 4, []);
    log_d(:) = complex(table(3, :), table(4, :));
end
d = exp(log_d);
if nargout < 2 && any(isfinite(log_d(:)) & abs(real(log_d(:))) > 700)
    warning('evanscan:caveat', 'D is beyond the range of a double at some points; use the second output, log D');
end
end
