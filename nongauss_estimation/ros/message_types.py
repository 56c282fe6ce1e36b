"""Message classes by the names that the parameters use."""

from importlib import import_module
from typing import Any

from nongauss_estimation.messages.reader import full_type


def message_class(name: str) -> Any:
    package = full_type(name).partition("/")[0]
    return getattr(import_module(f"{package}.msg"), name)
