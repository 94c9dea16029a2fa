"""Follow a page of the manual as a reader would, and check what it says that they will see.

CONTRIBUTING.md explains the kinds of code block.
"""

import re
import sys
from dataclasses import dataclass

from helpers import ROOT, run
from markdown_it import MarkdownIt

PAGES = sorted(
    [
        ROOT / "README.md",
        ROOT / "CONTRIBUTING.md",
        *ROOT.glob("docs/**/*.md"),
        ROOT / "config" / "README.md",
        ROOT / "tests" / "data" / "README.md",
    ]
)
_SAVE = re.compile(r"[Ss]ave\s+this\s+as\s+`([^`]+)`:$")
_COMPILING = re.compile(r"^compiling kernels for this machine.*\n", re.MULTILINE)
# A half-width below 1e-9 is rounding, which differs from one processor to the next.
_ROUNDING = re.compile(r"\b\d(\.\d)?e-1\d\b")
_UNDERLINE = re.compile(r"^[- ]+$", re.MULTILINE)


@dataclass
class Block:
    """A code block. `file` is the name under which the sentence before it says to save it."""

    language: str
    text: str
    file: str | None


def blocks_of(page):
    blocks, sentence = [], ""
    for token in MarkdownIt().parse(page.read_text(encoding="utf-8")):
        if token.type == "inline":
            sentence = token.content
        elif token.type == "fence":
            named, sentence = _SAVE.search(sentence), ""
            blocks.append(Block(token.info, token.content, named and named[1]))
    return blocks


def commands_of(block):
    """Each command of a console block, with the output that is shown for it."""
    text = block.text.replace("\\\n", " ")
    return [part.partition("\n")[::2] for part in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]]


def shows(shown, printed):
    """Whether a page shows this output. `...` is any text, and lines may be wrapped."""
    shown, printed = (
        _UNDERLINE.sub("", _ROUNDING.sub("rounding", _COMPILING.sub("", text)))
        for text in (shown, printed)
    )
    pieces = [re.escape(" ".join(piece.split())) for piece in shown.split("...")]
    return bool(re.fullmatch(".*".join(pieces), " ".join(printed.split())))


def follow(page, folder, **environment):
    """Save the page's files and run its examples, in order. Return the folder that it ends in."""
    blocks, faults = blocks_of(page), []
    environment |= {"PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8"}
    for block in blocks:
        if block.file:
            (folder / block.file).write_text(block.text, encoding="utf-8")
        for command, shown in commands_of(block) if block.language == "console" else ():
            if command.startswith("cd "):
                folder /= command.removeprefix("cd ")
                continue
            done = run(
                "bash", "-c", f"exec 2>&1; {command}", cwd=folder, check=False, **environment
            )
            should_fail = shown.startswith("error:")
            if bool(done.returncode) != should_fail or not shows(shown, done.stdout):
                faults.append(f"$ {command}\n{done.stdout}(exit {done.returncode})")
    if sessions := [block.text for block in blocks if block.language == "pycon"]:
        (folder / "session.txt").write_text("\n".join(sessions), encoding="utf-8")
        options = ("-o", "ELLIPSIS", "-o", "NORMALIZE_WHITESPACE")
        done = run(
            sys.executable, "-m", "doctest", *options, "session.txt", cwd=folder, check=False
        )
        faults += [done.stdout + done.stderr] if done.returncode else []
    assert not faults, f"{page.name} does not show what these print:\n\n" + "\n\n".join(faults)
    return folder
