"""What `compare` returns: the runs, and their statistics."""

from __future__ import annotations

import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, get_args

from attrs import asdict, field, frozen

from manna_core.engine.compare.intervals import CONFIDENCE, Interval, of_mean, of_median, of_rate
from manna_core.engine.compare.runs import Outcome, Run
from manna_core.model.display import Displayed
from manna_core.model.documents import QUOTA_SCHEMA, SCHEMA, jsonable
from manna_core.model.frames import frame
from manna_core.model.numbers import Exact, ratio
from manna_core.model.roots import Root, Value

SIZES = ("agents", "items")
# Of a mean of roots, which has no exact form. The spare digits absorb the rounding of each.
_WORKING_DIGITS, _SHOWN_DIGITS = 30, 12


@frozen
class Rate:
    """How often an axiom held. Undecided and undefined cases count neither way."""

    holds: int
    fails: int
    undecided: int
    undefined: int = 0

    @property
    def rate(self) -> Exact | None:
        return ratio(self.holds, self.holds + self.fails) if self.holds + self.fails else None

    @property
    def interval(self) -> Interval | None:
        return of_rate(self.holds, self.fails)

    def to_dict(self) -> dict[str, Any]:
        interval = self.interval and list(self.interval)
        counts = asdict(self, filter=lambda key, count: count or key.name != "undefined")
        return {**counts, "rate": jsonable(self.rate), "interval": interval}


@frozen(kw_only=True)
class Spread:
    """A metric over the runs in which it has a value. The median is the lower of two."""

    count: int
    undefined: int
    undecided: int
    min: Value | None = None
    median: Value | None = None
    mean: Exact | None = None
    max: Value | None = None
    mean_is_exact: bool = True
    """A mean of irrational roots is rounded to 12 digits."""
    interval: Interval | None = None
    """For the mean."""

    def to_dict(self) -> dict[str, Any]:
        facts = asdict(self, recurse=False, filter=lambda key, _: key.name != "interval")
        return facts | {key: jsonable(facts[key]) for key in ("min", "median", "mean", "max")}


@frozen(kw_only=True)
class RuleSummary:
    rule: str
    outcomes: Mapping[str, int]
    """How many runs were `done`, outside the `domain`, out of `time`, or ended in an `error`.

    If the quotas of some instances cannot be met, `infeasible` counts those.
    """
    axioms: Mapping[str, Rate]
    metrics: Mapping[str, Spread]
    seconds: Mapping[str, float | None]
    """The `median`, `mean`, `max` and `total` time of the runs that were done."""
    seconds_interval: Interval | None = None
    """For the median."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "rule": self.rule,
            "outcomes": dict(self.outcomes),
            "axioms": {name: rate.to_dict() for name, rate in self.axioms.items()},
            "metrics": {name: spread.to_dict() for name, spread in self.metrics.items()},
            "seconds": dict(self.seconds),
            "intervals": {
                "metrics": {
                    name: s.interval and list(s.interval) for name, s in self.metrics.items()
                },
                "seconds": self.seconds_interval and list(self.seconds_interval),
            },
        }


@frozen(kw_only=True, slots=False, repr=False)
class Comparison(Displayed):
    """Several rules on the same instances."""

    rules: tuple[str, ...]
    axioms: tuple[str, ...]
    metrics: tuple[str, ...]
    count: int
    """The number of instances."""
    generated: Mapping[str, Any] | None
    """The `agents`, `items`, `domain`, `model`, `parameters` and `seed`, unless they were given."""
    runs: tuple[Run, ...]
    points: tuple[Comparison, ...] = ()
    """In a sweep, a comparison for each setting. `generated` then lists the swept values."""
    at: Mapping[str, Exact | str] = field(factory=dict)
    """The swept values that this point stands for."""
    seed: int | None = None
    """None if no rule is random."""
    has_quotas: bool = False
    """Whether an instance has quotas or entitlements."""

    @property
    def complete(self) -> bool:
        """False if the time limit struck before every rule had met every instance."""
        return len(self.runs) == self.count * len(self.rules)

    @cached_property
    def results(self) -> Mapping[str, RuleSummary]:
        """The statistics, by rule."""
        return {rule: self._summary(rule) for rule in self.rules}

    def to_dict(self) -> dict[str, Any]:
        return {
            "schema": QUOTA_SCHEMA if self.has_quotas else SCHEMA,
            "count": self.count,
            "generated": self.generated and dict(self.generated),
            "seed": self.seed,
            "complete": self.complete,
            "confidence": CONFIDENCE,
            "results": [summary.to_dict() for summary in self.results.values()],
            "points": [
                {
                    "at": {k: v if k in SIZES else jsonable(v) for k, v in point.at.items()},
                    "count": point.count,
                    "results": [summary.to_dict() for summary in point.results.values()],
                }
                for point in self.points
            ],
            "errors": list(dict.fromkeys(run.note for run in self.runs if run.failed)),
        }

    def to_frame(self, *, exact: bool = False) -> Any:
        """A pandas frame with a row a run, and a column for each axiom, metric and swept value.

        Numbers are floats unless `exact`. One that is undefined or undecided is missing.
        """
        settings = {run.instance: point.at for point in self.points for run in point.runs}
        swept = [name for point in self.points[:1] for name in point.at if name not in SIZES]
        header = ["instance", *SIZES, *swept, "rule", "outcome", "seconds"]
        rows = (
            [
                *(run.instance, run.n_agents, run.n_items),
                *(settings[run.instance][name] for name in swept),
                *(run.rule, run.outcome, run.seconds),
                *map(run.axioms.get, self.axioms),
                *map(run.metrics.get, self.metrics),
                *(run.seed, run.note),
            ]
            for run in self.runs
        )
        return frame([*header, *self.axioms, *self.metrics, "seed", "note"], rows, exact=exact)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.rules)} in {len(self.runs):,} runs>"

    def _summary(self, rule: str) -> RuleSummary:
        runs = [run for run in self.runs if run.rule == rule]
        done = [run for run in runs if run.outcome == "done"]
        outcomes = Counter(run.outcome for run in runs)
        rates = {}
        for axiom in self.axioms:
            seen = Counter(run.axioms[axiom] for run in done)
            rates[axiom] = Rate(seen["holds"], seen["fails"], seen["unknown"], seen["undefined"])
        times = [run.seconds or 0.0 for run in done]
        measures = {"median": statistics.median, "mean": statistics.fmean, "max": max, "total": sum}
        return RuleSummary(
            rule=rule,
            outcomes={
                o: outcomes[o] for o in get_args(Outcome) if outcomes[o] or o != "infeasible"
            },
            axioms=rates,
            metrics={metric: _spread(metric, done) for metric in self.metrics},
            seconds={key: round(of(times), 6) if times else None for key, of in measures.items()},  # type: ignore[operator]
            seconds_interval=of_median(times),
        )


def _spread(metric: str, runs: Sequence[Run]) -> Spread:
    known = [run.metrics[metric] for run in runs if metric in run.metrics]
    values = sorted(v.simplified() if isinstance(v, Root) else v for v in known if v is not None)
    undefined, undecided = len(known) - len(values), len(runs) - len(known)
    if not values:
        return Spread(count=0, undefined=undefined, undecided=undecided)
    exact = not any(isinstance(value, Root) for value in values)
    mean = ratio(sum(map(_rational, values)), len(values))
    return Spread(
        count=len(values),
        undefined=undefined,
        undecided=undecided,
        min=values[0],
        median=values[(len(values) - 1) // 2],
        mean=mean if exact else Fraction(approximately(mean, _SHOWN_DIGITS)),
        max=values[-1],
        mean_is_exact=exact,
        interval=of_mean(values),
    )


def _rational(value: Value) -> Exact:
    return Fraction(approximately(value, _WORKING_DIGITS)) if isinstance(value, Root) else value


def approximately(value: Value, digits: int) -> Decimal:
    context = Context(prec=digits, Emax=MAX_EMAX, Emin=MIN_EMIN)
    if isinstance(value, Root):
        return context.power(approximately(value.radicand, digits), context.divide(1, value.degree))
    return context.divide(value.numerator, value.denominator)
