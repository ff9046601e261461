"""xarray objects: stations or a grid, along time."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from .._base.notices import warn
from . import cf
from .cells import float_table
from .headings import meaning, quoted
from .layout import tidy
from .peaks import gathered
from .tables import Reading, Wide

MAX_VALUES = 500_000_000
"""As floats, this many values take 4 GB."""

_MAX_CODES = 5
"""More distinct values than this outside `valid_range` are not codes: the range is likely stale."""


def is_xarray(data: Any) -> bool:
    """Whether `data` is a DataArray or a Dataset, without importing xarray."""
    return any(base.__module__.startswith("xarray.") for base in type(data).__mro__)


def from_xarray(data: Any, reading: Reading) -> Wide:
    """The table of times by sites and that of the sites. Cells with no data are left out."""
    data, said = cf.decoded(data), {}
    if hasattr(data, "data_vars"):
        if (ragged := _from_ragged(data, reading)) is not None:
            return ragged
        data, said["not used"] = _variable(data, reading)
    data, time = _along_time(data, reading.time)
    if data.size > MAX_VALUES:
        raise ValueError(f"the data have {data.size} values, over {MAX_VALUES}: select a region")
    space = [dim for dim in data.dims if dim != time]
    data = data.transpose(time, *space)
    places = _places(data, time)
    _check_space(data, space, places)
    sites, source = _site_names(data, space, places, reading.site)
    cells = pd.DataFrame(
        data.values.reshape(data.shape[0], len(sites)), index=data.get_index(time), columns=sites
    )
    values, said["missing"] = _valid(data, float_table(cells, reading.na_values))
    about = _describe_sites(data, space, {k: v for k, v in places.items() if k != source})
    kept = np.flatnonzero(values.notna().any())
    empty = len(sites) - len(kept)
    said |= {
        "times": f"dimension '{time}'",
        "sites": f"'{source}'" if source else f"dimensions {quoted(space)}",
        "values": f"variable '{data.name}', in {data.attrs.get('units', 'no stated units')}",
        "left out": f"{empty} sites with no data" if empty else "",
    }
    described = pd.DataFrame(about, index=sites).iloc[kept] if about else None
    return gathered(Wide(values.iloc[:, kept], described, said), reading)


def _valid(array: Any, values: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The values without those that the variable's attributes rule out, and a note of them."""
    outside = cf.invalid(array, values.to_numpy())
    if not outside.any():
        return values, ""
    note = f"{outside.sum()} values outside the variable's valid range"
    if len(np.unique(values.to_numpy()[outside])) > _MAX_CODES:
        warn(f"{note} are taken as missing: if its units have been changed, delete that attribute")
    return values.mask(outside), note


def _along_time(data: Any, name: Any) -> tuple[Any, Any]:
    """The array with its times as the index of a dimension, and that dimension."""
    lines = {key: c for key, c in data.coords.items() if c.ndim == 1}
    if name is not None and name not in (*data.dims, *lines):
        raise ValueError(f"time={name!r} is not among the dimensions {tuple(data.dims)}")
    found = [dim for dim in data.dims if cf.is_time_dimension(data, dim)]
    if name is not None or not found:
        timed = [name] if name is not None else [k for k, c in lines.items() if cf.holds_times(c)]
        found = list({data[key].dims[0] for key in timed})
    if len(found) != 1:
        raise ValueError(
            f"cannot tell which of the dimensions {tuple(data.dims)} is time: "
            "name one of them 'time' or 'year', or pass time= when reading"
        )
    beside = [key for key, c in lines.items() if c.dims == (found[0],) and cf.holds_times(c)]
    label = name if name in lines else beside[0] if beside and found[0] not in lines else found[0]
    return (data, label) if label == found[0] else (data.swap_dims({found[0]: label}), label)


def _variable(dataset: Any, reading: Reading) -> tuple[Any, str]:
    """The variable that varies in time and space, with the sites' own as coordinates.

    The other variables that vary in time are named too.
    """
    helpers = cf.helpers(dataset)
    times = {
        dim for dim in dataset.dims if dim == reading.time or cf.is_time_dimension(dataset, dim)
    }
    times |= {
        c.dims[0]
        for c in dataset.coords.values()
        if c.ndim == 1 and not times and cf.holds_times(c)
    }
    variables = dataset.data_vars
    timed = [k for k, v in variables.items() if times & set(v.dims) and not cf.axis(k, v)]
    timed = timed or [k for k, v in variables.items() if v.ndim > 1]
    if reading.value is None:
        found = [k for k in timed if variables[k].dtype.kind in "iuf" and k not in helpers]
        found = [k for k in found if variables[k].ndim > 1] or found
    else:
        found = [k for k in timed if reading.value == variables[k].attrs.get("standard_name")]
        found = [reading.value] if reading.value in variables else found
    if len(found) != 1:
        raise ValueError(
            f"select one of the Dataset's variables {found or timed}: pass value= when reading, "
            "or give dataset[name]"
        )
    array = dataset.set_coords([k for k in variables if k not in (*timed, *found)])[found[0]]
    return array, quoted(k for k in timed if k != found[0])


def _places(data: Any, time: Any) -> dict[Any, Any]:
    """The coordinates that describe the sites. WRF repeats its longitudes at every time."""
    places = {}
    for name, coordinate in data.coords.items():
        variable = coordinate.variable
        if time in variable.dims and variable.ndim > 1 and cf.axis(name, variable):
            first = variable.isel({time: 0})
            if (variable == first).all():
                variable = first
        if time not in variable.dims and (variable.dims or data.ndim == 1):
            places[name] = variable
    return places


def _check_space(data: Any, space: list[Any], places: dict[Any, Any]) -> None:
    placed = [set(v.dims) for name, v in places.items() if cf.axis(name, v) or _named(name, v)]
    if not space and not placed:
        raise ValueError(
            f"the data have only the dimension '{data.dims[0]}': add stations or a grid"
        )
    wide = [dim for dim in space if data.sizes[dim] > 1]
    extra = [dim for dim in wide if not any(dim in dims for dims in placed)]
    if len(wide) > 2 or (len(wide) == 2 and extra and placed):
        raise ValueError(
            f"the data have dimensions {tuple(data.dims)}: select one value of each but time "
            "and the stations or the grid"
        )


def _named(name: Any, variable: Any) -> bool:
    return variable.attrs.get("cf_role") == "timeseries_id" or meaning(name) == "site"


def _flat(data: Any, space: list[Any], variable: Any) -> np.ndarray:
    """A coordinate's entry for each site."""
    shape = dict(zip(space, data.shape[1:], strict=True))
    return cf.as_text(np.ravel(variable.set_dims(shape).values))


def _site_names(
    data: Any, space: list[Any], places: dict[Any, Any], site: Any
) -> tuple[pd.Index, Any]:
    """The sites' names, and the coordinate that gave them if they are not a grid's positions."""
    if site is not None and site not in (*places, *space):
        raise ValueError(f"site={site!r} is not among the coordinates {list(places)}")
    marked = [name for name, v in places.items() if v.attrs.get("cf_role") == "timeseries_id"]
    source = site if site in places else marked[0] if marked else None
    if source is not None:
        names = pd.Index(_flat(data, space, places[source]), name=source)
        if names.has_duplicates:
            twice = names[names.duplicated()][0]
            raise ValueError(f"two sites are named '{twice}' in '{source}': choose with site=")
        return names, source
    if len(space) == 1:
        index = data.get_index(space[0])
        coded = len(index) and isinstance(index[0], bytes)
        return pd.Index(cf.as_text(index.to_numpy()), name=index.name) if coded else index, None
    if not space:
        return pd.Index([data.name or "value"]), None
    return pd.MultiIndex.from_product([data.get_index(dim) for dim in space]).to_flat_index(), None


def _describe_sites(data: Any, space: list[Any], places: dict[Any, Any]) -> dict[Any, np.ndarray]:
    """The sites' coordinates and covariates, with axes under the names that say what they are."""
    about = {}
    for name, variable in places.items():
        axis = cf.axis(name, variable)
        if axis is None and name in space:
            continue
        values = _flat(data, space, variable)
        if axis in ("lon", "lat"):
            values = cf.in_degrees(variable, values)
        # Its own name stays, for formulas, unless that claims the same axis or a false one.
        if axis == meaning(name) or meaning(name) not in ("lon", "lat"):
            about[name] = values
        if axis not in (None, meaning(name)) and axis not in map(meaning, about):
            taken = any(meaning(other) == axis == cf.axis(other, v) for other, v in places.items())
            about |= {} if taken else {axis: values}
    return about


def _from_ragged(dataset: Any, reading: Reading) -> Wide | None:
    """Stations whose records lie end to end, or interleaved, along one dimension."""
    for variable in dataset.variables.values():
        if (sample := variable.attrs.get("sample_dimension")) is not None:
            station, rows = variable.dims[0], np.repeat(np.arange(variable.size), variable.values)
            break
        if (station := variable.attrs.get("instance_dimension")) is not None:
            sample, rows = variable.dims[0], variable.values.astype(int)
            break
    else:
        return None
    along = {
        k: v for k, v in dataset.variables.items() if v.dims == (sample,) and v is not variable
    }
    times = [k for k, v in along.items() if k == reading.time or cf.holds_times(v)]
    found = [k for k in along if k not in times and k not in cf.helpers(dataset) and k != sample]
    found = [k for k in found if reading.value in (None, k)]
    if len(found) != 1 or len(times) != 1:
        raise ValueError(f"name the values and the times among {list(along)} with value= and time=")
    array = dataset[found[0]]
    table = pd.DataFrame({"site": rows, "time": dataset[times[0]].values, "value": array.values})
    wide = tidy(table, dataclasses.replace(reading, site="site", time="time", value="value"))
    places = {
        k: v for k, v in dataset.variables.items() if v.dims == (station,) and v is not variable
    }
    stations = variable.__class__(("time", station), np.empty((0, dataset.sizes[station])))
    stations = dataset.coords.to_dataset().drop_dims(sample, errors="ignore").assign(empty=stations)
    sites, source = _site_names(stations["empty"], [station], places, reading.site)
    places.pop(source, None)
    about = pd.DataFrame(_describe_sites(stations["empty"], [station], places), index=sites)
    about = about.iloc[wide.values.columns]
    values, note = _valid(array, wide.values.set_axis(about.index, axis=1))
    said = {"times": f"'{times[0]}'", "sites": f"'{source or station}'", "missing": note}
    return Wide(values, about, said | {"values": f"variable '{found[0]}'"})
