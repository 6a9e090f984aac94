function values = points(list, prefix)
% The fields re and im of each record, after any prefix, as complex numbers.
if nargin < 2
    prefix = '';
end
values = evanscan.internal.column(list, [prefix 're']) + 1i * evanscan.internal.column(list, [prefix 'im']);
end
