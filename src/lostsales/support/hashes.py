"""Hashes of values, and of the package's own source, so that caches notice an edit."""

import ast
import hashlib
import json
import re
from functools import cache
from pathlib import Path
from typing import Any

from lostsales.support.former_names import FOLDERS

PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *from lostsales\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def fingerprint(*parts: str) -> str:
    """Hash the named files and folders of the package, whatever their line endings."""
    digest = hashlib.sha256()
    for part in dict.fromkeys(home for name in parts for home in FOLDERS.get(name, [name])):
        root = PACKAGE / part
        for path in [root] if root.is_file() else sorted(root.rglob("*")):
            if path.suffix in (".py", ".j2", ".csv"):
                digest.update(path.relative_to(PACKAGE).as_posix().encode())
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@cache
def _imported_by(file: str) -> set[str]:
    """The package's files that one of them imports. Parsing it would take ten times as long."""
    source = (PACKAGE / file).read_text(encoding="utf-8")
    found = set()
    for module, names in _IMPORT.findall(source):
        folder = module.replace(".", "/")
        found |= {f"{folder}.py", *(f"{folder}/{name}.py" for name in re.findall(r"\w+", names))}
    return {path for path in found if (PACKAGE / path).is_file()}


def with_imports(*files: str) -> list[str]:
    """These files of the package, and all of its files that they build on."""
    found, waiting = set(files), list(files)
    while waiting:
        new = _imported_by(waiting.pop()) - found
        found |= new
        waiting += new
    return sorted(found)


def files_in(folder: str) -> list[str]:
    """The modules in one of the package's folders."""
    return [path.relative_to(PACKAGE).as_posix() for path in (PACKAGE / folder).rglob("*.py")]


def digest(*parts: Any) -> str:
    """A short hash of JSON values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


@cache
def code_hash(path: Path) -> str:
    """Hash what a module does: not its comments, docstrings or layout, nor the Python version."""
    words: list[str] = []
    _spell(ast.parse(path.read_bytes()), words)
    return hashlib.sha256(" ".join(words).encode()).hexdigest()[:16]


def _spell(node: Any, words: list[str]) -> None:
    # `ast.dump` would do, but its text changes from one Python to the next.
    if isinstance(node, list):
        for part in node:
            _spell(part, words)
    elif not isinstance(node, ast.AST):
        words.append(repr(node))
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        words.append(type(node).__name__)
        for name in node._fields:
            if (value := getattr(node, name, None)) is not None and value != []:
                words.append(f"{name}(")
                _spell(value, words)
                words.append(")")


def file_hash(path: Path) -> str:
    """Hash a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
