"""The picture of what each forecast of one day knows, as SVG."""

from html import escape

# Times are hours from the midnight that starts the day which is forecast.
FIRST_HOUR = -30
LAST_HOUR = 24
LOAD_DELAY = 3
FORECASTS = (
    ("No issue_time", "made at midnight", 0),
    ("issue_time: 10:00", "made the day before", -14),
    ("updates: [12:00]", "made again at noon", 12),
)

WIDTH = 960
HEIGHT = 500
LEFT = 215
RIGHT = 940
TOP = 75
ROW_HEIGHT = 122
BAR_HEIGHT = 24
KNOWN = "#bcdcf0"
UNKNOWN = "#e9ecef"
FORECAST = "#f7c97a"
EXPECTED = "#cfe8d5"
INK = "#1b2430"


def timeline_svg() -> str:
    parts = [f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>', *_clock()]
    for number, (setting, meaning, origin) in enumerate(FORECASTS):
        parts += _forecast(TOP + 30 + number * ROW_HEIGHT, setting, meaning, origin)
    notes = (
        "The origin is the moment at which a forecast is made. A model sees nothing that came later.",
        f"Here load_delay is {LOAD_DELAY}h, so the load of the last {LOAD_DELAY} hours has not come yet. "
        "The weather is drawn for weather: forecast.",
    )
    parts += [_text(15, HEIGHT - 38 + 21 * line, note) for line, note in enumerate(notes)]
    frame = f'viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="14" fill="{INK}"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>', *parts, "</svg>\n"])


def _clock() -> list[str]:
    parts = [
        _text(_x(-12), 28, "The day before", "middle", "bold"),
        _text(_x(12), 28, "The day that is forecast", "middle", "bold"),
    ]
    for hour in range(-24, LAST_HOUR, 6):
        parts.append(_text(_x(hour), 55, f"{hour % 24:02d}:00", "middle"))
    parts += [_upright(hour, 62, HEIGHT - 70, "#aab3bf", 1) for hour in (-24, 0, LAST_HOUR)]
    return parts


def _forecast(y: float, setting: str, meaning: str, origin: int) -> list[str]:
    """Two bars, of load and of weather, cut by the origin."""
    first_forecast = max(origin, 0)
    weather_y = y + BAR_HEIGHT + 4
    return [
        _text(15, y + 17, setting, weight="bold"),
        _text(15, y + 37, meaning),
        *_bar(FIRST_HOUR, origin - LOAD_DELAY, y, KNOWN, "load is known"),
        *_bar(origin - LOAD_DELAY, origin, y, UNKNOWN, "delay"),
        *_bar(first_forecast, LAST_HOUR, y, FORECAST, "load is forecast"),
        *_bar(FIRST_HOUR, origin, weather_y, KNOWN, "observed weather"),
        *_bar(origin, LAST_HOUR, weather_y, EXPECTED, "weather forecast"),
        _upright(origin, y - 8, weather_y + BAR_HEIGHT + 6, INK, 3),
        _text(_x(origin) + 6, y - 9, f"origin, {origin % 24:02d}:00", weight="bold"),
    ]


def _x(hour: float) -> float:
    return round(LEFT + (RIGHT - LEFT) * (hour - FIRST_HOUR) / (LAST_HOUR - FIRST_HOUR), 1)


def _bar(start: int, end: int, y: float, colour: str, label: str) -> list[str]:
    width = round(_x(end) - _x(start), 1)
    return [
        f'<rect x="{_x(start)}" y="{y}" width="{width}" height="{BAR_HEIGHT}" fill="{colour}"/>',
        _text(_x((start + end) / 2), y + 17, label, "middle", size=12),
    ]


def _upright(hour: int, top: float, bottom: float, colour: str, width: int) -> str:
    return f'<path d="M{_x(hour)} {top}V{bottom}" stroke="{colour}" stroke-width="{width}"/>'


def _text(
    x: float, y: float, words: str, anchor: str = "start", weight: str = "normal", size: int = 14
) -> str:
    style = f'text-anchor="{anchor}" font-weight="{weight}" font-size="{size}"'
    return f'<text x="{x}" y="{y}" {style}>{escape(words)}</text>'
