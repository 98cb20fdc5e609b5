"""Keeping what has been worked out about a step or a job for just as long as that lives."""

import functools
import weakref
from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def cached_by_owner(function: Function) -> Function:
    """The owner is the first argument. A result that referred to it would keep it alive."""
    results: weakref.WeakKeyDictionary[Any, dict[Any, Any]] = weakref.WeakKeyDictionary()

    @functools.wraps(function)
    def call(owner: Any, *args: Any, **named: Any) -> Any:
        known, key = results.setdefault(owner, {}), (*args, *named.items())
        if key not in known:
            known.setdefault(key, function(owner, *args, **named))
        return known[key]

    return cast(Function, call)
