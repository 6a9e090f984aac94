"""What every result can do: show as a table, become a DataFrame, and be saved."""

from __future__ import annotations

import html
import os
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from . import _saving
from ._context import Tree
from ._saving import Columns

Self = TypeVar("Self", bound="Result")
SHOWN_ROWS = 20


class Result:
    _endings: ClassVar[tuple[str, ...]] = (".json", ".csv")
    _source: Tree

    def _from(self: Self, tree: Tree) -> Self:
        """Keeps the library's whole answer, of which the attributes are a selection."""
        vars(self)["_source"] = tree
        return self

    def _tree(self) -> Tree:
        """The result as the command's JSON holds it."""
        return self._source

    def _columns(self) -> Columns:
        """The result as the command's CSV holds it."""
        raise NotImplementedError

    def _all_columns(self) -> Columns:
        return self._columns()

    def to_pandas(self) -> Any:
        """The result's table as a DataFrame.

        Returns
        -------
        pandas.DataFrame
            It has the columns of the command's CSV, and the result's `info` as its `attrs`.

        Examples
        --------
        >>> import evanscan
        >>> list(evanscan.Detonation(Ea=5).roots().to_pandas())
        ['re', 'im', 'multiplicity', 'error']
        """
        import pandas

        frame = pandas.DataFrame(self._all_columns())
        frame.attrs.update(getattr(self, "info", {}))
        return frame

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the result in one of the command's formats, for `evanscan.load` to read back.

        Parameters
        ----------
        path : str or path
            Its ending gives the format: .json, which holds everything, .csv, or for a scan .npy.

        Examples
        --------
        >>> import evanscan
        >>> evanscan.Detonation(Ea=5).roots().save("roots.csv")
        >>> evanscan.load("roots.csv").zeros.size
        4
        """
        file = Path(path)
        ending = file.suffix.lower()
        if ending not in self._endings:
            raise ValueError(
                f"{file}: the name of a {type(self).__name__} must end in {' or '.join(self._endings)}"
            )
        tree = self._tree()
        if ending == ".json":
            _saving.replace_file(file, _saving.json_text(tree))
        elif ending == ".csv":
            _saving.replace_file(file, _saving.csv_text(tree, self._columns()))
        else:
            _saving.replace_file(file, _saving.npy_bytes(self._columns()))
            record = {key: value for key, value in tree.items() if key != "rows"} | {
                "nodes": len(tree["rows"])
            }
            _saving.replace_file(file.with_name(file.name + ".json"), _saving.json_text(record))

    def _repr_html_(self) -> str:
        def line(tag: str, cells: Any) -> str:
            texts = (f"{cell:.8g}" if isinstance(cell, float) else str(cell) for cell in cells)
            return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts) + "</tr>"

        columns = self._all_columns()
        total = len(next(iter(columns.values())))
        shown = _saving.rows_of({name: column[:SHOWN_ROWS] for name, column in columns.items()})
        caption = repr(self).splitlines()[0] + (
            f", the first {SHOWN_ROWS} of {total} rows" * (total > SHOWN_ROWS)
        )
        body = line("th", columns) + "".join(line("td", row.values()) for row in shown)
        return f"<table><caption>{html.escape(caption)}</caption>{body}</table>"
