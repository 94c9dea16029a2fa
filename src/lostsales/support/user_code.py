"""A class or a function in a user's own file, in a form that can be hashed and sent to a worker.

A reference holds the text of that file and of the user's modules that it imports. It is always run
from that text, under a package name of its own. So a worker needs no shared disk, an edit during a
run changes nothing in it, and two versions of one module never meet in a long-lived process.
"""

import ast
import builtins
import importlib
import importlib.machinery
import importlib.util
import re
import sys
import sysconfig
import tempfile
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from platformdirs import user_cache_dir

from lostsales.support import checks
from lostsales.support.code_in_use import statements_in_use
from lostsales.support.errors import InputError
from lostsales.support.hashes import PACKAGE, digest, file_hash, tree_hash

_REFERENCE = re.compile(r"(?P<home>.+\.py|[\w.]+):(?P<name>[^\W\d]\w*)(?::(?P<rest>[^:]*))?")
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


class UserModule(NamedTuple):
    """One of the user's modules. A package's folder with no `__init__.py` has no text."""

    module: str
    path: str
    text: str
    is_package: bool = False


@dataclass(frozen=True)
class Reference:
    """The member `name` of the first of `sources`.

    Attributes:
        version: A hash of the code that it can reach, and of the data files that this code names.
        data: Those files, each with its hash.
    """

    name: str
    version: str
    sources: tuple[UserModule, ...] = field(compare=False, repr=False)
    data: tuple[tuple[str, str], ...] = field(compare=False, repr=False)

    @cached_property
    def _package(self) -> str:
        return f"users_code_{digest(self.sources, self.data)}"

    def load(self) -> Any:
        """Run the user's file, once in each process, and give the member."""
        for path, content in self.data if self._package not in _FINDER.packages else ():
            if Path(path).is_file() and file_hash(Path(path)) != content:
                raise MissingError(
                    f"{path} differs from the file that this run started with; run again"
                )
        _FINDER.packages.setdefault(self._package, {one.module: one for one in self.sources})
        if _FINDER not in sys.meta_path:
            sys.meta_path.insert(0, _FINDER)
        with in_users_terms():
            module = importlib.import_module(f"{self._package}.{self.sources[0].module}")
        own = [name for name, member in vars(module).items() if callable(member)]
        with checks.inside(shown_path(self.sources[0].path)):
            found = hasattr(module, self.name) or checks.one_of("name", self.name, own)
        assert found
        return getattr(module, self.name)


def split_reference(spec: str) -> tuple[str, str] | None:
    """Split `FILE.py:name:key=value` into the reference and the rest. None if it is no such."""
    found = _REFERENCE.fullmatch(spec.strip())
    return (f"{found['home']}:{found['name']}", found["rest"] or "") if found else None


def read_reference(spec: str) -> Reference:
    """Read `FILE.py:name` or `module:name` from the disk. Nothing is run."""
    home, _, name = spec.rpartition(":")
    if home.endswith(".py"):
        if not (path := Path(home).expanduser().absolute()).is_file():
            raise InputError(
                f"{checks.shown(home)} is no file; give its path from the working folder"
            )
        top, module = path.parent, path.stem.replace(".", "_")
        while (top / "__init__.py").is_file():  # so that its relative imports work
            top, module = top.parent, f"{top.name}.{module}"
        folders, first = [str(path.parent), str(top)], _read_source(module, path)
    else:
        folders, first = [], None
    folders += [str(Path.cwd()), *sys.path]
    first = first or _find(home, folders, home)
    if first is None:
        raise InputError(f"there is no module {home!r}; give a file, as in {home}.py:{name}")
    sources, trees = {first.module: first}, {}
    while unread := [source for source in sources.values() if source.module not in trees]:
        for source in unread:
            trees[source.module] = _parsed(source)
            for module in _imported(source, trees[source.module]):
                if module not in sources and (found := _find(module, folders, first.module)):
                    sources[module] = found
    used = statements_in_use(trees, name)
    data = sorted({file for module in used for file in _data_files(used[module], sources[module])})
    hashes = tuple((file, file_hash(Path(file))) for file in data)
    code = {module: tree_hash(statements) for module, statements in used.items() if statements}
    version = digest(first.module, name, code, [content for _, content in hashes])
    return Reference(name, version, tuple(sources.values()), hashes)


def _read_source(module: str, path: Path) -> UserModule:
    try:
        text = importlib.util.decode_source(path.read_bytes())
    except (OSError, UnicodeError, SyntaxError) as error:
        raise InputError(f"cannot read {shown_path(path)}: {error}; save it as UTF-8") from None
    return UserModule(module, str(path), text, path.name == "__init__.py")


def _parsed(source: UserModule) -> ast.Module:
    try:
        return ast.parse(source.text)
    except (SyntaxError, ValueError) as error:
        line, fault = getattr(error, "lineno", 1), getattr(error, "msg", error)
        raise InputError(f"{shown_path(source.path)}, line {line}: SyntaxError: {fault}") from None


def _imported(source: UserModule, tree: ast.Module) -> Iterator[str]:
    """Every name that may be a module which this one imports, anywhere in it, or its package."""
    names = [source.module]
    package = source.module if source.is_package else source.module.rpartition(".")[0]
    for node in ast.walk(tree):
        match node:
            case ast.Import():
                names += [alias.name for alias in node.names]
            case ast.ImportFrom():
                with suppress(ImportError):  # which running it will report
                    base = importlib.util.resolve_name(
                        "." * node.level + (node.module or ""), package
                    )
                    names += [f"{base}.{alias.name}" for alias in node.names]
    for parts in (name.split(".") for name in names):
        yield from (".".join(parts[:length]) for length in range(1, len(parts) + 1))


def _find(module: str, folders: Sequence[str], root: str) -> UserModule | None:
    """The user's module of this name. One that is installed counts only in the root's package."""
    top, *rest = module.split(".")
    if top in sys.stdlib_module_names or top == "lostsales":
        return None
    importlib.invalidate_caches()
    spec = importlib.machinery.PathFinder.find_spec(top, list(folders))
    if spec is None:
        with suppress(ImportError, ValueError):
            spec = importlib.util.find_spec(top)  # as for a package that is installed editable
    for part in rest:
        within = list(spec.submodule_search_locations or ()) if spec else []
        spec = importlib.machinery.PathFinder.find_spec(part, within)
    path = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
    if not path or (is_installed(path) and top != root.partition(".")[0]):
        return None
    if path.endswith(".py"):
        return _read_source(module, Path(path))
    return (
        UserModule(module, str(Path(path, "__init__.py")), "", True)
        if Path(path).is_dir()
        else None
    )


def _data_files(statements: list[ast.stmt], source: UserModule) -> Iterator[str]:
    """The files that these statements name, from the working folder or from their own."""
    for node in (node for statement in statements for node in ast.walk(statement)):
        text = node.value if isinstance(node, ast.Constant) else None
        if isinstance(text, str) and re.fullmatch(r".{1,200}\.\w{1,12}", text):
            for folder in (Path.cwd(), Path(source.path).parent):
                with suppress(OSError, ValueError):
                    yield from [str(folder / text)] * (folder / text).is_file()


class _Finder:
    """Imports the modules of each reference's own package from their text."""

    def __init__(self) -> None:
        self.packages: dict[str, dict[str, UserModule]] = {}
        self.originals: dict[str, str] = {}  # each file's path, by that of its copy

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        package, _, module = name.partition(".")
        sources: Any = self.packages.get(package)
        if sources is None or (module and module not in sources):
            return None
        is_package = not module or sources[module].is_package
        return importlib.machinery.ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: Any) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        package, _, name = module.__name__.partition(".")
        sources = self.packages[package]
        if not name:
            return

        def importing(
            name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
        ) -> Any:
            if level or (top := name.partition(".")[0]) not in sources:
                return __import__(name, globals, locals, fromlist, level)
            found = __import__(f"{package}.{name}", globals, locals, fromlist)
            return found if fromlist else sys.modules[f"{package}.{top}"]

        source = sources[name]
        self.originals[copy := _copy_of(source, package)] = source.path
        vars(module).update(
            __file__=source.path, __builtins__=vars(builtins) | {"__import__": importing}
        )
        if source.is_package:  # where its compiled modules are, which are not sent
            module.__path__ = [str(Path(source.path).parent)]
        exec(compile(source.text, copy, "exec", dont_inherit=True), vars(module))


_FINDER = _Finder()


def _copy_of(source: UserModule, package: str) -> str:
    """Write a module's text for tracebacks, and for numba, which keeps a cache beside the file."""
    for root in (user_cache_dir("lostsales"), _temporary_folder):
        with suppress(OSError):
            folder = root if isinstance(root, str) else root().name
            path = Path(folder, package, source.module, Path(source.path).name)
            if not path.is_file() or path.read_bytes() != source.text.encode():
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(source.text.encode())
            return str(path)
    return source.path


@cache
def _temporary_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(ignore_cleanup_errors=True)


def is_installed(path: str) -> bool:
    """Whether a file belongs to Python, to a library or to this package."""
    file = Path(path)
    ours = (PACKAGE, Path(sysconfig.get_path("stdlib")))
    return bool(_LIBRARY_FOLDERS.intersection(file.parts)) or any(map(file.is_relative_to, ours))


def shown_path(path: str | Path) -> str:
    """A user's file, from the working folder if it lies there."""
    file = Path(_FINDER.originals.get(str(path), path))
    return str(file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file)


def place_of(subject: Any) -> str:
    """Such as "paper.py, line 12: ", for an error or a function in a file that was referred to."""
    if isinstance(subject, BaseException):
        frames = traceback.walk_tb(subject.__traceback__)
        places = [(frame.f_code.co_filename, line) for frame, line in frames]
        if hasattr(stop := getattr(subject, "loc", None), "line"):  # where numba stopped compiling
            places.append((vars(stop)["filename"], vars(stop)["line"]))
    else:
        code = getattr(getattr(subject, "py_func", subject), "__code__", None)
        places = [(code.co_filename, code.co_firstlineno)] if code else []
    own = [
        f"{shown_path(file)}, line {line}: " for file, line in places if file in _FINDER.originals
    ]
    return own[-1] if own else ""


class MissingError(InputError):
    """A user's code lacks a library or a file. Another machine, or a later run, may have it."""


@contextmanager
def in_users_terms() -> Iterator[None]:
    """Turn an exception in a file that was referred to into an error with its file and line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if isinstance(error, MemoryError) or not (place := place_of(error)):
            raise
        is_ours = isinstance(error, InputError)
        if is_ours and re.search(r"\.py, line \d+: ", str(error)):
            raise
        fault = str(error) if is_ours else f"{type(error).__name__}: {error}"
        notes = "".join(f". {note.removesuffix('.')}" for note in getattr(error, "__notes__", ()))
        kind = MissingError if isinstance(error, ImportError | OSError) else InputError
        raise kind(re.sub(r"users_code_\w{32}\.", "", f"{place}{fault}{notes}")) from error
