"""Results on disk: one netCDF file that holds numbers and text, and never code."""

import json
from pathlib import Path
from typing import Any, Final

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.files import SAVED, PathLike, check_writable, replacing
from bayes_ss.reporting.record import VERSION, Record
from bayes_ss.samples.sample import Sample

_GROUP = "bayes_ss"
_VERSION_KEY = "bayes_ss_format"
_SAMPLES = {"samples": ("schemes", ""), "history": ("history", "history_")}
"""For each field that holds samples: the attribute that lists them, and their variables' prefix."""
_ENGINE: Final = "h5netcdf"


def save(result: Record, path: PathLike) -> None:
    """The posterior's groups stay where ArviZ looks for them, and the rest goes in a group of our own."""
    import xarray as xr

    target = check_writable(path, result.checksums, SAVED)
    tree = xr.DataTree() if result.tree is None else result.tree.copy()
    tree.attrs = {**tree.attrs, _VERSION_KEY: VERSION}
    own = xr.Dataset(attrs={"result": json.dumps(result.to_dict(), allow_nan=False)})
    for held, (attribute, prefix) in _SAMPLES.items():
        schemes = {}
        for name, sample in getattr(result, held).items():
            columns, schemes[name] = sample.to_columns()
            own = own.assign(
                {f"{prefix}{name}_{key}": (f"{prefix}{name}_row", x) for key, x in columns.items()}
            )
        own.attrs[attribute] = json.dumps(schemes)
    if result.frame is not None:
        # A column's name may hold any character, which a netCDF variable's may not.
        own.attrs["columns"] = json.dumps(list(map(str, result.frame.columns)))
        for i, (_, column) in enumerate(result.frame.items()):
            cells = column.to_numpy()
            own[f"column_{i}"] = ("frame_row", cells if cells.dtype.kind in "fiub" else cells.astype(str))
    tree[_GROUP] = own
    # HDF5 may crash the process when a disk fills beneath it, so it writes only to memory.
    content = tree.to_netcdf(engine=_ENGINE)
    with replacing(target) as temporary:
        temporary.write_bytes(content)


def load[R: Record](path: PathLike, kind: type[R]) -> R:
    """What `save` wrote, as a record of this `kind`."""
    import xarray as xr

    file = Path(path).expanduser()
    if not file.is_file():
        raise DataError(f"There is no file {path}.")
    foreign = f"{path} is not a result that bayes-ss saved, or it is damaged. Save it again."
    try:
        with xr.open_datatree(file, engine=_ENGINE, phony_dims="access") as opened:
            tree = opened.load()
        version = int(tree.attrs[_VERSION_KEY])
        if version > VERSION:
            raise DataError(
                f"{path} has format {version}, but this bayes-ss reads up to {VERSION}. Upgrade it."
            )
        return _record(tree, kind)
    except DataError:
        raise
    except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
        raise DataError(foreign) from error


def _record[R: Record](tree: Any, kind: type[R]) -> R:
    own = tree[_GROUP]
    samples = {
        held: {
            name: _sample(own, prefix + name, x)
            for name, x in json.loads(own.attrs.get(attribute, "{}")).items()
        }
        for held, (attribute, prefix) in _SAMPLES.items()
    }
    frame = None
    if "columns" in own.attrs:
        import pandas as pd

        names = json.loads(own.attrs["columns"])
        frame = pd.DataFrame({name: own[f"column_{i}"].values for i, name in enumerate(names)})
    draws = tree.drop_nodes(_GROUP) if "posterior" in tree.children else None
    return kind.from_dict(json.loads(own.attrs["result"]), **samples, frame=frame, tree=draws)


def _sample(own: Any, name: str, scheme: dict[str, Any] | None) -> Sample:
    stored = {key: x for key, x in own.data_vars.items() if x.dims == (f"{name}_row",)}
    return Sample.from_columns(
        {key.removeprefix(f"{name}_"): np.array(x.values) for key, x in stored.items()}, scheme
    )
