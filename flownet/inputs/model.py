"""The base of every input class: frozen, closed to unknown fields, and reporting all its faults at once."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ModelWrapValidatorHandler, ValidationError, model_validator

from flownet.inputs.errors import Fault, StudyError, closest, suggest

Name = Annotated[str, Field(strict=True, min_length=1)]
Flag = Annotated[bool, Field(strict=True)]
Count = Annotated[int, Field(strict=True, ge=1)]

_PLAIN = {
    "missing": "is required",
    "model_type": "must be a mapping of fields",
    "dict_type": "must be a mapping of names",
    "tuple_type": "must be a list",
    "too_short": "must not be empty",
    "string_too_short": "must not be empty",
}

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _RaisesStudyError(ModelMetaclass):
    # Not __init__: pydantic would route nested validation through that too.
    def __call__(cls, /, *values: Any, **fields: Any) -> Any:
        try:
            return super().__call__(*values, **fields)
        except ValidationError as error:
            raise StudyError(_faults(error, [])) from None


class Input(BaseModel, metaclass=_RaisesStudyError):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

    @model_validator(mode="wrap")
    @classmethod
    def _explain(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if isinstance(data, Mapping):  # null means "not given"
            data = {key: value for key, value in data.items() if value is not None or key not in cls.model_fields}
        try:
            return handler(data)
        except ValidationError as error:
            raise StudyError(_faults(error, list(cls.model_fields))) from None

    def faults(self) -> Iterator[tuple[str, str]]:
        """Yield (field, cause) for each contradiction between fields, which by now hold plain numbers."""
        return iter(())

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        return ((name, value) for name, value in self if name in self.model_fields_set)


def _faults(error: ValidationError, fields: list[str]) -> Iterator[Fault]:
    entries = error.errors()
    meant = {closest(entry["loc"][-1], fields) for entry in entries if entry["type"] == "extra_forbidden"}
    for entry in entries:
        place, kind, cause = entry["loc"], entry["type"], entry.get("ctx", {}).get("error")
        if isinstance(cause, StudyError):
            yield from (fault.under(*place) for fault in cause.faults)
        elif cause is not None:
            yield Fault(place, str(cause))
        elif kind == "extra_forbidden":
            yield Fault(place, "unknown field" + suggest(place[-1], fields))
        elif kind == "too_short" and entry["input"]:
            continue  # every entry was refused, and each has its own fault
        elif kind == "literal_error":
            choices = [word.strip("'") for word in entry["ctx"]["expected"].replace(" or ", ", ").split(", ")]
            yield Fault(place, f"cannot be {entry['input']!r:.40}" + suggest(entry["input"], choices))
        elif kind != "missing" or place[-1] not in meant:
            said = entry["msg"].replace("Input should", "must") + f", not {entry['input']!r:.40}"
            yield Fault(place, _PLAIN.get(kind, said))
