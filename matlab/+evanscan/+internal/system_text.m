function text = system_text(problem)
% A problem from evanscan.tabulate, as a system file.
[n, ~, powers, points] = size(problem.coefficients);
text = sprintf('evanscan-system 2\nn %d\ndegree %d\npoints %d\n', n, powers - 1, points);
for side = {'left', 'right'}
    if isfield(problem, side{1}) && ~isempty(problem.(side{1}))
        text = [text, sprintf([side{1}, repmat(' %.17g%+.17gi', 1, n), '\n'], as_pairs(problem.(side{1}).'))]; %#ok<AGROW>
    end
end
if isfield(problem, 'floquet')
    text = [text, sprintf('floquet %.17g\n', problem.floquet)];
end
entries = reshape(permute(problem.coefficients, [2, 1, 3, 4]), [], points);
text = [text, sprintf(['%.17g', repmat(' %.17g%+.17gi', 1, size(entries, 1)), '\n'], [problem.x.'; as_pairs(entries)])];
end

function pairs = as_pairs(columns)
pairs = reshape([real(columns(:)), imag(columns(:))].', [], size(columns, 2));
end
