function words = flags(options)
% Names and values as the command's flags.
if mod(numel(options), 2) ~= 0
    error('evanscan:badInput', 'options must come as pairs of a name and a value');
end
words = {};
for i = 1:2:numel(options)
    if ~is_text(options{i})
        error('evanscan:badInput', 'a %s stands where the name of an option should', class(options{i}));
    end
    name = strrep(char(options{i}), '_', '-');
    if ~islogical(options{i + 1})
        words{end + 1} = ['--', name, '=', as_text(name, options{i + 1})]; %#ok<AGROW>
    elseif options{i + 1}
        words{end + 1} = ['--', name]; %#ok<AGROW>
    end
end
end

function answer = is_text(value)
answer = ischar(value) || isa(value, 'string');
end

function text = as_text(name, value)
if is_text(value)
    text = char(value);
elseif iscell(value) && numel(value) > 2 && is_text(value{1})
    % Joined as they are, all the numbers would take an integer's type.
    text = [char(value{1}), '=', listed(cell2mat(cellfun(@double, value(2:end), 'UniformOutput', false)), ':')];
elseif strcmp(name, 'near') && isnumeric(value) && isscalar(value)
    text = listed([real(value), imag(value)], ',');
elseif ~isnumeric(value) || ~isreal(value) || isempty(value)
    error('evanscan:badInput', '''%s'' needs real numbers or text', name);
elseif strcmp(name, 'wavenumber')
    text = listed(value, ':');
elseif strcmp(name, 'box') && numel(value) == 4
    text = [listed(value(1:2), ':'), ',', listed(value(3:4), ':')];
else
    text = listed(value, ',');
end
end

function text = listed(numbers, separator)
text = sprintf(['%.17g', separator], numbers);
text(end) = [];
end
