"""The answers on a control model, in plain words."""

from contextlib import suppress
from dataclasses import replace
from weakref import WeakKeyDictionary

from mdp import monitor
from mdp.errors import ConvergenceError, InputError
from policies.control.comparing.compare import compare
from policies.control.comparing.comparison import OPTIMAL, Comparison
from policies.control.comparing.sensitivity import Sensitivity
from policies.control.comparing.tune import Tuning
from policies.control.solve import Solution
from queues.language.model import Model
from sojourn.present.control.comparison import page, ranked
from sojourn.present.control.solution import cost_phrase
from sojourn.present.page import Grid, number, percent
from sojourn.report.words import Brief
from sojourn.report.words.inputs import model_assumptions, model_inputs

MOST_STATES_COMPARED = 100_000
_SEARCHED = (
    "A policy says what to do in each situation, or state, that the system can be in. The best one was computed from "
    "the description below, weighing what each choice costs now against what it leads to later."
)
_GAP = "A rule's gap is how much more it costs than the best."
_compared: WeakKeyDictionary[Solution, Comparison | None] = WeakKeyDictionary()


def beside_rules(result: Solution) -> Comparison | None:
    """The optimum beside the model's own rules, if it has some that can be evaluated, and is small."""
    if result not in _compared:
        found = None
        if result.model.policies and result.states <= MOST_STATES_COMPARED and result._run.compiled.policy is None:
            with suppress(InputError, ConvergenceError), monitor.quiet():
                found = compare(result.model)
        _compared[result] = found
    return _compared[result]


def cost_label(model: Model) -> str:
    if model.checked.horizon or model.checked.discount_rate:
        return "cost in all"
    return f"cost per {(model.time_unit or 'unit of time')[:16]}"


def solution(result: Solution) -> Brief:
    means = [(f"average {name}", number(mean)) for name, mean in result.measures.items() if mean is not None]
    figures = [(cost_label(result.model), number(result.cost)), *means[:3]]
    said = _brief(result.model, "What is the best way to run this system?", _SEARCHED, figures)
    rates = [[name.replace(".", ": ", 1), number(rate)] for name, rate in result.event_rates.items() if rate > 1e-9]
    tables = [Grid([["what happens", f"times per {result.model.time_unit or 'unit of time'}"], *rates])] * bool(rates)
    if rules := beside_rules(result):
        against = comparison(rules)
        tables = [part for part in page(rules).body if isinstance(part, Grid) and not part.is_rule] + tables
        said = replace(said, saving=against.saving, figures=against.figures, terms=against.terms)
    return replace(said, tables=tables)


def comparison(result: Comparison) -> Brief:
    model, sound = result.model, [each for each in ranked(result) if each[1].cost is not None]
    sound = sorted((each for each in sound if each[1].feasible is not False), key=lambda each: each[0] != OPTIMAL)
    figures, saving = [(cost_label(model), number(line.cost)) for _, line in sound[:1]], ""
    for place, (name, line) in enumerate(sound[1:3]):
        cost, least = line.cost or 0.0, sound[0][1].cost or 0.0
        about = "about " * (result.method == "simulation")
        unclear = any(
            {each.cheaper, each.dearer} == {sound[0][0], name} and not each.clear for each in result.differences
        )
        if unclear or cost - least <= 1e-6 * abs(least):
            saving = saving or f"The rule {name} does {about}as well."
            continue
        share = percent((cost - least) / cost) if least >= 0 else None
        figures.append((f"saved against {name}", share or number(cost - least)))
        if not place:
            rival = "the next best rule," if len(sound) > 2 else "the rule"
            saving = f"It saves {about}{cost_phrase(cost - least, model)} against {rival} {name}."
    if len(sound) == 1 < len(result.policies):
        saving = "Every other rule lets the queue grow without end, or breaks a limit."
    method = _SEARCHED if OPTIMAL in result.policies else ""
    return replace(_brief(model, "Which rule is best, and by how much?", method, figures), saving=saving, terms=[_GAP])


def tuning(result: Tuning) -> Brief:
    model = result.comparison.model
    figures = [(f"best {name}", f"{value:,}") for name, value in result.values.items()]
    figures.append((cost_label(model), number(result.cost)))
    if (optimal := result.cost - result.gap) > 0:
        figures.append(("above the best policy of any form", percent(round(result.gap / optimal, 6))))
    method = "The rule was tried with every value in the ranges given, and the cheapest was kept."
    return _brief(model, "What is the best setting for this rule?", method, figures)


def sensitivity(result: Sensitivity) -> Brief:
    gaps = [each.gap for each in result.deviations if each.gap is not None]
    figures = [("error supposed in each estimate", f"±{result.change:.0%}")]
    if len(gaps) == len(result.deviations):
        figures.append((f"avoidable {cost_label(result.model)}, at worst", number(max(gaps), 3)))
    method = (
        "Each estimate in turn was made lower and higher, and the policy was set against the best one for that case."
    )
    said = _brief(result.model, "What if the estimates are wrong?", method, figures)
    return replace(said, terms=["The gap is the cost with the policy kept, less the cost when it is solved again."])


def _brief(model: Model, question: str, method: str, figures: list[tuple[str, str]]) -> Brief:
    assumptions, inputs = list(model_assumptions(model)), list(model_inputs(model))
    return Brief(question=question, figures=figures, method=method, assumptions=assumptions, inputs=inputs)
