"""Whatever goes wrong in a call leaves it as one of the documented errors.

Only what the host's own code raises, in `progress`, an iterator or a file, passes as it is.
"""

import datetime as dt
import inspect
import os
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from types import UnionType
from typing import Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

from marginbook.domain.basics.errors import (
    MarginbookError,
    RuleError,
    StorageError,
    UnexpectedError,
    UsageError,
    shown,
)
from marginbook.domain.facts.cells import FIRST_YEAR, LAST_YEAR
from marginbook.infrastructure.forks import ForkGuard
from marginbook.infrastructure.transaction_log import CALL

P = ParamSpec("P")
T = TypeVar("T")

_FROM_HOST = "_marginbook_from_host"


def guarded(call: Callable[P, T]) -> Callable[P, T]:
    @wraps(call)
    def guard(*arguments: Any, **keywords: Any) -> T:
        ForkGuard.check_polars()
        outer = CALL.set(CALL.get() or call.__name__)
        try:
            return call(*map(_watched, arguments), **{k: _watched(v) for k, v in keywords.items()})
        except RuleError as error:
            raise UsageError(str(error), argument=error.column) from None
        except MarginbookError:
            raise
        except BaseException as error:
            if _passes(error, [*arguments, *keywords.values()]):
                raise
            raise _documented(call, arguments, keywords, error) from error
        finally:
            CALL.reset(outer)

    return guard


def raising_as_it_is(call: Callable[P, T]) -> Callable[P, T]:
    def marked(*arguments: P.args, **keywords: P.kwargs) -> T:
        try:
            return call(*arguments, **keywords)
        except Exception as error:
            vars(error)[_FROM_HOST] = True
            raise

    return marked


def _watched(argument: Any) -> Any:
    is_plain_iterator = hasattr(argument, "__next__") and not (
        hasattr(argument, "write") or hasattr(argument, "__arrow_c_stream__")
    )
    return iter(raising_as_it_is(argument.__next__), object()) if is_plain_iterator else argument


def _passes(error: BaseException, arguments: list[Any]) -> bool:
    # A panic in polars is no Exception, so that nobody catches it by accident.
    if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
        return True
    is_of_a_file = isinstance(error, OSError) and any(hasattr(a, "write") for a in arguments)
    return is_of_a_file or _FROM_HOST in vars(error)


def _documented(
    call: Callable[..., Any], arguments: Any, keywords: dict[str, Any], error: BaseException
) -> MarginbookError:
    """The types are checked only now, since a call that works need not pay for that."""
    signature = inspect.signature(call)
    try:
        given = signature.bind(*arguments, **keywords).arguments
    except TypeError as mistake:
        return _WrongArgumentsError(f"{call.__name__}: {mistake}.")
    for name, value in given.items():
        is_many = signature.parameters[name].kind is inspect.Parameter.VAR_POSITIONAL
        for each in value if is_many else [value]:
            if not _fits(each, _hint(call, name)) or _is_to_blame(each, error):
                message = f"{call.__name__}: {name} cannot be {shown(each)}."
                return UsageError(message, argument=name)
    if isinstance(error, OSError):
        return StorageError(str(error.filename or call.__name__), f"{error.strerror or error}.")
    return UnexpectedError(error)


def _is_to_blame(value: object, error: BaseException) -> bool:
    """Whether a value of the right type is one that nothing in a ledger can be."""
    match value:
        case int():
            return value.bit_length() > 63
        case dt.date():
            return isinstance(error, OverflowError) and not FIRST_YEAR <= value.year <= LAST_YEAR
        case str() | os.PathLike():
            # No file's name can hold a NUL, though one can hold what is not UTF-8.
            text = str(value)
            is_unicode = text.encode(errors="replace").decode() == text
            return "\0" in text or (isinstance(error, UnicodeError) and not is_unicode)
    return False


class _WrongArgumentsError(UsageError, TypeError):
    """Also what Python itself would raise."""


def _hint(call: Callable[..., Any], name: str) -> Any:
    """One argument's type. Another argument may name a type that is not loaded."""

    def alone() -> None: ...

    with suppress(KeyError, NameError, TypeError):
        alone.__annotations__ = {name: call.__annotations__[name]}
        return get_type_hints(alone, call.__globals__)[name]
    return object


def _fits(value: object, hint: Any) -> bool:
    origin = get_origin(hint)
    if origin in (Union, UnionType):
        return any(_fits(value, member) for member in get_args(hint))
    if origin is Literal:
        return any(type(value) is type(word) and value == word for word in get_args(hint))
    kind = origin or hint
    if getattr(kind, "_is_protocol", False) or kind.__module__ == "typing":  # a file or a table
        return hasattr(value, "write") or hasattr(value, "__arrow_c_stream__")
    return isinstance(value, kind)
