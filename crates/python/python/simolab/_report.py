"""A report, and its other forms."""

import html
import io
import json
import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._scenario import Path

if TYPE_CHECKING:
    import pandas


class Report(Mapping[str, Any]):
    """The results of `run` or `design`. It indexes like report.json."""

    def __init__(self, text: str) -> None:
        """`text` is that of a report.json."""
        self._text = text
        self._fields: dict[str, Any] = json.loads(text)

    def __getitem__(self, key: str) -> Any:
        return self._fields[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __repr__(self) -> str:
        verdict = self.get("verdict", "no verdict")
        return f"<simolab.Report {self['name']!r}: {len(self['points'])} points, {verdict}>"

    def __str__(self) -> str:
        """What the command prints."""
        return re.sub(r"\x1b\[[0-9;]*m", "", _native.text(self._text))

    def _repr_html_(self) -> str:
        # The frame keeps the page's styles and the notebook's apart.
        page = html.escape(_native.page(self._text))
        return f'<iframe srcdoc="{page}" sandbox style="width: 100%; height: 720px; border: 0"></iframe>'

    def to_json(self) -> str:
        """The text of report.json."""
        return self._text

    def to_pandas(self, table: str = "results") -> "pandas.DataFrame":
        """One of the CSV files: results, users, segments, timeline, latency or budgets."""
        import pandas

        files = _native.tables(self._text)
        tables = {name.removesuffix(".csv"): text for name, text in files if name.endswith(".csv")}
        if table not in tables:
            raise KeyError(f"this report has no table {table!r}, but: {', '.join(tables)}")
        return pandas.read_csv(io.StringIO(tables[table]))

    def save(self, folder: Path, *, overwrite: bool = False) -> None:
        """Writes the folder that `--out` does, without checkpoints. Your own files are never replaced."""
        _native.save(self._text, folder, overwrite)
