"""Publishers of weather."""

from hybridload.files.clock import STANDARD
from hybridload.files.interpreting.publishers.declaration import Publisher

_LCD = ("station", "date", "report type", "hourly dry bulb temperature")
OPEN_METEO = Publisher(
    "Open-Meteo",
    marks=("time( .*)?",),
    title="utc.?offset.?seconds",
    only_weather=True,
    means_before=("irradiance",),
)
SYNOP = Publisher(
    "Météo-France SYNOP", marks=("numer sta|geo id wmo", "date|validity time", "t"), only_weather=True
)
WEATHER_SERVICES = (
    OPEN_METEO,
    SYNOP,
    Publisher(
        "NOAA LCD",
        marks=_LCD,
        title=r"\b[0-9A][0-9]{10}\b",  # the stations' numbers of version 1, which has American units
        time="date",
        series="station",
        zone=STANDARD,
        suspect="[a-zA-Z]$",
        only_weather=True,
        weather={
            "temperature": ("hourly dry bulb temperature", "F"),
            "dew_point": ("hourly dew point temperature", "F"),
            "humidity": ("hourly relative humidity", "%"),
            "wind_speed": ("hourly wind speed", "mph"),
        },
    ),
    Publisher(
        "NOAA LCD", _LCD, time="date", series="station", zone=STANDARD, suspect="[a-zA-Z]$", only_weather=True
    ),
    Publisher(
        "NOAA ISD",
        marks=("station", "date", "report type", "wnd", "tmp"),
        time="date",
        series="station",
        zone="UTC",
        suspect=",[2367]$",
        code=",.$",
        only_weather=True,
        weather={"temperature": ("tmp", "0.1 C"), "dew_point": ("dew", "0.1 C")},
    ),
    Publisher(
        "DWD",
        marks=("stations id", "mess datum"),
        time="mess datum",
        series="stations id",
        zone="UTC",
        only_weather=True,
        weather={
            "temperature": ("tt( tu| 10)?|tmk", "C"),
            "dew_point": ("td( 10)?", "C"),
            "humidity": ("rf (tu|10)|upm", "%"),
            "wind_speed": ("f|ff( 10)?|fm", "m/s"),
            "cloud_cover": ("v n|nm", "oktas"),
            "irradiance": ("gs 10", "J/cm2"),
        },
        means_before=("irradiance",),
    ),
    Publisher(
        "KNMI",
        marks=("stn", "yyyymmdd"),
        series="stn",
        zone="UTC",
        ending=True,
        only_weather=True,
        weather={
            "temperature": ("tg?", "0.1 C"),
            "dew_point": ("td", "0.1 C"),
            "humidity": ("ug?", "%"),
            "wind_speed": ("f[fg]", "0.1 m/s"),
            "cloud_cover": ("ng?", "oktas"),
            "irradiance": ("q", "J/cm2"),
        },
        means_before=("irradiance",),
    ),
    Publisher(
        "INMET",
        marks=("data", "hora utc", "temperatura do ar.*"),
        date_order="dmy",
        only_weather=True,
        means_before=("irradiance",),
    ),
    Publisher(
        "Environment Canada",
        marks=("date time", "temp", "temp flag"),
        time="date time",
        zone=STANDARD,
        only_weather=True,
    ),
    Publisher(
        "NSRDB",
        marks=("year", "month", "day", "hour", "minute"),
        title="nsrdb|source location id",
        only_weather=True,
        weather={
            "temperature": ("temperature", "C"),
            "dew_point": ("dew point", "C"),
            "humidity": ("relative humidity", "%"),
            "wind_speed": ("wind speed", "m/s"),
            "irradiance": ("ghi", "W/m2"),
        },
    ),
)
