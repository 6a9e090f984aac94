function wave = profile(varargin)
% WAVE = evanscan.profile(NAME, VALUE, ...) gives a detonation, as the columns x, tau, u, e, z and y.
%
%   wave = evanscan.profile('Ea', 5);  plot(wave.x, wave.z)
info = evanscan.internal.result('profile', varargin);
for name = {'x', 'tau', 'u', 'e', 'z', 'y'}
    wave.(name{1}) = evanscan.internal.column(info.rows, name{1});
end
wave.info = rmfield(info, 'rows');
end
