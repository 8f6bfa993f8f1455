"""A cache for what a solver derives from its settings alone."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def precomputed(function: Callable[..., T]) -> Callable[..., T]:
    """Remembers the last few results, taking rows of numbers by value."""

    @lru_cache(maxsize=6)
    def cached(*keys: Any) -> T:
        return function(*(np.frombuffer(*key) if isinstance(key, tuple) else key for key in keys))

    @wraps(function)
    def lookup(*arguments: Any) -> T:
        return cached(
            *((a.tobytes(), a.dtype) if isinstance(a, np.ndarray) else a for a in arguments)
        )

    return lookup
