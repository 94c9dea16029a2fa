"""Hashes of values, and of the package's own source, so that caches notice an edit."""

import ast
import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[1]


@cache
def fingerprint(*parts: str) -> str:
    """Hash the named files and folders of the package, whatever their line endings."""
    digest = hashlib.sha256()
    for part in parts:
        root = PACKAGE / part
        for path in [root] if root.is_file() else sorted(root.rglob("*")):
            if path.suffix in (".py", ".j2", ".csv"):
                digest.update(path.relative_to(PACKAGE).as_posix().encode())
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def digest(*parts: Any) -> str:
    """A short hash of JSON values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


@cache
def syntax_tree(path: Path) -> ast.Module:
    """The parsed source of one of the package's modules."""
    return ast.parse(path.read_bytes())


@cache
def code_hash(path: Path) -> str:
    """Hash what a module does: not its comments, docstrings or layout, nor the Python version."""
    words: list[str] = []
    _spell(syntax_tree(path), words)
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
