function cells = records(list)
% A JSON list of objects as a row of cells. jsondecode gives a struct array if their fields are alike.
cells = list;
if ~iscell(list)
    cells = num2cell(list);
end
cells = reshape(cells, 1, []);
end
