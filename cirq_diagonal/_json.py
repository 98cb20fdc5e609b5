"""Lets `cirq.to_json` and `cirq.read_json` handle this package's values."""

from typing import Any, ClassVar, Self

import cirq

NAMESPACE = "cirq_diagonal"
FORMAT_VERSION = 2
# Values without these fields are written as version 1, so that the first release can read them.
_FIELDS_OF_VERSION_2 = frozenset({"parts", "factors", "piecewise"})


class Serializable:
    """A value stored as the arguments that `_json_fields` gives, with a format version."""

    _classes: ClassVar[dict[str, type]] = {}

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if cls.__module__.startswith(f"{NAMESPACE}."):
            Serializable._classes[f"{NAMESPACE}.{cls.__name__}"] = cls

    def _json_fields(self) -> dict[str, Any]:
        raise NotImplementedError

    @classmethod
    def _from_json_fields(cls, fields: dict[str, Any]) -> Self:
        return cls(**fields)

    @classmethod
    def _json_namespace_(cls) -> str:
        return NAMESPACE

    def _json_dict_(self) -> dict[str, Any]:
        fields = self._json_fields()
        return {"format_version": 1 if _FIELDS_OF_VERSION_2.isdisjoint(fields) else 2, **fields}

    @classmethod
    def _from_json_dict_(cls, format_version: int, **fields: Any) -> Self:
        if format_version not in range(1, FORMAT_VERSION + 1):
            raise ValueError(
                f"This {cls.__name__} has format version {format_version}, and this release "
                f"reads versions up to {FORMAT_VERSION}. Upgrade cirq-diagonal."
            )
        fields.pop("cirq_type", None)
        return cls._from_json_fields(fields)


cirq.DEFAULT_RESOLVERS.append(Serializable._classes.get)  # type: ignore[arg-type]
