function values = column(list, name)
% One number from each record of a JSON list, with NaN where it is missing.
records = evanscan.internal.records(list);
values = nan(numel(records), 1);
for i = 1:numel(records)
    if isfield(records{i}, name) && ~isempty(records{i}.(name))
        values(i) = records{i}.(name);
    end
end
end
