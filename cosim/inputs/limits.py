"""How much the readers take on. A leap year at 1 s and 40 days at 10 Hz are inside."""

from .record import Refusal

MAX_BYTES = 3_000_000_000  # all files of a record together, unpacked
MAX_WHOLE_BYTES = 300_000_000  # unpacked; a workbook, COMTRADE, TDMS or MATLAB file is held whole
MAX_JSON_BYTES = 100_000_000  # parsed, it takes ten times as much
MAX_TEXT_BYTES = 10_000_000  # a scenario, or a table without time
MAX_LINE_BYTES = 1_000_000
MAX_TAGS = 30_000  # different texts in one column
MAX_FILES = 10_000
MAX_VALUES = 35_000_000  # rows times value columns
MAX_DAYS = 3_660  # from a record's first stamp to its last
MAX_FREQUENCY_DAYS = 400  # of a frequency record, inside its time window


def check_size(size: int, limit: int, fix: str = "Split it, or export it as CSV.") -> None:
    """Refuse more bytes than one of the limits above."""
    if size > limit:
        raise Refusal(f"is larger than the limit of {limit / 1e6:g} MB, unpacked. {fix}")


def check_record(size: int = 0, values: float = 0, files: int = 0) -> None:
    """Refuse a record with more bytes, values or files than the limit."""
    fix = "Split it into shorter records."
    check_size(size, MAX_BYTES, fix)
    if values > MAX_VALUES or files > MAX_FILES:
        limit = f"{MAX_FILES} files" if files else f"{MAX_VALUES / 1e6:g} million values"
        raise Refusal(f"has more than the limit of {limit}. {fix}")
