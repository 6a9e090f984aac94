function output = run(command, options)
% Runs the command with these names and values, and gives what it prints. A problem may come first.
if ~isempty(options) && isstruct(options{1})
    if ~all(isfield(options{1}, {'x', 'coefficients'}))
        error('evanscan:badInput', 'the first argument is a struct, but no problem from evanscan.tabulate');
    end
    [table, remove_table] = evanscan.internal.scratch(evanscan.internal.system_text(options{1})); %#ok<ASGLU>
    options = [{'system', table}, options(2:end)];
end
[printed, remove_printed] = evanscan.internal.scratch(''); %#ok<ASGLU>
words = cellfun(@quoted, [{executable(), command}, evanscan.internal.flags(options)], 'UniformOutput', false);
[status, messages] = system([strjoin(words, ' '), ' 2>&1 </dev/null >', quoted(printed)]);

lines = strsplit(strtrim(messages), sprintf('\n'));
is_warning = strncmp(lines, 'evanscan: warning: ', 19);
for line = lines(is_warning)
    warning('evanscan:caveat', '%s', line{1}(20:end));
end
reason = regexprep(strjoin(lines(~is_warning), ' '), '^evanscan: ', '');
if status == 2
    error('evanscan:badInput', '%s', reason);
elseif status == 3
    error('evanscan:unresolved', '%s', reason);
elseif status == 127
    error('evanscan:failure', 'the evanscan command was not found: install it, or name it in the variable EVANSCAN');
elseif status ~= 0
    error('evanscan:failure', '%s (status %d)', reason, status);
end
output = fileread(printed);
end

function path = executable()
path = getenv('EVANSCAN');
checkout = fileparts(fileparts(fileparts(fileparts(mfilename('fullpath')))));
if isempty(path) && exist(fullfile(checkout, 'build', 'evanscan'), 'file')
    path = fullfile(checkout, 'build', 'evanscan');
elseif isempty(path)
    path = 'evanscan';
end
end

function text = quoted(word)
text = ['''', strrep(word, '''', '''\'''''), ''''];
end
