"""Config files as text: what YAML would silently read as something else is refused, by line."""

import argparse
import json
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import yaml

from lostsales.support import checks
from lostsales.support.errors import InputError

STUDIES = ("experiments", "asymptotics", "plans")
_OURS = {*STUDIES, "dask"}
_NUMBER_TAGS = ("tag:yaml.org,2002:int", "tag:yaml.org,2002:float")
# A spec, and each further parameter or probability that a comma has cut from it.
_CUT_SPEC = re.compile(
    r"[a-z_0-9]+:[^\s,\[\]{}]*=[^\s,\[\]{}]+(, *\w+ ?= ?[^\s,\[\]{}]+)+"
    r"|(cycle:)?pmf:[\d.e+-]+(, *[\d.][\d.e+-]*)+"
)


def check_files(paths: Iterable[Any]) -> None:
    """Check each of these YAML or JSON files that exists."""
    for path in map(Path, paths):
        if path.is_file():
            with checks.inside(str(path)):
                _check(path.read_bytes())


def check_command_line() -> None:
    """Check the files after `--configfile`, before Snakemake reads them and hides the line."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="*", default=[])
    check_files(parser.parse_known_args(sys.argv[1:])[0].configfile)


def names_studies(config_files: Iterable[Any]) -> bool:
    """Whether any of these files says what to run, and so replaces the default studies."""
    config_files = list(config_files)
    check_files(config_files)
    roots = (_parse(_decode(Path(path).read_bytes())) for path in config_files)
    return any(not _keys(root).isdisjoint(STUDIES) for root in roots)


def _decode(content: bytes) -> str:
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8; save the file as UTF-8") from None
    try:
        json.loads(text)
    except ValueError:
        return text
    return text.replace("\t", " ")  # JSON is YAML, but for its tabs


def _parse(text: str) -> Any:
    try:
        return yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        assert mark
        if text[mark.index : mark.index + 1] == "\t":
            raise InputError(f"line {mark.line + 1} has a tab; use spaces") from None
        opened = error.context_mark and error.context_mark.line != mark.line
        since = f" {error.context} from line {error.context_mark.line + 1}" if opened else ""
        raise InputError(
            f"line {mark.line + 1} is not YAML ({error.problem}{since}); check its indentation, "
            "brackets and quotes"
        ) from None
    except yaml.YAMLError as error:
        raise InputError(f"it is not YAML ({checks.shown(error)}); save it as plain text") from None


def _check(content: bytes) -> None:
    text = _decode(content)
    for section in _our_sections(_parse(text)):
        for node, in_brackets in _nodes(section, False, set()):
            if isinstance(node, yaml.MappingNode):
                _check_keys(node)
            elif isinstance(node, yaml.ScalarNode) and node.style is None:
                with checks.inside(f"line {node.start_mark.line + 1}"):
                    _check_bare_value(node, text, in_brackets)


def _keys(node: Any) -> set[str]:
    pairs = node.value if isinstance(node, yaml.MappingNode) else []
    return {key.value for key, _ in pairs if isinstance(key, yaml.ScalarNode)}


def _our_sections(root: Any) -> list[Any]:
    """A workflow that uses ours as a module keeps our config under a key, beside its own."""
    if not isinstance(root, yaml.MappingNode) or _keys(root) & _OURS:
        return [root]
    return [value for _, value in root.value if _keys(value) & _OURS] or [root]


def _nodes(node: Any, in_brackets: bool, seen: set[int]) -> Iterator[tuple[Any, bool]]:
    if id(node) in seen:  # an alias
        return
    seen.add(id(node))
    yield node, in_brackets
    if isinstance(node, yaml.CollectionNode):
        for entry in node.value:
            for part in entry if isinstance(entry, tuple) else [entry]:
                yield from _nodes(part, bool(node.flow_style), seen)


def _check_keys(mapping: Any) -> None:
    lines: dict[Any, int] = {}
    for key, _ in mapping.value:
        # Snakemake's templates, whose keys start with "?", may repeat theirs.
        if not isinstance(key, yaml.ScalarNode) or key.value.startswith(("?", "<<")):
            continue
        name = float(key.value) if checks.is_number(key.value) else key.value
        if name in lines:
            raise InputError(
                f"line {key.start_mark.line + 1} repeats the key {checks.shown(key.value)} of line "
                f"{lines[name]}, which would be dropped; remove or rename one"
            )
        lines[name] = key.start_mark.line + 1


def _check_bare_value(node: Any, text: str, in_brackets: bool) -> None:
    written, start = node.value, node.start_mark.index
    if in_brackets and (spec := _CUT_SPEC.match(text, start)):
        raise InputError(f'inside brackets a comma cuts {spec[0]} apart; write "{spec[0]}"')
    if in_brackets and re.fullmatch(r"\d,0\d\d", text[start - 2 : node.end_mark.index]):
        raise InputError(f"the comma before {written} makes two values; write no thousands marks")
    if node.tag not in _NUMBER_TAGS:
        return
    read = yaml.safe_load(written)
    if ":" in written:
        raise InputError(
            f"YAML reads {written} as {read}; write a list such as [1, 2, 3] for a range, or put "
            "a time in quotes"
        )
    if re.fullmatch(r"[+-]?0\d+", written) and read != int(written):
        raise InputError(
            f'YAML reads {written} as {read}; write {int(written)}, or "{written}" for a name'
        )
