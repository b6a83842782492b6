"""Results on disk: one netCDF file that holds numbers and text, and never code."""

import json
from pathlib import Path
from typing import Any, Final

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.files import PathLike, check_writable, replacing
from bayes_ss.reporting.result import VERSION, Result
from bayes_ss.samples.sample import Sample
from bayes_ss.samples.schemes import Progressive, TypeI, TypeII

_GROUP = "bayes_ss"
_VERSION_KEY = "bayes_ss_format"
_COLUMNS = ("lower", "upper", "counts", "truncated_below", "truncated_above")
_SCHEMES = {"type1": TypeI, "type2": TypeII, "progressive": Progressive}
_ENGINE: Final = "h5netcdf"


def save(result: Result, path: PathLike) -> None:
    """The posterior's groups stay where ArviZ looks for them, and the rest goes in a group of our own."""
    import xarray as xr

    target = check_writable(path, result.checksums)
    tree = xr.DataTree() if result.tree is None else result.tree.copy()
    tree.attrs = {**tree.attrs, _VERSION_KEY: VERSION}
    own = xr.Dataset(attrs={"result": json.dumps(result.to_dict(), allow_nan=False)})
    for name, sample in result.samples.items():
        own = own.assign(
            {f"{name}_{column}": (f"{name}_row", getattr(sample, column)) for column in _COLUMNS}
        )
    own.attrs["schemes"] = json.dumps({name: _scheme_record(x.scheme) for name, x in result.samples.items()})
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


def load(path: PathLike) -> Result:
    """The result that `--save` or `Result.save` wrote. Its draws, if any, are in `.tree`."""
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
        return _result(tree)
    except DataError:
        raise
    except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
        raise DataError(foreign) from error


def _result(tree: Any) -> Result:
    own = tree[_GROUP]
    samples = {name: _sample(own, name, scheme) for name, scheme in json.loads(own.attrs["schemes"]).items()}
    frame = None
    if "columns" in own.attrs:
        import pandas as pd

        names = json.loads(own.attrs["columns"])
        frame = pd.DataFrame({name: own[f"column_{i}"].values for i, name in enumerate(names)})
    draws = tree.drop_nodes(_GROUP) if "posterior" in tree.children else None
    return Result.from_dict(json.loads(own.attrs["result"]), samples=samples, frame=frame, tree=draws)


def _scheme_record(scheme: Any) -> dict[str, Any] | None:
    kinds = [name for name, kind in _SCHEMES.items() if isinstance(scheme, kind)]
    return {"kind": kinds[0], **vars(scheme)} if kinds else None


def _sample(own: Any, name: str, scheme: dict[str, Any] | None) -> Sample:
    lower, upper, counts, below, above = (np.array(own[f"{name}_{column}"].values) for column in _COLUMNS)
    design = _SCHEMES[scheme.pop("kind")](**scheme) if scheme else None
    return Sample.__new__(Sample)._fill(lower, upper, counts, below, above, design)
