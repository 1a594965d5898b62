"""The answers on logs and tables, in plain words."""

from queues.fitting.fit import Fit
from sojourn.plans.result import Plan
from sojourn.present.page import Grid, duration, number, percent, rate
from sojourn.report.words import Brief
from sojourn.report.words.inputs import station_inputs
from sojourn.report.words.stations import TERMS


def fit(result: Fit) -> Brief:
    figures = [("customers", f"{len(result.log):,}")]
    if result.arrivals:
        figures.append(("arrivals, on average", rate(result.arrivals.rate, units=True)))
    if result.service:
        figures.append(("average service", duration(result.service.mean, units=True)))
    if result.abandoned:
        figures.append(("gave up waiting", percent(result.abandoned / len(result.log))))
    assumptions = ["The rows kept are typical of the days to be planned for."]
    if result.patience:
        assumptions.append("Those who were served had, for all we know, the same patience as those who gave up.")
    return Brief(
        question="What does the log say about the customers?",
        figures=figures,
        terms=[
            "A lower BIC is a better fit. The scv measures spread: 0 if all times are alike, 1 if purely random.",
            "Poisson arrivals come at random and independently, as staffing formulas suppose.",
        ],
        method="Several standard shapes of distribution were tried against the log, and the best was kept.",
        assumptions=assumptions,
        inputs=[f"{result.rows:,} rows of {result.log.name}."],
    )


def plan(result: Plan) -> Brief:
    levels, demand, saving = result.levels, result.demand, ""
    figures = [("server hours", f"{result.server_hours:,.1f}"), ("servers at the peak", f"{result.peak_servers:,}")]
    if levels.target.shrinkage:
        figures.append(("hours to schedule, allowing for absence", f"{result.scheduled_hours:,.1f}"))
    if result.cost is not None:
        figures.append(("total cost", number(result.cost)))
    if result.trial and levels.target.limits:
        figures.append(("intervals miss the target when simulated", f"{int(result.trial.missed.sum()):,}"))
    flat = result.peak_servers * float(demand.length[demand.volume > 0].sum()) / 3600
    if not demand.queue.any() and flat > 1.001 * result.server_hours:
        share = percent(1 - result.server_hours / flat)
        saving = f"That is {share} fewer hours than keeping the peak number at work whenever customers come."
    volume = [["intervals", f"{result.intervals:,}"], ["customers expected", f"{demand.volume.sum():,.0f}"]]
    return Brief(
        question="How many servers are needed, and when?",
        saving=saving,
        figures=figures,
        terms=TERMS[:3:2],
        assumptions=[
            "The volumes and handling times in the table come true.",
            "Within an interval, customers arrive at random at a steady rate, and are served in order.",
            "Those whose patience runs out are lost." if levels.station.patience else "Nobody gives up waiting.",
            "The number of servers can change at every interval. Fitting shifts to the plan may take more hours.",
        ],
        inputs=[Grid([*station_inputs({"": levels.station}).rows, *volume])],
    )
