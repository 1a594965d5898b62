"""The answers on stations, in plain words."""

from policies.allocation import Arrangement
from policies.allocation.allocation import Allocation
from policies.overload import Admission
from policies.staffing import Staffing
from queues.stations.evaluation import Evaluation
from sojourn.present.page import Grid, duration, number, percent, rate
from sojourn.present.stations.allocation import loss_rate
from sojourn.present.stations.evaluation import servers
from sojourn.report.words import Brief
from sojourn.report.words.inputs import station_assumptions, station_inputs, times

TERMS = (
    "A server is whoever or whatever does the work: an agent, a van, a machine.",
    "The offered load is the number of servers that all the work would keep busy.",
    "Occupancy is the share of their time that they work.",
    "The service level is the share of customers whose service starts in time.",
)


def admission(result: Admission) -> Brief:
    loosest, saving = result.curve_thresholds[-1], ""
    if loosest > result.threshold and result.goodput_curve[-1] < 0.999 * result.goodput:
        kept = percent(round(result.goodput_curve[-1] / result.goodput, 4))
        saving = f"Letting in up to {loosest:,} would finish only {kept} as much work in time."
    speeds = [rate(each, result.units) for each in result.service_rates or ()]
    given = [
        ["servers", f"{result.station.servers or 1:,}"],
        ["deadline", times(result.deadline, result.units)],
        ["service rate with 1, 2, ... present", ", ".join(speeds[:20] + ["..."] * (len(speeds) > 20))],
        ["discount rate", rate(result.discount_rate, result.units) if result.discount_rate else ""],
    ]
    return Brief(
        question="When should new work be turned away?",
        saving=saving,
        figures=[
            ("limit on the number present", f"{result.threshold:,}"),
            ("finished in time", rate(result.goodput, result.units)),
            ("of arrivals turned away", percent(result.rejection_probability)),
        ],
        terms=["The threshold is the limit on the number waiting or in service. Goodput is work finished in time."],
        method="Different limits were tried on the same customers, and the best kept."
        if result.customers
        else "For each limit, the chance of finishing in time was worked out for every place in the queue.",
        inputs=[Grid([*station_inputs({"": result.station}).rows, *(row for row in given if row[1])])],
        assumptions=[
            next(station_assumptions([result.station], result.method == "replay")),
            "Work is served in order of arrival.",
            "Work that finishes after its deadline is worth nothing, but still takes up a server.",
            "Work that is turned away does not come back.",
        ],
    )


def evaluation(result: Evaluation) -> Brief:
    return Brief(
        question="How well does this queue serve its customers?",
        figures=_service(result),
        terms=TERMS,
        assumptions=_assumed(result),
        inputs=[station_inputs({"": result.station})],
    )


def staffing(result: Staffing) -> Brief:
    line, prices = result.evaluation, result.prices
    figures, inputs = [("servers", f"{result.servers:,}")], station_inputs({"": line.station})
    if result.target.shrinkage:
        figures.append(("to schedule, allowing for absence", f"{result.scheduled:,.1f}"))
    if prices:
        figures.append(("total cost", rate(result.cost, line.units, prices.server)))
        costs = [["a server costs", rate(prices.server, line.units, prices.server)]]
        inputs = Grid([*inputs.rows, *costs, ["a lost customer costs", number(prices.lost_customer)]])
    return Brief(
        question="How many servers are needed?",
        saving=" ".join(filter(None, (_one_off(result, -1), _one_off(result, 1)))),
        figures=[*figures, *_service(line)][:4],
        terms=TERMS,
        method="The service that customers get was worked out for different numbers of servers.",
        assumptions=_assumed(line),
        inputs=[inputs],
    )


def _one_off(result: Staffing, step: int) -> str:
    """What one server more or fewer would do."""
    if (other := result.neighbours.get(result.servers + step)) is None:
        return ""
    line, start = other.evaluation, f"With {servers(other.servers)},"
    if other.meets_target and result.prices and other.cost is not None and result.cost is not None:
        return f"{start} it costs {rate(other.cost - result.cost, line.units, result.prices.server)} more."
    for limit in result.target.limits:
        if (value := getattr(line, limit.figure)) is not None and not limit.allows(value):
            missed = {
                "service_level": f"only {percent(value)} would start in time",
                "max_loss": f"{percent(value)} would be lost",
                "max_mean_wait": f"the average wait would be {duration(value, line.units)}",
                "max_occupancy": f"the occupancy would be {percent(value)}",
            }
            return f"{start} {missed[limit.key]}."
    return ""


def allocation(result: Allocation) -> Brief:
    stations = {name: line.station for name, line in result.stations.items()}
    figures = [("servers placed", f"{result.servers:,}"), ("cost of lost customers", loss_rate(result.cost, result))]
    if result.proportional and result.saving:
        figures.append(("saved against a split by workload", percent(result.saving / result.proportional.cost)))
    return Brief(
        question="Where should the servers go?",
        figures=figures,
        terms=TERMS[:3],
        method="Each station's losses were worked out for different numbers of servers, and the cheapest split kept.",
        assumptions=[*station_assumptions(list(stations.values())), "Stations share neither servers nor customers."],
        inputs=[station_inputs(stations)],
    )


def arrangements(result: Arrangement) -> dict[str, Evaluation]:
    lines = {"as given": result.given, "fastest first": result.reordered, "best split": result.resplit}
    return {name: line for name, line in lines.items() if line}


def arrangement(result: Arrangement) -> Brief:
    lines = arrangements(result).items()
    return Brief(
        question="How should unequal servers be arranged?",
        figures=[(f"find all busy: {k}", percent(v.wait_probability or v.loss_probability)) for k, v in lines],
        terms=TERMS[:3:2],
        assumptions=_assumed(result.given),
        inputs=[station_inputs({"": result.given.station})],
    )


def _assumed(result: Evaluation) -> list[str]:
    return list(station_assumptions([result.station], result.method == "replay"))


def _service(line: Evaluation) -> list[tuple[str, str]]:
    figures = [
        (f"start within {duration(line.station.within, line.units)}", percent(line.service_level)),
        ("of customers lost", percent(line.loss_probability or None)),
        ("average wait", duration(line.mean_wait_served, line.units)),
        ("of the servers' time in use", percent(line.occupancy)),
    ]
    return [(label, value) for label, value in figures if value != "-"]
