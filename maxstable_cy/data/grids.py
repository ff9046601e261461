"""xarray objects: stations or a grid, along time."""

from typing import Any

import numpy as np
import pandas as pd

from .cells import float_table
from .layout import is_time
from .sites import AXES, meaning


def is_xarray(data: Any) -> bool:
    """Whether `data` is a DataArray or a Dataset, without importing xarray."""
    return any(base.__module__.startswith("xarray.") for base in type(data).__mro__)


def from_xarray(
    data: Any, na_values: Any = None, value: Any = None
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The table of times by sites and that of the sites. Cells with no data are left out."""
    time = _time_dimension(data)
    if hasattr(data, "data_vars"):
        data = _variable(data, time, value)
    space = [dim for dim in data.dims if dim != time]
    if not space:
        raise ValueError(f"the data have only the dimension '{time}': add stations or a grid")
    wide = [dim for dim in space if data.sizes[dim] > 1]
    placed = [
        set(c.dims) for name, c in data.coords.items() if meaning(name) not in (None, "altitude")
    ]
    extra = [dim for dim in wide if not any(dim in dims for dims in placed)]
    if len(wide) > 2 or (len(wide) == 2 and extra and placed):
        raise ValueError(
            f"the data have dimensions {tuple(data.dims)}: select one value of each but time "
            "and the stations or the grid"
        )
    data = data.transpose(time, *space)
    shape = dict(zip(space, data.shape[1:], strict=True))
    if len(space) == 1:
        sites = data.get_index(space[0])
    else:
        sites = pd.MultiIndex.from_product([data.get_index(dim) for dim in space]).to_flat_index()
    about = {
        name: coordinate.variable.set_dims(shape).values.ravel()
        for name, coordinate in data.coords.items()
        if coordinate.dims and time not in coordinate.dims
        if name not in space or meaning(name) in AXES
    }
    cells = pd.DataFrame(
        data.values.reshape(data.shape[0], len(sites)), index=data.get_index(time), columns=sites
    )
    fills = [data.attrs[key] for key in ("_FillValue", "missing_value") if key in data.attrs]
    values = float_table(float_table(cells, fills), na_values)
    kept = np.flatnonzero(values.notna().any())
    return values.iloc[:, kept], pd.DataFrame(about, index=sites).iloc[kept] if about else None


def _time_dimension(data: Any) -> Any:
    found = [dim for dim in data.dims if is_time(dim) or data[dim].dtype.kind == "M"]
    if len(found) != 1:
        raise ValueError(
            f"cannot tell which of the dimensions {tuple(data.dims)} is time: "
            "name one of them 'time' or 'year'"
        )
    return found[0]


def _variable(dataset: Any, time: Any, value: Any) -> Any:
    """The one variable that varies in time and space, with the sites' own as coordinates."""
    timed = [name for name, array in dataset.data_vars.items() if time in array.dims]
    found = [
        name
        for name in timed
        if (dataset[name].ndim > 1 and dataset[name].dtype.kind in "iuf") and value in (None, name)
    ]
    if len(found) != 1:
        raise ValueError(f"select one of the Dataset's variables {timed}, as in dataset[name]")
    return dataset.set_coords([name for name in dataset.data_vars if name not in timed])[found[0]]
