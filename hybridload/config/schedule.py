"""Settings of scheduled runs."""

from hybridload.config.section import Section


class ScheduleSettings(Section):
    pass
