"""Settings of the models that users bring."""

from hybridload.config.section import Section


class CustomModel(Section):
    use: str
