function coefficients = sample(A, x)
% The matrices of each power of lambda in A(x, lambda), as an array of size [n, n, degree + 1, numel(x)].
%
% They are the Fourier coefficients of A on a circle of lambda. Each is taken from the circle on which rounding
% harms it least, so that the units of lambda do not matter.
terms = 5;
radii = 2 .^ [-16, 0, 16];
checks = [0.37 + 0.61i, -2.3 + 7.1i, 113 - 59i];
rounding = 100 * eps;

first = A(x(1), 1);
n = size(first, 1);
if ~isnumeric(first) || ~isequal(size(first), [n, n])
    error('evanscan:badInput', 'A(x, lambda) must give a square matrix');
end
table = zeros(n * n * numel(x), terms);
doubt = inf(size(table));
for radius = radii
    values = evaluate(A, x, radius * exp(2i * pi * (0:terms - 1) / terms), n);
    own = fft(values, [], 2) / terms ./ radius .^ (0:terms - 1);
    own_doubt = rounding * max(abs(values), [], 2) ./ radius .^ (0:terms - 1);
    better = own_doubt < doubt;
    table(better) = own(better);
    doubt(better) = own_doubt(better);
end
table = real(table) .* (abs(real(table)) > doubt) + 1i * imag(table) .* (abs(imag(table)) > doubt);

powers = checks .^ ((0:terms - 1).');
misfit = ~(abs(table * powers - evaluate(A, x, checks, n)) <= 1e-10 * abs(table) * abs(powers) + doubt * abs(powers));
if any(misfit(:))
    [row, column, point] = ind2sub([n, n, numel(x)], find(any(misfit, 2), 1));
    error('evanscan:badInput', ['A(%d, %d) at x = %g is not a finite polynomial in lambda of degree 4 at most. ' ...
          'Choose variables in which it is: integrated or flux variables often do'], row, column, x(point));
end
used = max([2, find(any(table ~= 0, 1))]);
coefficients = permute(reshape(table(:, 1:used), n, n, numel(x), used), [1, 2, 4, 3]);
end

function values = evaluate(A, x, lambdas, n)
values = zeros(n * n, numel(x), numel(lambdas));
for j = 1:numel(lambdas)
    for i = 1:numel(x)
        values(:, i, j) = reshape(A(x(i), lambdas(j)), [], 1);
    end
end
values = reshape(values, [], numel(lambdas));
end
