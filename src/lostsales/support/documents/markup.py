"""One table in Markdown and LaTeX. Cells are plain text, and are escaped here."""

import re
import textwrap
import unicodedata
from dataclasses import dataclass, field
from itertools import groupby

from tabulate import tabulate

_LATEX_ROWS = 50  # a page
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "±": r"$\pm$",
    "≤": r"$\le$",
    "–": "--",
    **{character: "\\" + character for character in "&%$#_{}"},
}


_NEEDS_T1 = "ĄąĘęĮįŲųǪǫÐðÞþĐđŊŋ«»‹›‚„˛"  # pdflatex's default encoding stops at these
_T1 = r"\ifdefined\Umathcode\else\def\encodingdefault{T1}\normalfont\fi"
# \fallback{character}{its number}: show the number, unless the document can show the character.
_FALLBACK = r"""% For names in other scripts, use lualatex or xelatex with
% \usepackage{fontspec}, and \setmainfont with a font that has them.
% Otherwise each such character shows as its Unicode number.
\def\fallback#1#2{\ifdefined\Umathcode
  \ifdefined\setmainfont\else\iffontchar\font"#2 \else\catcode"#2=13
    \begingroup\lccode`\~="#2 \lowercase{\endgroup\protected\def~}{{[U+#2]}}\fi\fi
  \else\ifcsname u8:\detokenize{#1}\endcsname\else
    \expandafter\def\csname u8:\detokenize{#1}\endcsname{{[U+#2]}}\fi\fi}"""


@dataclass
class ReportTable:
    """A table for people to read, which can be written as Markdown, LaTeX or HTML.

    `columns` are (group, name) pairs. A row with an empty first cell continues a block.
    """

    caption: str
    columns: list[tuple[str, str]]
    rows: list[list[str]]
    text_columns: set[int] = field(default_factory=set)

    @property
    def groups(self) -> list[tuple[str, int]]:
        """Each run of columns under one heading, with its length."""
        return [(name, len(list(run))) for name, run in groupby(group for group, _ in self.columns)]


def markdown_text(text: str) -> str:
    """Text that Markdown will show as it is."""
    return re.sub(r"[\\`*_\[\]<>|&#~$]", r"\\\g<0>", " ".join(text.split()))


def latex_text(text: str) -> str:
    """Text that LaTeX will show as it is."""
    words = unicodedata.normalize("NFC", " ".join(text.split()))
    return "".join(_LATEX.get(c, c) for c in words if unicodedata.category(c) != "Cc")


def _other_scripts(latex: str) -> list[str]:
    """The lines that let every engine set this text, whatever fonts the document has."""
    characters = sorted(character for character in set(latex) if not character.isascii())
    fallbacks = [rf"\fallback{{{character}}}{{{ord(character):04X}}}" for character in characters]
    encoding = [_T1] if any(character in _NEEDS_T1 for character in characters) else []
    return [*encoding, _FALLBACK, *fallbacks] if characters else []


def _caption(latex: str) -> str:
    """A list of tables is set outside the table, so its entry cannot use the fallbacks."""
    entry = "".join(c if c.isascii() else f"[U+{ord(c):04X}]" for c in latex)
    return rf"\caption{{{latex}}}" if entry == latex else rf"\caption[{{{entry}}}]{{{latex}}}"


def to_markdown(table: ReportTable) -> str:
    """A pipe table under its caption."""
    headers = [
        f"{group}: {name.lower()}" if group and name[0].isalpha() else f"{group} {name}".strip()
        for group, name in table.columns
    ]
    body = tabulate(
        [list(map(markdown_text, row)) for row in table.rows],
        list(map(markdown_text, headers)),
        tablefmt="pipe",
        disable_numparse=True,
        colalign=["left" if k in table.text_columns else "right" for k in range(len(headers))]
        if table.rows
        else None,
    )
    return f"{markdown_text(table.caption)}\n\n{body}\n"


def to_latex(table: ReportTable) -> str:
    """Floats of a page each, which need the package booktabs alone."""

    def line(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    head, rules, start = [], "", 1
    for group, width in table.groups:
        head.append(rf"\multicolumn{{{width}}}{{c}}{{{latex_text(group)}}}")
        rules += rf"\cmidrule(lr){{{start}-{start + width - 1}}}" if group else ""
        start += width
    # Long headings go on two lines, to keep the table within the margins.
    names = [
        r"\shortstack[r]{"
        + r"\\".join(map(latex_text, textwrap.wrap(name, 11, break_long_words=False)))
        + "}"
        for _, name in table.columns
    ]
    alignment = "".join("l" if k in table.text_columns else "r" for k in range(len(names)))
    blocks = any(not row[0] for row in table.rows)
    lines = [r"% Needs \usepackage{booktabs}"]
    for first in range(0, len(table.rows), _LATEX_ROWS):
        caption = latex_text(table.caption) if first == 0 else "Continued."
        body = [_caption(caption), rf"\begin{{tabular}}{{{alignment}}}", r"\toprule"]
        body += [line(head), rules] if rules else []
        body += [line(names), r"\midrule"]
        for number, row in enumerate(table.rows[first : first + _LATEX_ROWS]):
            body += [r"\addlinespace"] if blocks and number and row[0] else []
            body.append(line(list(map(latex_text, row))))
        lines += [
            r"\begin{table}[p]" if len(table.rows) > 30 else r"\begin{table}[htbp]",
            r"\centering\scriptsize\setlength{\tabcolsep}{4pt}",
            *_other_scripts("".join(body)),
            *body,
            *(r"\bottomrule", r"\end{tabular}", r"\end{table}"),
        ]
    return "\n".join(lines) + "\n"
