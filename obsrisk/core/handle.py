"""A public object is a thin handle. The package works on the object behind it."""

from typing import Any, Generic, TypeVar

Inner = TypeVar("Inner", covariant=True)


class Handle(Generic[Inner]):
    """Base of ``Cohort``, ``Survey``, the curves and some results.

    Every member of a handle without an underscore is a promise to users. So what only the package
    needs is kept on an inner object, with ordinary names, and is reached through ``behind``.
    """

    _inner: Any

    def _behind(self) -> Inner:
        return self._inner


def behind(handle: Handle[Inner]) -> Inner:
    """The inner object of a public one."""
    return handle._behind()  # noqa: SLF001 (the one way in)
