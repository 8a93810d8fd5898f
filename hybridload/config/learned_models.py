"""Settings of the models beyond the paper."""

from hybridload.config.section import Section


class AdaptiveSettings(Section):
    pass


class GbmSettings(Section):
    pass


class EnsembleSettings(Section):
    pass


class QuantileSettings(Section):
    levels: tuple[float, ...] = ()
