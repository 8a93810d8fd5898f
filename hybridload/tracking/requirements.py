"""The libraries that a registered model needs."""

import re
import tomllib
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import hybridload
from hybridload.config import Experiment
from hybridload.config.addresses import Address
from hybridload.config.loading import PRESETS
from hybridload.config.run_dates import dated, local_now, run_dates
from hybridload.connectors.expansion import expand
from hybridload.errors import InputError
from hybridload.models import registry
from hybridload.models.own import trained, user_code

_EXTRA_OF_SCHEME = {"s3": "s3", "s3a": "s3", "postgres": "postgres", "postgresql": "postgres"}


def requirements(experiment: Experiment) -> list[str]:
    """At the installed versions: hybridload's, the extras in use, and what the user's own models import."""
    pinned = []
    for line in _declared(_extras_used(experiment)):
        with_extras = re.split(r"[<>=!~; ]", line)[0]
        try:
            pinned.append(f"{with_extras}=={metadata.version(with_extras.partition('[')[0])}")
        except metadata.PackageNotFoundError:  # it is for another platform, or another machine
            pinned.append(line)
    for label, settings in registry.own_models(experiment).items():
        if not settings.file and not trained.kind_of(settings):
            named = set(map(_package, pinned))
            pinned += [line for line in user_code.libraries(label, settings) if _package(line) not in named]
    return pinned


def _package(requirement: str) -> str:
    """Its package's name, spelled as indexes compare them."""
    return re.sub(r"[_.]", "-", re.split(r"[\[<>=!~; ]", requirement)[0]).lower()


def _extras_used(experiment: Experiment) -> list[str]:
    sources = [experiment.data, experiment.weather_archive, *experiment.schedule.forecast_weather]
    sources += [own.file for own in experiment.custom.values()]
    sources += [destination.url for destination in experiment.deliver]
    dates = run_dates(experiment, local_now(experiment).date())
    schemes = [_scheme(dated(source, dates)) for source in sources if isinstance(source, Address)]
    extras = {_EXTRA_OF_SCHEME[scheme] for scheme in schemes if scheme in _EXTRA_OF_SCHEME}
    if any(trained.kind_of(own) is trained.CHRONOS for own in experiment.custom.values()):
        extras.add("chronos")
    return sorted(extras)


def _scheme(address: Address) -> str:
    """Without any driver's name. A variable may hold the whole address, and need not be set here."""
    url = address.url
    with suppress(InputError):
        url = expand(address).url
    return re.split(r"[+:]", url)[0].lower()


def _declared(extras: list[str]) -> list[str]:
    project_file = Path(hybridload.__file__).parents[1] / "pyproject.toml"
    is_checkout = PRESETS.parent != Path(hybridload.__file__).parent and project_file.is_file()
    if is_checkout:  # which need not be installed
        project = tomllib.loads(project_file.read_text(encoding="utf-8"))["project"]
        optional = [line for extra in extras for line in project["optional-dependencies"][extra]]
        return [*project["dependencies"], *optional]
    declared = []
    for line in metadata.requires("hybridload") or ():
        extra = re.search(r"""extra == ['"](.+?)['"]""", line)
        if extra is None:
            declared.append(line)
        elif extra[1] in extras:
            declared.append(line.partition(";")[0])
    return declared
