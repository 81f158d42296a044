"""Answer a misspelt keyword with the nearest one that a class does take."""

import inspect
from functools import cache
from typing import Any, Self

from ritz.errors import InputError
from ritz.inputs.checks import suggestion


class KeywordError(InputError, TypeError):
    """A keyword that a class does not take. It is a TypeError too, as it would be without this check."""


class _SignatureOfInit:
    """Without this, `help` and editors would show the arguments of `__new__`, which takes anything."""

    def __get__(self, instance: object, kind: Any) -> inspect.Signature | None:
        if instance is not None:
            return None  # A table can be called, and has that call's signature.
        signature = inspect.signature(kind.__init__)
        return signature.replace(parameters=list(signature.parameters.values())[1:])


class ChecksKeywords:
    """The base of a class that users build."""

    __signature__ = _SignatureOfInit()

    def __new__(cls, *values: Any, **keywords: Any) -> Self:
        if keywords:
            _require_known(cls, keywords)
        return super().__new__(cls)


def _require_known(kind: type, keywords: dict[str, Any]) -> None:
    known = _keywords_of(kind)
    if known and not keywords.keys() <= known.keys():
        name = next(name for name in keywords if name not in known)
        raise KeywordError(f"{kind.__name__} has no keyword {name!r}. {suggestion(name, known)}")


@cache
def _keywords_of(kind: Any) -> dict[str, None]:
    """The keywords that a function takes, in their order. There are none if it takes any."""
    parameters = list(inspect.signature(kind.__init__).parameters.values())[1:]
    if any(each.kind is each.VAR_KEYWORD for each in parameters):
        return {}
    return dict.fromkeys(each.name for each in parameters)
