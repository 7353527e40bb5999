"""The built-in metrics."""

from manna_core import Metric, hookimpl
from manna_metrics import envy, nash, welfare


@hookimpl
def manna_metrics() -> list[Metric]:
    return [
        welfare.utilitarian,
        welfare.egalitarian,
        nash.nash,
        nash.disutility_nash,
        nash.nash_mean,
        nash.disutility_nash_mean,
        envy.max_envy,
        envy.subsidy,
    ]
