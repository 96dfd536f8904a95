"""The one method table: dispatch, `loworder methods`, the reference page and the shared tests read it."""

from importlib import import_module
from pkgutil import iter_modules

from loworder.methods import rows
from loworder.methods.row import Method

METHODS: tuple[Method, ...] = tuple(
    row for module in iter_modules(rows.__path__) for row in import_module(f"{rows.__name__}.{module.name}").ROWS
)
