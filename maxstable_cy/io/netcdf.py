"""NetCDF files, which xarray opens and `data.grids` lays out."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_NEEDS = "reading NetCDF needs xarray, netCDF4 and cftime: install 'maxstable_cy[netcdf]'"


@contextmanager
def dataset(path: Any) -> Iterator[Any]:
    """The file's Dataset, undecoded. A variable is read from disk only when it is used."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "numpy.ndarray size changed")  # NumPy's own filter
            import netCDF4  # noqa: F401
        import xarray
    except ImportError:
        raise ValueError(_NEEDS) from None
    try:
        found = xarray.open_dataset(Path(path).expanduser(), engine="netcdf4", decode_cf=False)
    except (OSError, RuntimeError) as error:
        raise ValueError(f"not a readable NetCDF file ({error}): fetch it again") from None
    with found:
        yield found
