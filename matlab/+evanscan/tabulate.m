function problem = tabulate(A, x, varargin)
% PROBLEM = evanscan.tabulate(A, X) is the problem W' = A(x, lambda) W on the mesh X, for evanscan.roots,
% count, evans and mode. A is a function handle, which must be a polynomial in lambda of degree 4 at most, or
% an array with the matrix of lambda^(j - 1) at X(i) in A(:, :, j, i).
%
% The ends of X stand for infinity, unless you add 'left', B or 'right', B for a wall with B W = 0, or
% 'floquet', THETA for a period over which W gains the factor exp(i THETA).
%
%   well = evanscan.tabulate(@(x, lambda) [0, 1; lambda + 1 - 6 * sech(x)^2, 0], linspace(-12, 12, 601));
%   found = evanscan.roots(well, 'box', [1 10 -1 1]);
if nargin < 2 || ~isnumeric(x) || ~isreal(x) || ~isvector(x)
    error('evanscan:badInput', 'evanscan.tabulate needs A, and a real vector x');
end
problem.x = double(x(:));
problem.coefficients = A;
if isa(A, 'function_handle')
    problem.coefficients = evanscan.internal.sample(A, problem.x);
end
[n, columns, ~, points] = size(problem.coefficients);
if ~isnumeric(problem.coefficients) || n ~= columns || points ~= numel(x)
    error('evanscan:badInput', 'A must be a function handle, or an array of size [n, n, degree + 1, numel(x)]');
end
for i = 1:2:numel(varargin)
    if i == numel(varargin) || ~any(strcmp(varargin{i}, {'left', 'right', 'floquet'})) || ~isnumeric(varargin{i + 1})
        error('evanscan:badInput', 'the options are ''left'', B; ''right'', B; and ''floquet'', theta');
    end
    if ~strcmp(varargin{i}, 'floquet') && size(varargin{i + 1}, 2) ~= n
        error('evanscan:badInput', '''%s'' needs rows of %d numbers', varargin{i}, n);
    end
    problem.(varargin{i}) = varargin{i + 1};
end
end
