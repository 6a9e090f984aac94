function [number, verdict] = count(varargin)
% [NUMBER, VERDICT] = evanscan.count(...) counts the zeros in a region. It takes what evanscan.roots takes.
info = evanscan.internal.result('count', varargin);
number = info.count;
verdict = info.verdict;
end
