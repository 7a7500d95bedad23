"""What compiled code needs of named tuples, and Numba lacks."""

from typing import Any, TypeVar

import numba
from numba.extending import intrinsic, overload

Values = TypeVar("Values", bound=tuple[Any, ...])
_OPTIONS: Any = {"_nrt": False, "forceinline": True}


def replaced(values: Values, field: str, value: Any) -> Values:
    """A copy with one field changed. In compiled code ``field`` must be a literal."""
    return values._replace(**{field: value})  # type: ignore[attr-defined]


@intrinsic(prefer_literal=True)
def _insert(_: Any, values: Any, field: Any, value: Any) -> Any:
    index = values.fields.index(field.literal_value)

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        return builder.insert_value(
            given[0], context.cast(builder, given[2], value, values[index]), index
        )

    return values(values, field, value), generate


@overload(replaced, prefer_literal=True, jit_options=_OPTIONS)
def _replaced(values, field, value):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    if hasattr(field, "literal_value"):
        return lambda values, field, value: _insert(values, field, value)  # type: ignore[call-arg]
    return None


def gathered(places: Values, vector: Any) -> Values:
    """A named tuple like this one of indices, with the vector's values at them."""
    return type(places)(*[vector[place] for place in places])


@intrinsic
def _gather(_: Any, places: Any, vector: Any) -> Any:
    result = numba.types.NamedUniTuple(vector.dtype, len(places), places.instance_class)

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        data = context.make_array(vector)(context, builder, given[1]).data
        indices = (builder.extract_value(given[0], i) for i in range(len(places)))
        values = [builder.load(builder.gep(data, [index])) for index in indices]
        return context.make_tuple(builder, result, values)

    return (result(places, vector), generate) if vector.is_c_contig else None


@overload(gathered, jit_options=_OPTIONS)
def _gathered(places, vector):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    return lambda places, vector: _gather(places, vector)  # type: ignore[call-arg]
