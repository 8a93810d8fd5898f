"""Publishers, as declarations of what their files do not say for themselves.

Patterns match whole column names, with or without their brackets, as `words` spells them.
A publisher is recognised when each of its `marks` matches a column and its `title`, if any, matches
the top of the file, down to the first row of data.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

Place = tuple[str | None, str | None]  # country, and the grid's zone


@dataclass(frozen=True)
class Publisher:
    name: str
    marks: tuple[str, ...] = ()
    title: str = ""
    time: str | None = None
    load: tuple[str, ...] = ()  # in order of preference
    forecast: str | None = None
    series: str | None = None  # the column that tells series apart
    series_in_name: str | None = None  # or the part of the load column's name that does
    total_sheet: str | None = None  # each sheet is a series, and this one is read unless others are asked for
    quantity: str | None = None  # the column that says what each row's `value` is
    zone: str | None = None  # of the times as written
    either_clock: bool = False  # files may follow the zone's clock changes, or have 24 hours every day
    fixed_clock: bool = False  # every day has 24 hours, clock changes or not
    padded_clock: tuple[str, ...] = ()  # local date and time columns that show rows for the skipped hour
    ending: bool = False  # times mark intervals' ends
    weather_at_end: bool = False  # values are readings at the intervals' ends, so weather is read there too
    date_order: str | None = None
    whole: bool = False  # loads are whole numbers, so a mark before three digits groups thousands
    unit: str | None = None
    suspect: str | None = None  # marks a reading of weather as doubtful
    code: str = "$"  # follows a reading, and is no part of it
    only_weather: bool = False
    weather: dict[str, tuple[str, str | None]] = field(default_factory=dict)  # each input's column and unit
    means_before: tuple[str, ...] = ()  # inputs that are means or sums over the step before their time
    locate: Callable[[str], Place] = lambda series: (None, None)

    def unit_of(self, name: str) -> str | None:
        return self.weather.get(name, ("", None))[1]
