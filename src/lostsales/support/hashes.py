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
_SOURCES = (".py", ".j2", ".csv")
_IMPORT = re.compile(r"from lostsales\.([\w.]+) import (\([^)]*\)|.*)")


@cache
def _source(file: str) -> str:
    """One of the package's files, whatever its line endings."""
    return (PACKAGE / file).read_text(encoding="utf-8")


@cache
def files_in(folder: str) -> list[str]:
    """The modules, templates and tables in one of the package's folders."""
    paths = (path for path in (PACKAGE / folder).rglob("*") if path.suffix in _SOURCES)
    return sorted(path.relative_to(PACKAGE).as_posix() for path in paths)


def fingerprint(*parts: str) -> str:
    """Hash the named files and folders of the package."""
    digest = hashlib.sha256()
    for part in (home for name in parts for home in FOLDERS.get(name, [name])):
        for file in [part] if part.endswith(_SOURCES) else files_in(part):
            digest.update(f"{file}\n{_source(file)}".encode())
    return digest.hexdigest()[:16]


@cache
def _imported_by(file: str) -> set[str]:
    """The package's files that one of them imports. Parsing it would take ten times as long."""
    found = set()
    for module, names in _IMPORT.findall(_source(file)):
        path = module.replace(".", "/")
        found |= {f"{path}.py", *(f"{path}/{name}.py" for name in re.findall(r"\w+", names))}
    return found.intersection(files_in(""))


def with_imports(*files: str) -> list[str]:
    """List these files of the package, and all of its files that they import in turn."""
    found, waiting = set(files), list(files)
    while waiting:
        new = _imported_by(waiting.pop()) - found
        found |= new
        waiting += new
    return sorted(found)


def digest(*parts: Any) -> str:
    """A short hash of JSON values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


@cache
def code_hash(path: Path) -> str:
    """Hash what a module does: not its comments, docstrings or layout, nor the Python version."""
    return tree_hash(ast.parse(path.read_bytes()))


def tree_hash(code: Any) -> str:
    """The same for code that is already parsed: a node, or a list of them."""
    words: list[str] = []
    _spell(code, words)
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
