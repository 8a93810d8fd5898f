"""A model whose forecast shows which temperature it was given."""


class Thermometer:
    def fit(self, view):
        pass

    def predict(self, view):
        return 1000 + view.temperature[view.target : view.target + view.horizon]
