"""How work on many series is batched.

Fitting a thousand short series one by one spends its time in Python, not in arithmetic. So models
take a list of series and give a list of results. Two rules make that safe:

- A failure is a value. Where a series fails, its place in the list holds a GreyexpError, and every
  later step passes that error along. One bad series stops no other.
- Order is kept. Whatever is regrouped on the way, result i belongs to input i.

`each` runs a step that takes one item:

>>> from greyexp import GreyexpError
>>> def checked(series):
...     if not series:
...         raise GreyexpError("it is empty")
...     return series
>>> panel = each(checked, [[1, 3], [], [2, 4, 9], [5, 7]])
>>> panel
[[1, 3], GreyexpError('it is empty'), [2, 4, 9], [5, 7]]

`in_groups` runs a step that takes many alike items, here one NumPy call for each length:

>>> import numpy as np
>>> def means(same_length):
...     return np.mean(same_length, axis=1).tolist()
>>> in_groups(means, panel, key=len)
[2.0, GreyexpError('it is empty'), 5.0, 6.0]

`nested` runs such a step once on the items of several lists, such as the windows of some series:

>>> nested(means, [[[1, 3], [3, 5]], [[10, 20]]])
[[2.0, 4.0], [15.0]]
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from greyexp.errors import GreyexpError

T = TypeVar("T")


def unwrap(outcome: T | GreyexpError) -> T:
    """The result itself. An error is raised."""
    if isinstance(outcome, GreyexpError):
        raise outcome
    return outcome


def each(function: Callable[..., T], *columns: Sequence[Any]) -> list[T | GreyexpError]:
    """Like `map`. A row that holds an error, or that raises one, gives that error."""
    results: list[T | GreyexpError] = []
    for row in zip(*columns, strict=True):
        try:
            results.append(function(*map(unwrap, row)))
        except GreyexpError as error:
            # A traceback would keep the failed call's arrays alive.
            results.append(error.with_traceback(None))
    return results


def in_groups(
    function: Callable[..., Sequence[T]],
    *columns: Sequence[Any],
    key: Callable[..., object] = lambda *_: None,
) -> list[T | GreyexpError]:
    """Call a batched function once for each group of rows that share a key.

    A row is one item of each column. `key` gets a row's items, and `function` a list for each
    column. A row that holds an error gives that error, and is in no group.
    """
    with_errors = [column for column in columns if _holds_an_error(column)]
    if not with_errors and len(set(map(key, *columns))) == 1:
        return list(function(*columns))

    results: list[Any] = [None] * len(columns[0])
    for column in reversed(with_errors):  # so that a row's first error stands
        for position, item in enumerate(column):
            if isinstance(item, GreyexpError):
                results[position] = item
    groups: dict[object, list[int]] = {}
    for position, row in enumerate(zip(*columns, strict=True)):
        if results[position] is None:
            groups.setdefault(key(*row), []).append(position)
    for group in groups.values():
        arguments = [[column[position] for position in group] for column in columns]
        for position, result in zip(group, function(*arguments), strict=True):
            results[position] = result
    return results


def nested(
    function: Callable[[list[Any]], Sequence[T]], lists: Sequence[Sequence[Any]]
) -> list[list[T]]:
    """Call a batched function once on the items of all the lists, and deal its results back."""
    results = iter(function([item for items in lists for item in items]))
    return [[next(results) for _ in items] for items in lists]


def _holds_an_error(column: Sequence[Any]) -> bool:
    # A long column has few types, so this is much faster than testing each item.
    return any(issubclass(kind, GreyexpError) for kind in set(map(type, column)))
