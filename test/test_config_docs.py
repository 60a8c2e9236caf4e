"""The manual's keys, limits and example are those of the code.

Run this file to rewrite the tables of keys in docs/configuration.md.
"""

import re
from pathlib import Path

from test_config_files import load_text

from noise_cbf_ros.config.schema import KEYS
from noise_cbf_ros.reading import limits

PAGE = Path(__file__).parents[1] / "docs" / "configuration.md"
TABLE = re.compile(r"^(\| Key \| Default .*\n.*\n)(?:\|.*\n)*", re.MULTILINE)
TABLES = ("map", "noise", "rules", "own limits", "filter", "drone", "flight", "sim", "fleet")


def row(name, key):
    default = f"{key.default:g}" if isinstance(key.default, float) else key.default or ""
    kernel = f" {key.kernel.capitalize()} kernel only." if key.kernel else ""
    cells = [
        f"`{name}`",
        "required" if key.required else default,
        key.unit,
        key.allowed,
        key.description + kernel,
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def table_of(name):
    if name.startswith("noise.limits"):
        return "rules"
    own = name.startswith("noise.classes") or name.endswith((".limits", ".inherit", "].limit", "].limit_db"))
    return "own limits" if own else name.partition(".")[0]


def with_current_tables(page):
    tables = dict.fromkeys(TABLES, "")
    for name, key in KEYS.items():
        tables[table_of(name)] += row(name, key) + "\n"
    rows = iter(tables.values())
    page, count = TABLE.subn(lambda match: match[1] + next(rows), page)
    assert count == len(TABLES)
    return page


def test_page_has_a_row_for_every_key_and_no_other():
    page = PAGE.read_text("utf-8")
    assert page == with_current_tables(page)


def test_page_states_every_limit():
    table = PAGE.read_text("utf-8").partition("## Limits")[2]
    scale = {"MB": 1e6, "km": 1e3}
    cells = re.findall(r"\| ([\d,]+) ?(\w*) \|$", table, re.MULTILINE)
    stated = [int(number.replace(",", "")) * scale.get(unit, 1) for number, unit in cells]
    assert stated == [value for name, value in vars(limits).items() if name.isupper() and name != "MEGABYTE"]


def test_example_on_the_page_loads_without_a_warning(tmp_path):
    example = re.search(r"```yaml\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)[1]
    assert load_text(tmp_path, example).warnings == ()


def test_rules_and_classes_in_the_manual_load(tmp_path):
    noise, classes = re.findall(
        r"```yaml\n(.*?)```", PAGE.with_name("decibels.md").read_text("utf-8"), re.DOTALL
    )
    rest = "map: {receivers: [{points: [0, 0]}]}\ndrone: {rotor_radius: 0.1, max_speed: 3}\n"
    for text in (noise, noise.partition("  classes:")[0] + classes):
        assert len(load_text(tmp_path, rest + text).rules) == 4


if __name__ == "__main__":
    PAGE.write_text(with_current_tables(PAGE.read_text("utf-8")), "utf-8")
