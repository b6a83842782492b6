"""The two errors that users are meant to catch."""


class DataError(ValueError):
    """The data, or the description of a model, cannot be used as given."""


class FitError(RuntimeError):
    """The likelihood has no usable maximum."""
