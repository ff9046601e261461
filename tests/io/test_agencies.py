"""Made-up values in the layouts that agencies publish."""

import numpy as np
import pandas as pd
import pytest

import maxstable_cy as ms

DAYS = pd.date_range("2015-01-01", "2015-03-31")
RAIN = pd.DataFrame(np.random.default_rng(0).integers(0, 400, (len(DAYS), 2)), DAYS)
GAP = (DAYS[40], 1)  # a day that each layout marks as missing in its own way
EXPECTED = RAIN.drop(GAP[0]).groupby(DAYS.drop(GAP[0]).month).max()
GHCN = ["USC00050263", "USW00023062"]


def lines(form, missing, sites=(0, 1), names=None):
    """A line for each site and day. `form` may use the site `s`, the day `d` and the value `v`."""
    return "".join(
        form.format(s=names[k] if names else 260 + k, k=k, d=day, v=v) + "\n"
        for k in sites
        for day, v in RAIN[k].items()
        for v in [missing if (day, k) == GAP else v]
    )


def dly():
    rows = []
    for k, name in enumerate(GHCN):
        for month, days in RAIN[k].groupby(DAYS.month):
            for element, values in (("TMAX", days * 0 + 500), ("PRCP", days)):
                cells = [f"{-9999 if (day, k) == GAP else v:5d}  7" for day, v in values.items()]
                cells += ["-9999   "] * (31 - len(cells))
                rows.append(f"{name}2015{month:02d}{element}{''.join(cells)}\n")
    return "".join(rows)


def rdb(k):
    return (
        f"#\n# Data for site 0990010{k}\n#\nagency_cd\tsite_no\tdatetime\t"
        f"1{k}_00060_00003\t1{k}_00060_00003_cd\n5s\t15s\t20d\t14n\t10s\n"
    ) + lines("USGS\t0990010{k}\t{d:%Y-%m-%d}\t{v}\tA", "Ice", [k])


ECAD = """EUROPEAN CLIMATE DATA, file created on 01-04-2015
THESE DATA ARE MADE UP, AND MAY BE USED, BY ANYONE, AT ANY TIME, FOR ANY END, WITH THANKS:

Nobody, A.B. and Others, 2002. Daily series, 22, 1441-1453.

FILE FORMAT (MISSING VALUE CODE IS -9999):

01-06 STAID: Station identifier
15-22 DATE : Date YYYYMMDD
30-34 Q_RR : Quality code for RR (0='valid'; 1='suspect'; 9='missing')

STAID, SOUID,    DATE,   RR, Q_RR
"""
KNMI = """# BRON: een weerdienst (verzonnen)
#
# STN         LON(east)   LAT(north)  ALT(m)      NAME
# 261:        4.781       52.928      1.20        De Kooy
# 260:        5.180       52.100      1.90        De Bilt
#
# YYYYMMDD  : Datum (YYYY=jaar, MM=maand, DD=dag)
# RH        : Neerslag (in 0.1 mm) (-1 voor <0.05 mm)
#
# STN,YYYYMMDD,   TX,   RH
#
"""
CANADA = (
    '"Longitude (x)","Latitude (y)","Station Name","Climate ID","Date/Time","Year","Month","Day",'
    '"Data Quality","Max Temp (°C)","Max Temp Flag","Total Precip (mm)","Total Precip Flag"\n'
)
CANADA_ROW = (
    '"-7{k}.1","43.2","ELM {k}","615{k}A00","{d:%Y-%m-%d}","{d:%Y}","{d:%m}","{d:%d}","",'
    '"{d.day}.5","","{v}",""'
)
LAYOUTS = {
    "GHCN by station": (
        lines("{s},{d:%Y%m%d},PRCP,{v},,,7,0700\n{s},{d:%Y%m%d},TMAX,500,,,7,", -9999, names=GHCN)
        + f"{GHCN[0]},20150401,PRCP,5000,,X,7,\n",
        {"value": "PRCP"},
    ),
    "GHCN dly": (dly(), {"value": "PRCP"}),
    "GHCN online": (
        '"STATION","NAME","LATITUDE","LONGITUDE","ELEVATION","DATE","PRCP","PRCP_ATTRIBUTES"\n'
        + lines(
            '"{s}","ELM {k}, CO US","39.{k}","-105.1","1600","{d:%Y-%m-%d}","{v}",",,7,0700"',
            "",
            names=GHCN,
        ),
        {},
    ),
    "DWD": (
        "STATIONS_ID;MESS_DATUM;QN_6;  RS; RSF;SH_TAG;eor\r\n"
        + lines("{s:11d};{d:%Y%m%d};    {d.month};{v:6.1f};   {d.day};-999;eor\r", -999),
        {"value": "RS"},
    ),
    "DWD hourly": (
        "STATIONS_ID;MESS_DATUM;  QN_8;  R1;eor\n"
        + lines("{s};{d:%Y%m%d}00;3;0.0;eor\n{s};{d:%Y%m%d}23;3;{v:.1f};eor", -999),
        {},
    ),
    "ECA&D": (ECAD + lines("{s:6d},10{d.month}{k},{d:%Y%m%d},{v:5d},    0", -9999), {}),
    "KNMI": (KNMI + lines("  {s},{d:%Y%m%d},   {d.day},{v:>5}", ""), {"value": "RH"}),
    "KNMI hourly": (
        "# STN,YYYYMMDD,HH,RH\n" + lines("{s},{d:%Y%m%d},1,0\n{s},{d:%Y%m%d},24,{v}", ""),
        {},
    ),
    "KNMI rain": (
        "Neerslag, per dag\n\nSTN = station\n\nSTN,YYYYMMDD,   RD,   SX,\n"
        + lines("{s},{d:%Y%m%d},{v:>5},     ,", ""),
        {},
    ),
    "USGS": (rdb(0) + rdb(1), {}),
    "Canada": ("\ufeff" + CANADA + lines(CANADA_ROW, ""), {"value": "Total Precip (mm)"}),
}


def assert_expected(data):
    assert RAIN.loc[GAP] < EXPECTED.loc[2, 1] and RAIN.loc[GAP[0], 0] < EXPECTED.loc[2, 0]
    np.testing.assert_array_equal(data.values.dropna(how="all"), EXPECTED)


@pytest.mark.parametrize("agency", LAYOUTS)
def test_daily_files_read_with_at_most_the_variable_named(save, agency):
    content, options = LAYOUTS[agency]
    assert_expected(ms.block_maxima(save(content), "month", **options))
    if options:
        with pytest.raises(ValueError, match="value="):
            ms.block_maxima(save(content), "month")


def test_values_that_failed_the_checks_of_ghcn_are_left_out_and_counted(save):
    data = ms.block_maxima(
        save(LAYOUTS["GHCN by station"][0]), "month", value="PRCP", min_coverage=0
    )
    assert data.values.max().max() == EXPECTED.max().max()
    assert "1 rows that failed a check, by 'Q_FLAG'" in repr(data)


def test_files_of_one_station_or_one_period_each_are_joined(save):
    rows = lines(CANADA_ROW, "").splitlines(keepends=True)
    parts = [rows[45:90], rows[:45], rows[90:]]
    paths = [save(CANADA + "".join(part), f"{k}.csv") for k, part in enumerate(parts)]
    data = ms.block_maxima(paths, "month", value="Total Precip (mm)")
    assert_expected(data)
    assert data.coords.lon.tolist() == [-70.1, -71.1]
    assert_expected(ms.block_maxima([save(rdb(k), f"{k}.rdb") for k in (0, 1)], "month"))
    other = save(rdb(0).replace("\tA\n", "1\tA\n"), "other.rdb")
    with pytest.raises(ValueError, match=r"other\.rdb: site '09900100' has another value"):
        ms.block_maxima([save(rdb(0)), other], "month")


def test_knmi_gives_its_stations_in_its_comments(save):
    data = ms.block_maxima(save(LAYOUTS["KNMI"][0]), "month", value="RH")
    assert data.coords.to_numpy().tolist() == [[5.18, 52.1], [4.781, 52.928]]


STATIONS = {
    "GHCN online": (
        "USW00023062  52.5000   -0.2500 1611.2 CO DENVER STAPLETON                    72469\n"
        "USC00050263  50.7500    6.1000 -999.9 CO ANTERO RSVR\n"
    ),
    "DWD hourly": (
        "Stations_id von_datum bis_datum Stationshoehe geoBreite geoLaenge Stationsname "
        "Bundesland Abgabe\n----------- --------- --------- ------------- --------- -------- ---\n"
        "00261 19500401 20110331     202     52.5000   -0.2500 Bad Lippspringe      Bayern   Frei\n"
        "00260 19500401 20110331      44     50.7500    6.1000 Großenkneten (Ost)   Hessen\n"
    ).encode("cp1252"),
    "ECA&D": (
        "FILE FORMAT:\n\n01-05 STAID : Station identifier\n\n"
        "STAID,STANAME      ,CN,      LAT,       LON,HGHT\n\n"
        "  261,BIRK         ,ID,+52:30:00,-000:15:00,  20\n"
        "  260,ASHBY        ,SE,+50:45:00,+006:06:00, 166\n"
    ),
    "USGS": (
        "# Sites\nagency_cd\tsite_no\tstation_nm\tlat_va\tlong_va\tdec_lat_va\tdec_long_va\n"
        "5s\t15s\t50s\t16s\t16s\t16s\t16s\n"
        "USGS\t09900101\tELM CREEK NEAR BIRK, CO\t523000\t0001500\t52.5\t-0.25\n"
        "USGS\t09900100\tASH RIVER\t504500\t-0060600\t50.75\t6.1\n"
    ),
    "Canada": (
        'Modified Date: 2018-12-31 23:33 UTC\n"A disclaimer, with commas."\n'
        '"Name","Climate ID","Station ID","Latitude (Decimal Degrees)",'
        '"Longitude (Decimal Degrees)","Latitude","Longitude","First Year"\n'
        '"ELM 1","6151A00","14","52.5","-0.25","523000000","-1500000","1984"\n'
        '"ELM 0","6150999","15","40.5","-0.5","403000000","-3000000","1950"\n'
        '"ELM 0","6150A00","16","50.75","6.1","504500000","60600000","1984"\n'
    ),
}


@pytest.mark.parametrize("agency", STATIONS)
def test_an_agencys_list_of_stations_places_its_series(save, agency):
    content, options = LAYOUTS[agency]
    data = ms.block_maxima(save(content), "month", save(STATIONS[agency], "sites.txt"), **options)
    assert data.lonlat
    np.testing.assert_allclose(data.coords, [[6.1, 50.75], [-0.25, 52.5]])


def test_peaks_of_usgs_fall_in_water_years_even_with_no_month(save):
    path = save(
        "# Peaks\nagency_cd\tsite_no\tpeak_dt\tpeak_tm\tpeak_va\tpeak_cd\tgage_ht\tag_dt\n"
        "5s\t15s\t10d\t6s\t8s\t33s\t8s\t10d\n"
        "USGS\t0100\t1941-00-00\t\t900\t7\n"
        "USGS\t0100\t1942-03-10\t07:45\t226\t\t9.38\t1942-03-11\n"
        "USGS\t0100\t1942-12-30\t\t502\t\t13.82\n"
        "USGS\t0200\t1941-10-02\t\t31\t2,7\t1.5\t\n"
        "USGS\t0200\t1943-09-00\t\t44\t\t2.5\t\n"
    )
    data = ms.read_maxima(path, value="peak_va")
    assert data.values.fillna(0).T.to_dict("list") == {
        1941: [900, 0],
        1942: [226, 31],
        1943: [502, 44],
    }
