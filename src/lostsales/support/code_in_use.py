"""Which statements of a user's modules can affect one of their classes or functions.

A paper's model and its policies often share a file, and an edit to one policy should not rerun the
others. So a statement is left out if all that it does is to define names, and no statement in use
mentions one of those. Names are matched by their spelling alone, which errs towards keeping one.
"""

import ast
from collections.abc import Mapping

# Code that has one of these can reach a name without spelling it.
_INDIRECT = {
    *("globals", "vars", "getattr", "eval", "exec", "modules", "import_module"),
    *("__dict__", "__getattr__", "__import__", "__init_subclass__", "__subclasses__"),
}
_DEFINITIONS = ast.FunctionDef | ast.ClassDef


def statements_in_use(modules: Mapping[str, ast.Module], name: str) -> dict[str, list[ast.stmt]]:
    """By module, the top-level statements that `name` may depend on."""
    statements = [one for tree in modules.values() for one in tree.body if not _is_idle(one)]
    tops = {module.partition(".")[0] for module in modules}
    own = {
        name for one in statements if not _imports_a_library(one, tops) for name in _defined(one)
    }
    wanted, used = {name}, set[ast.stmt]()
    while new := [
        one
        for one in statements
        if one not in used
        and (wanted & _INDIRECT or wanted & _defined(one) or _does_more(one, own))
    ]:
        used.update(new)
        wanted = wanted.union(*map(_mentioned, new))
    return {module: [one for one in tree.body if one in used] for module, tree in modules.items()}


def _is_idle(statement: ast.stmt) -> bool:
    """Whether it is a docstring, or runs only in a script."""
    match statement:
        case ast.Expr(value=ast.Constant()):
            return True
        case ast.If(test=test, orelse=[]):
            return ast.unparse(test) == "__name__ == '__main__'"
    return False


def _imports_a_library(statement: ast.stmt, own_packages: set[str]) -> bool:
    match statement:
        case ast.Import(names=aliases):
            return own_packages.isdisjoint(alias.name.partition(".")[0] for alias in aliases)
        case ast.ImportFrom(module=str(module), level=0):
            return module.partition(".")[0] not in own_packages
    return False


def _defined(statement: ast.stmt) -> set[str]:
    if isinstance(statement, _DEFINITIONS):
        return {statement.name}
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return {alias.asname or alias.name.partition(".")[0] for alias in statement.names}
    names = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
    return {node.id for node in names if isinstance(node.ctx, ast.Store)}


def _mentioned(code: ast.AST) -> set[str]:
    names = set()
    for node in ast.walk(code):
        match node:
            case ast.Name(id=name) | ast.Attribute(attr=name) | ast.alias(name=name):
                names.add(name)
    return names


def _does_more(statement: ast.stmt, own: set[str]) -> bool:
    """Whether running it may change anything but the names that it defines."""
    match statement:
        case ast.Import() | ast.ImportFrom():
            return bool(_defined(statement) & {"*", "annotations"})
        case (
            ast.Assign(targets=[ast.Name()], value=value)
            | ast.AnnAssign(target=ast.Name(), value=value)
        ):
            return _calls(value, own)
        case ast.FunctionDef():
            return any(
                _calls(ast.Call(one, [], []), own) for one in statement.decorator_list
            ) or _calls(statement.args, own)
        case ast.ClassDef():
            around = [*statement.decorator_list, *statement.keywords]
            inside = (_does_more(one, own) for one in statement.body if not _is_idle(one))
            return any(_mentioned(one) & own for one in around) or any(inside)
        case ast.Pass():
            return False
    return True


def _calls(expression: ast.AST | None, own: set[str]) -> bool:
    """Whether it calls something of the user's own, which may have effects."""
    calls = (node for node in ast.walk(expression or ast.Pass()) if isinstance(node, ast.Call))
    return any(_head(call.func) in own for call in calls)


def _head(expression: ast.expr) -> str | None:
    """The name with which an expression such as `table[0].pop` starts."""
    while isinstance(expression, ast.Attribute | ast.Subscript | ast.Call):
        expression = expression.func if isinstance(expression, ast.Call) else expression.value
    return expression.id if isinstance(expression, ast.Name) else None
