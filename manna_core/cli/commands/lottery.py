from typing import Annotated

from manna_core.cli.options import Axioms, Maximize, Metrics, Minimize, Required, Seed, TimeLimit
from manna_core.cli.output import Output
from manna_core.cli.parameters import Option
from manna_core.cli.progress import tell
from manna_core.cli.reading import File, Reading, source_name
from manna_core.cli.status import Status
from manna_core.engine.allocate import default_rule
from manna_core.engine.audit.audit import audit
from manna_core.engine.audit.criteria import chosen_criteria
from manna_core.engine.lottery.capped import as_cap, require_within_reach
from manna_core.engine.lottery.lottery import lottery
from manna_core.model.errors import InfeasibleError, UndecidedError
from manna_core.model.lottery import Lottery
from manna_core.registry import current_registry
from manna_core.reports.pages.lottery import lottery_page, no_lottery_page, public_page
from manna_core.runtime.clock import deadline, time_left
from manna_core.solvers.feasible_sets.choice import require_feasible

_SEARCH_SHARE = 0.8  # of the time; the rest is for checking what was found

GROUP = "Divide"
EXAMPLE = "manna lottery household.csv -o lottery.json"


def command(
    file: File,
    *,
    rule: Annotated[
        str | None,
        Option("--rule", "R", "The rule whose lottery to give. Leave it out and Manna chooses."),
    ] = None,
    require: Required = None,
    maximize: Maximize = None,
    minimize: Minimize = None,
    max_chance: Annotated[
        str | None, Option("--max-chance", "P", "Nobody is likelier than this to get any one item.")
    ] = None,
    public: Annotated[
        bool, Option("--public", help="Leave out the utilities and limits, for publishing.")
    ] = False,
    axioms: Axioms = None,
    metrics: Metrics = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    reading: Reading,
    output: Output,
) -> Status:
    """Give everyone fair chances, and say what holds before and after the draw."""
    output.check(file, *reading.tables, hands_out=True)
    registry, status = current_registry(), Status.DONE
    instance = reading.instance(file, time_limit)
    goals = [goal for goal in (maximize, minimize) if goal]
    if rule is None and not (require or goals):
        rule = default_rule(registry, "lottery").name
    shown = [*(require or ()), *(axioms or ())], [*goals, *(metrics or ())]
    asked = chosen_criteria(*shown, registry, instance)
    with deadline(time_limit):
        # Limits that nothing meets are bad input, and no answer to what was required.
        require_feasible(instance)
        if max_chance is not None:
            require_within_reach(instance, as_cap(max_chance))
        try:
            found = lottery(
                instance,
                rule,
                require=require or (),
                maximize=maximize,
                minimize=minimize,
                max_chance=max_chance,
                seed=seed,
                time_limit=time_left() * _SEARCH_SHARE,
            )
        except InfeasibleError as error:
            if rule is not None:
                raise
            output.write(no_lottery_page(str(error)), instance.notes)
            return Status.NO
        except UndecidedError as error:
            if rule is not None or not isinstance(best := error.allocation, Lottery):
                raise
            found = Lottery(
                instance, best.outcomes, method="the best so far, of a search cut short"
            )
            tell(f"{error} This lottery meets the requirements, but a better one may exist.")
            status = Status.UNDECIDED
        report = audit(
            instance,
            found,
            also=asked.named,
            metrics=asked.metrics,
            rule=rule,
            time_limit=time_limit,
        )
    if public:
        for note in (*instance.notes, *report.errors):
            tell(f"Note: {note}")
        output.write(public_page(found, report.rule))
    else:
        page = lottery_page(report, source_name(file), reading.words, with_advice=True)
        output.write(page, instance.notes)
    return Status.FAILED if report.errors else status
