function [name, cleanup] = scratch(text)
% A temporary file with this text. It is deleted when CLEANUP is.
name = tempname();
file = fopen(name, 'w');
if file < 0
    error('evanscan:failure', 'cannot write %s', name);
end
cleanup = onCleanup(@() delete(name));
written = fwrite(file, text);
if fclose(file) ~= 0 || written ~= numel(text)
    error('evanscan:failure', 'cannot write %s', name);
end
end
