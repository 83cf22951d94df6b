"""Each published formula as a plain array function, one module per method.

The public names are the modules without a leading underscore, and in each the names of its `__all__`.
"""

import pkgutil
from importlib import import_module
from types import ModuleType


def __dir__() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]


def __getattr__(name: str) -> ModuleType:
    if name in __dir__():
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
