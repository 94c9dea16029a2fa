"""The pages' templates, in which every value is escaped."""

from pathlib import Path

import jinja2


def template(path: Path) -> jinja2.Template:
    """Load a Jinja template that escapes its values. It may include others from its folder."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(path.parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(path.name)
