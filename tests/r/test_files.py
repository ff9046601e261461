import numpy as np
import pytest

import maxstable_cy as ms
from maxstable_cy import r_bridge

OBJECTS = """
x <- matrix(c(1, 2, NA, 4, 5, 6, 7, 8, 9), 3, dimnames = list(2001:2003, c("a", "b", "c")))
xy <- cbind(x = c(10, 20, 30), y = c(1, 2, 4))
named <- data.frame(site = c("c", "a", "b"), x = c(30, 10, 20), y = c(4, 1, 2))
long <- data.frame(site = factor(rep(colnames(x), each = 3)), year = 2001:2003, value = c(x),
                   x = rep(xy[, 1], each = 3), y = rep(xy[, 2], each = 3))
"""
VALUES = [[1, 4, 7], [2, 5, 8], [np.nan, 6, 9]]
COORDS = [[10, 1], [20, 2], [30, 4]]


@pytest.fixture
def write(r, tmp_path):
    def saved(code, name="Zürich maxima.rds"):
        r(f"function(path) {{ {OBJECTS}\n{code} }}")(str(tmp_path / name))
        return tmp_path / name

    return saved


@pytest.mark.parametrize("name", ["m.rds", "m.RData"])
@pytest.mark.parametrize(
    "code",
    [
        "save(x, xy, file = path)",
        "save(x, named, file = path, compress = 'xz')",
        "f <- sum; n <- 3; save(x, xy, f, n, file = path, ascii = TRUE, version = 2)",
        "coord <- unname(xy); save(x, coord, file = path, compress = 'bzip2')",
        "both <- list(x, xy); save(both, file = path)",
        "saveRDS(list(data = x, coord = xy[, 2:1]), path, compress = FALSE)",
        "rownames(xy) <- c(7, 8, 16); saveRDS(list(x, xy), path)",
        "rownames(xy) <- colnames(x); saveRDS(list(x, xy[3:1, ]), path)",
        "colnames(xy) <- c('u', 'w'); saveRDS(list(x, coord = xy), path)",
        "saveRDS(list(data.frame(year = 2001:2003, x, row.names = NULL), named), path)",
        "storage.mode(x) <- 'integer'; saveRDS(list(x, xy), path)",
        "saveRDS(long, path)",
    ],
)
def test_every_way_of_saving_gives_the_same_maxima(write, code, name):
    data = ms.read_maxima(write(code, name))
    np.testing.assert_array_equal(data.values, VALUES)
    np.testing.assert_array_equal(data.coords, COORDS)
    assert data.values.columns.tolist() == ["a", "b", "c"]
    assert data.values.index.tolist() == [2001, 2002, 2003]


def test_sites_may_come_from_another_file(write, tmp_path):
    path, csv = write("saveRDS(x, path)"), tmp_path / "sites.csv"
    csv.write_text("site;x;y\nb;20,0;2\nc;30,0;4\na;10,0;1\n")
    assert ms.read_maxima(path).coords is None
    for sites in (csv, write("saveRDS(named, path)", "sites.rds"), np.array(COORDS)):
        np.testing.assert_array_equal(ms.read_maxima(path, sites).coords, COORDS)


@pytest.mark.parametrize(("shift", "lonlat"), [(0, True), (600, False)])
def test_lon_and_lat_are_degrees_only_where_they_can_be(write, shift, lonlat):
    path = write(f"colnames(xy) <- c('lon', 'lat'); saveRDS(list(x, xy + {shift}), path)")
    data = ms.read_maxima(path)
    assert data.lonlat == lonlat
    np.testing.assert_array_equal(data.coords, np.add(COORDS, shift))


def test_codes_for_missing_values_apply(write):
    path = write("x[3, 1] <- -999; saveRDS(x, path)")
    np.testing.assert_array_equal(ms.read_maxima(path, na_values=-999).values, VALUES)
    with pytest.raises(ValueError, match="-999"):
        ms.read_maxima(path)


def test_among_several_tables_one_is_chosen_by_name(write):
    path = write("low <- -x; save(x, low, xy, file = path)")
    with pytest.raises(ValueError, match=r"\['low', 'x'\] could be the maxima"):
        ms.read_maxima(path)
    np.testing.assert_array_equal(-r_bridge.read_maxima(path, name="low").values, VALUES)


def test_a_maxima_object_is_read_with_its_partitions(r, tmp_path):
    data = ms.datasets.irish_wind()
    r["saveRDS"](r_bridge.to_r(data), str(tmp_path / "wind.rds"))
    back = ms.read_maxima(tmp_path / "wind.rds")
    np.testing.assert_array_equal(back.partitions, data.partitions)
    assert back.lonlat


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("writeLines('a,b', path)", "not R data"),
        ("file.create(path)", "not R data"),
        ("writeBin(serialize(x, NULL)[1:60], path)", "damaged"),
        ("saveRDS(1:3, path)", "no matrix or data frame"),
        ("saveRDS(sum, path)", "no matrix or data frame"),
        ("saveRDS(list(x, xy[1:2, ]), path)", "2 sites"),
        ("rownames(xy) <- c('a', 'b', 'z'); saveRDS(list(x, xy), path)", "site 'c'"),
    ],
)
def test_a_bad_file_is_named(write, code, message):
    with pytest.raises(ValueError, match=f"maxima.rds: .*{message}"):
        ms.read_maxima(write(code))


def test_a_missing_file_is_not_found(r, tmp_path):
    with pytest.raises(FileNotFoundError):
        ms.read_maxima(tmp_path / "none.rds")


@pytest.mark.parametrize(
    "code",
    [
        "saveRDS(list(rain = x, x = xy[, 1], y = xy[, 2]), path)",
        "saveRDS(list(rain = x, where = list(x = xy[, 1], y = xy[, 2]), n = 3), path)",
        "saveRDS(list(rain = unname(x), year = c(2001, 2002, 2003), x = xy[, 1], y = xy[, 2], "
        "name = colnames(x)), path)",
        "saveRDS(list(rain = x, x = c(c = 30, a = 10, b = 20), y = c(b = 2, c = 4, a = 1)), path)",
        "saveRDS(as.list(long), path)",
    ],
)
def test_the_vectors_of_a_list_give_the_sites_and_the_years(write, code):
    data = ms.read_maxima(write(code))
    np.testing.assert_array_equal(data.values[["a", "b", "c"]], VALUES)
    np.testing.assert_array_equal(data.coords, COORDS)
    assert data.values.index.tolist() == [2001, 2002, 2003]


@pytest.mark.parametrize("zone", ["Europe/Zurich", "America/Denver"])
def test_daily_series_keep_the_days_of_their_local_times(r, write, zone):
    before = r('Sys.getenv("TZ")')[0]
    r(f'Sys.setenv(TZ = "{zone}")')
    try:
        days = 'as.POSIXct(c("1990-12-31 23:30", "1991-01-01 00:30"))'
        path = write(f"d <- data.frame(date = {days}, A = 1:2); save(d, file = path)", "d.rda")
        data = ms.block_maxima(path, min_coverage=0)
    finally:
        r(f'Sys.setenv(TZ = "{before}")' if before else 'Sys.unsetenv("TZ")')
    assert data.values.A.to_dict() == {1990: 1, 1991: 2}
