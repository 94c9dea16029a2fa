"""YAML files as text: what YAML would silently read as something else is refused, by line."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

import yaml

from lostsales.support import checks
from lostsales.support.errors import InputError

_NUMBER_TAGS = ("tag:yaml.org,2002:int", "tag:yaml.org,2002:float")
# A spec, and each further parameter or probability that a comma has cut from it.
_CUT_SPEC = re.compile(
    r"[a-z_0-9]+:[^\s,\[\]{}]*=[^\s,\[\]{}]+(, *\w+ ?= ?[^\s,\[\]{}]+)+"
    r"|(cycle:)?pmf:[\d.e+-]+(, *[\d.][\d.e+-]*)+"
)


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


def root_of(content: bytes) -> Any:
    """The file's top node."""
    return _parse(_decode(content))


def load(content: bytes) -> Any:
    """The file's values, once all of it is checked."""
    check(content, lambda root: [root])
    try:
        return yaml.safe_load(_decode(content))
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(
            f"it is not plain YAML ({checks.shown(error)}); put that value in quotes"
        ) from None


def check(content: bytes, sections_of: Callable[[Any], list[Any]]) -> None:
    """Check the nodes that `sections_of` picks from the top one."""
    text = _decode(content)
    for section in sections_of(_parse(text)):
        for node, in_brackets in _nodes(section, False, set()):
            if isinstance(node, yaml.MappingNode):
                _check_keys(node)
            elif isinstance(node, yaml.ScalarNode) and node.style is None:
                with checks.inside(f"line {node.start_mark.line + 1}"):
                    _check_bare_value(node, text, in_brackets)


def keys_of(node: Any) -> set[str]:
    """Return the keys of a YAML mapping, and none for any other node."""
    pairs = node.value if isinstance(node, yaml.MappingNode) else []
    return {key.value for key, _ in pairs if isinstance(key, yaml.ScalarNode)}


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
