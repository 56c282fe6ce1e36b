"""State estimation with confidence regions that hold in rare states.

Start with `read_log`, `Log` or `Estimator`. The names in `public.py` are the public interface. They
load on first use, so that a command can limit BLAS to one thread before NumPy starts.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from nongauss_estimation.public import *  # noqa: F403
else:  # Hidden from checkers, which would let `__getattr__` excuse any misspelt name.

    def __getattr__(name: str) -> object:
        is_name = name.isidentifier() and not name.startswith("_")
        if name == "__all__" or (is_name and find_spec(f"{__name__}.{name}") is None):
            public = import_module(f"{__name__}.public")
            if name in ("__all__", *public.__all__):
                globals()[name] = getattr(public, name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __getattr__("__all__")
