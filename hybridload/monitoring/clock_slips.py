"""A clock that has slipped: the load's daily shape comes earlier or later than it did."""

import numpy as np

from hybridload.monitoring import nan_statistics
from hybridload.monitoring.flags import Flag
from hybridload.monitoring.raw_inputs import RawInputs

LOOK_BACK = 7
LEAST_GAIN, MEAN_GAIN = 0.1, 0.35  # each day's, and the mean over two days or more
HOURS = (-1, 1, -2, 2)


def slipped(readings: RawInputs, known: Flag | None, strictness: float) -> Flag | None:
    """The flag `known` while its slip lasts, else a slip that began in the last week."""
    load, last, hour = readings.values["load"], readings.last("load"), readings.per_hour
    ramps = np.diff(load.ravel(), prepend=np.nan).reshape(load.shape)
    # Noise is no shape: fine steps are summed to half hours.
    ramps = sum(np.roll(ramps, back) for back in range(max(hour // 2, 1))) / nan_statistics.mean(np.abs(load))
    usable = readings.ordinary & ~readings.clock_change & (np.isfinite(ramps).mean(axis=1) > 0.9)
    rows = np.flatnonzero(usable[: last + 1])

    def gain(row: int, start: int, hours: int, long_run: bool = False) -> float:
        """The log of how much better the day fits the days of its kind before `start`, once moved back."""
        alike = rows[(rows < start) & (readings.weekend[rows] == readings.weekend[row])]
        alike = alike[readings.weekday[alike] == readings.weekday[row]] if readings.weekend[row] else alike
        # Summer time moves dusk, or on a fixed clock everything: a year ago it did the same.
        references = [alike[alike >= start - 28][-5:], alike[np.abs((row - alike + 182) % 364 - 182) <= 7]]
        if long_run:
            seasonal = references[1][references[1] < start - 28]
            references = [seasonal if len(seasonal) else alike]
        shapes = [nan_statistics.mean(ramps[days], axis=0) for days in references if len(days)]
        if not shapes:
            return np.nan
        as_read, moved = (
            min(nan_statistics.mean(np.abs(np.roll(ramps[row], -by * hour) - shape)) for shape in shapes)
            for by in (0, hours)
        )
        return float(np.log(as_read / moved))

    if known:
        start = readings.row(known.since)
        latest = np.array([gain(row, start, known.state["hours"]) for row in rows[-2:]])
        if not nan_statistics.quantile(latest, 1) < 0:
            return known
    recent = rows[rows > last - LOOK_BACK]
    for hours in HOURS if len(recent) > 1 else ():
        if not gain(recent[-1], recent[0], hours) > 0:
            continue
        for index, start in enumerate(recent[:-1]):
            gains = np.array([gain(row, start, hours) for row in recent[index:]])
            is_clear = gains.min() > LEAST_GAIN and gains.mean() > MEAN_GAIN * strictness
            # A clock that was put right has moved too, but towards what it showed in the long run.
            if is_clear and not sum(gain(row, start, hours, True) for row in recent[index:]) < 0:
                since, way = str(readings.days[start]), "later" if hours > 0 else "earlier"
                amount = "an hour" if abs(hours) == 1 else f"{abs(hours)} hours"
                message = f"load's daily shape has come {amount} {way} since {since}: check its clock."
                return Flag(
                    "input", message, check="clock", column="load", since=since, state={"hours": hours}
                )
    return None
