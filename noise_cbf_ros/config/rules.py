"""Make the Rules of a list of `limits`, and refuse one that contradicts itself."""

from typing import get_args

from noise_cbf_ros.config.sections import Section
from noise_cbf_ros.core.budget.rules import DAY, PENALTIES, Metric, Rule
from noise_cbf_ros.reading.report import Report

_METRICS: tuple[Metric, ...] = get_args(Metric)


def read_rules(section: Section, label: str, report: Report) -> tuple[Rule, ...]:
    """Return, in order, the `limits` of the section or entry that messages call `label`."""
    entries = section.get("limits", [])
    rules = tuple(_rule(entry, f"{label}.limits[{index}]", report) for index, entry in enumerate(entries))
    first: dict[Rule, int] = {}
    for index, rule in enumerate(rules):
        if (other := first.setdefault(rule.shape, index)) != index:
            report.warn(
                f"{label}.limits[{index}] limits the same sound as {label}.limits[{other}], so only the "
                "stricter matters; are the hours of one missing?"
            )
    return rules


def _rule(entry: Section, key: str, report: Report) -> Rule:
    metrics = [metric for metric in _METRICS if metric in entry]
    if not metrics:
        raise report.error(key, f"has no level; add one of {', '.join(_METRICS)}")
    if len(metrics) > 1:
        raise report.error(key, f"has {' and '.join(metrics)}; write a rule for each")
    metric, hours = metrics[0], [name for name in ("from", "to") if name in entry]
    if "window" in entry and metric != "laeq_db":
        raise report.error(f"{key}.window", f"goes with laeq_db only, not with {metric}; remove it")
    if hours and metric in PENALTIES:
        problem = f"does not go with {metric}, which weights the whole day; remove the hours, or use laeq_db"
        raise report.error(f"{key}.{hours[0]}", problem)
    if len(hours) == 1:
        missing = "to" if hours == ["from"] else "from"
        raise report.error(
            f"{key}.{missing}", f"is missing, and `{hours[0]}` needs it; write both, or neither"
        )
    rule = Rule(
        metric, entry[metric], entry.get("from", 0) % DAY, entry.get("to", 0) % DAY, entry.get("window")
    )
    length = (rule.end - rule.start) % DAY
    if rule.window and 0 < length < rule.window:
        report.warn(
            f"{key}.window is {rule.window:g} s, longer than the rule's hours, so their average may exceed "
            "the level; leave the window out to average over the hours"
        )
    return rule
