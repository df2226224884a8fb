"""`curve_fit_many` beside a loop of SciPy's `curve_fit`, and how its time grows with curves and processes."""

from .workloads.many_curves import BATCHES

_CURVES, _LOOPED = 10_000, 200


class ManyCurves:
    params = (list(BATCHES),)
    param_names = ("batch",)

    def setup(self, batch: str) -> None:
        self.curves, self.mostly_background = (BATCHES[batch].draw(_CURVES, share) for share in (0.0, 0.8))

    def time_10000_curves(self, batch: str) -> None:
        BATCHES[batch].fit(self.curves)

    def time_10000_curves_mostly_background(self, batch: str) -> None:
        BATCHES[batch].fit(self.mostly_background)

    def time_200_curves_in_scipy(self, batch: str) -> None:
        BATCHES[batch].loop(self.curves[:_LOOPED])

    def track_lost(self, batch: str) -> int:
        return BATCHES[batch].lost(self.curves[:_LOOPED])

    track_lost.unit = "curves"

    def track_model_share(self, batch: str) -> float:
        return BATCHES[batch].model_share(self.curves)

    track_model_share.unit = "share"


class ManyCurvesScaling:
    params = ([10**4, 10**5, 10**6], [1, 2])
    param_names = ("curves", "processes")
    timeout = 300

    def setup(self, curves: int, processes: int) -> None:
        self.curves = BATCHES["relaxation"].draw(curves)

    def time_fit(self, curves: int, processes: int) -> None:
        BATCHES["relaxation"].fit(self.curves, workers=processes)
