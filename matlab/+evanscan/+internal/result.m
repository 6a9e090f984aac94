function info = result(command, options)
% Runs the command, and gives its JSON as a struct.
info = jsondecode(evanscan.internal.run(command, [options, {'format', 'json'}]));
end
