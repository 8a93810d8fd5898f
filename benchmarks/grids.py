"""The public datasets behind the accuracy figures, by their places in the data's folder."""

from pathlib import Path
from typing import Any

import pandas as pd

from hybridload import read_data

# By name: the file, and what an experiment must be told about it.
GRIDS: dict[str, tuple[str, dict[str, Any]]] = {
    "France to 2009": ("france", {"country": "FR"}),
    "France": ("field/france_2013_2021.parquet", {"country": "FR"}),
    "England and Wales": ("tidy/gb_england_wales_2011_2016.parquet", {"country": "GB"}),
    "Victoria": ("tidy/victoria_2012_2014.parquet", {"country": "AU-VIC"}),
    "BigDEAL": ("tidy/bigdeal2022_ldc3_2015_2018.parquet", {"country": "US"}),
    "GEFCom2014-E": ("tidy/gefcom2014e_2006_2014.parquet", {"country": "US"}),
    "city": ("field/city_2017_2021.parquet", {}),
    "Devon": ("field/devon_2017_2019.parquet", {"country": "GB"}),
    "New England": ("field/new_england_2013_2016.parquet", {"country": "US"}),
    "Dutch 2020": ("field/dutch_2020.parquet", {"country": "NL"}),
    "Dutch 2021": ("field/dutch_2021.parquet", {"country": "NL"}),
    "Turkey": ("field/turkey_2016_2018.parquet", {"country": "TR"}),
    "China": ("field/china_2012_2015.parquet", {"country": "CN"}),
    "New York City": ("field/nyc_2008_2018.parquet", {"country": "US-NY"}),
    "Spain": ("field/spain_2015_2018.parquet", {"country": "ES"}),
    "ERCOT": ("field/ercot_2015_2023.parquet", {"country": "US"}),
    "ERCOT's zones": ("field/ercot_zones_2004_2021.parquet", {"country": "US"}),
    "Ausgrid": ("field/ausgrid_2020_2022.parquet", {"country": "AU-NSW"}),
    "Cambridge": ("field/cambridge_2018_2019.parquet", {"country": "GB"}),
}
RTE_2009 = "field/rte_forecast_2008_2009.parquet"
CITY_CONTEST = "field/city_contest_2021.parquet"  # the days that follow the city's file


def read_grid(folder: Path, name: str) -> tuple[pd.DataFrame, dict[str, Any]]:
    path, settings = GRIDS[name]
    return read_data(folder / path), settings
