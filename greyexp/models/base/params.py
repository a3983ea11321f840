"""A fit's `params`: the fitted and tuned values, by name."""

from collections.abc import Mapping
from typing import Any, NoReturn

_MOST_SHOWN = 6  # so that a fit's repr stays on one line


class FrozenParams(dict[str, Any]):
    """A read-only dict that, unlike a mapping proxy, pickles and goes into JSON."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("a fit cannot be changed")

    __slots__ = ()
    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        # By default pickle would fill the dict item by item, which it refuses.
        return type(self), (dict(self),)


def prefixed(prefix: str, params: Mapping[str, Any]) -> dict[str, Any]:
    """A part's parameters as the whole model reports them: `a` becomes `prefix.a`."""
    return {f"{prefix}.{name}": value for name, value in params.items()}


def abbreviated(params: Mapping[str, Any]) -> str:
    """The first few parameters on one line.

    >>> abbreviated({"a": -0.123456, "window": 5})
    'a=-0.1235, window=5'
    """
    pairs = []
    for name, value in list(params.items())[:_MOST_SHOWN]:
        text = f"{value:.4g}" if isinstance(value, float) else str(value)
        pairs.append(f"{name}={text}")
    if len(params) > _MOST_SHOWN:
        pairs.append("…")
    return ", ".join(pairs)
