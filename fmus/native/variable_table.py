"""What the runtime needs to know of a model: its sizes, its variables and its messages."""

import math

from ..fmi import messages
from ..fmi.model import Model
from .declarations import comment, indented
from .operations import literal
from .tracing.listing import string


def variable_table(model: Model, state_size: int, memory_size: int) -> list[str]:
    """The lines of C. The memory follows the state, and only kernels read it."""
    names = [item.name for item in model.variables]
    sizes = {
        "FIRST_OUTPUT": len(model.inputs),
        "FIRST_PARAMETER": len(model.inputs) + len(model.outputs),
        "VARIABLE_COUNT": len(names),
        "STATE_SIZE": state_size,
        "MEMORY_SIZE": memory_size,
        "CONTINUOUS_COUNT": len(model.continuous),
    }
    guesses, rows = model.first_states(), []
    for item in model.variables:
        numbers = (
            guesses.get(item.name, item.start or 0),
            item.least,
            item.maximum,
            item.absent,
        )
        cells = (
            string(item.name),
            literal(item.is_boolean).text,
            *(literal(math.nan if x is None else float(x)).text for x in numbers),
            str(names.index(item.follows) if item.follows else -1),
            str(model.continuous.get(item.name, -1)),
            string(item.allowed() or messages.ANY_NUMBER),
        )
        rows.append(f"{{{', '.join(cells)}}},")
    continuous = "".join(f"{names.index(name)}, " for name in model.continuous)
    texts = {name: text for name, text in vars(messages).items() if name.isupper()}
    return [
        *(f"enum {{ FMU_{name} = {size} }};" for name, size in sizes.items()),
        "",
        *(f"#define FMU_{name} {string(text)}" for name, text in texts.items()),
        "",
        *comment("By value reference."),
        "static const FmuVariable fmu_variables[FMU_VARIABLE_COUNT] = {",
        *indented(rows),
        "};",
        "",
        *comment("The value references of the continuous states, and -1."),
        f"static const int fmu_continuous[] = {{{continuous}-1}};",
    ]
