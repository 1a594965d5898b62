"""Rules that take the label with the best index."""

from collections.abc import Mapping


def best_first(indices: Mapping[str, str], beats: str, unavailable: Mapping[str, str]) -> list[str]:
    """Clauses for the first label whose index `beats` ("<=" or ">=") those of all later, available labels.

    Indices stay expressions, so that the rule follows a change of parameters.
    """
    labels, clauses = list(indices), []
    for place, label in enumerate(labels, 1):
        tests = []
        for rival in labels[place:]:
            test = f"{indices[label]} {beats} {indices[rival]}"
            tests.append(f"({test} or {unavailable[rival]})" if rival in unavailable else test)
        clauses.append(f"{label} if {' and '.join(tests)}" if tests else label)
    return clauses
