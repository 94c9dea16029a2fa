"""What each policy family does, in one sentence.

The sentences are read from the families' source. Importing them would load numba, and `--help`
would then take a second longer.
"""

import ast
from pathlib import Path


def family_summaries() -> dict[str, str]:
    """Return the first line of each family's docstring, by the family's name."""
    summaries = {}
    for path in Path(__file__).with_name("families").glob("*.py"):
        for node in ast.parse(path.read_bytes()).body:
            if isinstance(node, ast.ClassDef) and (name := _name_of(node)):
                summaries[name] = (ast.get_docstring(node) or "").partition("\n")[0]
    return dict(sorted(summaries.items()))


def _name_of(definition: ast.ClassDef) -> str | None:
    """Return the text that a class assigns to `name`, if it does."""
    for statement in definition.body:
        match statement:
            case ast.Assign(targets=[ast.Name(id="name")], value=ast.Constant(value=str(name))):
                return name
    return None
