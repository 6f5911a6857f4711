"""What the client needs and Python 3.9 lacks. Many clusters have nothing newer."""

from __future__ import annotations

import sys
from typing import Any

if sys.version_info >= (3, 11):
    from typing import Concatenate, ParamSpec, Self, TypeAlias, Unpack
else:
    from typing_extensions import Concatenate, ParamSpec, Self, TypeAlias, Unpack

# Keywords for `dataclass`.
SLOTS: dict[str, Any] = {"slots": True} if sys.version_info >= (3, 10) else {}

__all__ = ["SLOTS", "Concatenate", "ParamSpec", "Self", "TypeAlias", "Unpack"]
