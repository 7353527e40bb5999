"""The built-in metrics."""

from manna_core import Family, Metric, Registry, hookimpl
from manna_metrics import (
    efx_ratio,
    envy,
    inequality,
    mms_ratio,
    nash,
    power_mean,
    ratio,
    satisfied,
    welfare,
)


@hookimpl
def manna_metrics() -> list[Metric]:
    return [
        welfare.utilitarian,
        welfare.egalitarian,
        welfare.item_egalitarian,
        nash.nash,
        nash.disutility_nash,
        nash.nash_mean,
        nash.disutility_nash_mean,
        envy.max_envy,
        envy.envious_pairs,
        envy.subsidy,
        inequality.gini,
        mms_ratio.mms_ratio,
        efx_ratio.efx_ratio,
    ]


@hookimpl
def manna_resolve_metric(name: str, registry: Registry) -> Metric | None:
    return (
        ratio.resolve(name, registry)
        or satisfied.resolve(name, registry)
        or power_mean.resolve(name)
    )


@hookimpl
def manna_families() -> list[Family]:
    return [power_mean.FAMILY, ratio.FAMILY, satisfied.FAMILY]
