"""One study's part of the report."""

import base64
from dataclasses import dataclass, field
from pathlib import Path

from lostsales.support.documents.drawing import Plot
from lostsales.support.documents.markup import ReportTable


@dataclass
class Section:
    """One study's part of the report.

    `folder` holds the plots, already drawn. Long tables start folded away.
    """

    name: str
    title: str
    findings: list[str]
    plots: list[Plot]
    folder: Path
    tables: list[ReportTable] = field(default_factory=list)
    long_tables: list[ReportTable] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def image(self, plot: Plot) -> str:
        """The plot's PNG file, as text for a page."""
        return base64.b64encode((self.folder / f"{plot.name}.png").read_bytes()).decode()
