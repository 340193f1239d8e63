"""Records as JSON and CSV."""

import csv
import io
import json
from collections.abc import Mapping, Sequence

from plh.text import spreadsheet_text

Record = Mapping[str, object]


def to_json(value: object) -> str:
    return json.dumps(value, indent=1, allow_nan=False) + "\n"


def to_csv(records: Sequence[Record], columns: Sequence[str] | None = None) -> str:
    """A header and a row per record. Text stays text when a spreadsheet opens it."""
    columns = columns or list(records[0])
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for record in records:
        cells = (record[column] for column in columns)
        writer.writerow(spreadsheet_text(c) if isinstance(c, str) else c for c in cells)
    return text.getvalue()
