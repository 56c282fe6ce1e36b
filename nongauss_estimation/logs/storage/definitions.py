"""Definitions of a driver's own messages, for bags that hold none, as Humble's .db3 do not."""

import os
import re
from pathlib import Path
from typing import Any

_NESTED = re.compile(r"^\s*(?:(\w+)/(?:msg/)?)?([A-Z]\w*)[\s\[]", re.MULTILINE)


def register_installed(store: Any, typesys: Any, kind: str) -> None:
    """Add `package/msg/Name` and the types within it to the store, if the workspace has them."""
    if kind in store.types:
        return
    package = kind.partition("/")[0]
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        if (path := Path(prefix, "share", f"{kind}.msg")).is_file():
            text = path.read_text(encoding="utf-8", errors="replace")
            store.register(typesys.get_types_from_msg(text, kind))
            for other, name in _NESTED.findall(text):
                register_installed(store, typesys, f"{other or package}/msg/{name}")
            return
