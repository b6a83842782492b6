"""Sizes past which a file is refused, all far above a real test's data."""

from bayes_ss.errors import DataError

MOST_BYTES = 256_000_000
MOST_LINES = 10_000_000
MOST_COLUMNS = 16_384
MOST_CELLS = 50_000_000


def check_size(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise DataError(
            f"The file has more than {limit:,} {what}, which is the limit. Save only the rows and columns "
            "that you need, or load them in Python and pass arrays."
        )
