"""The manual's keys, limits and example are those of the code.

Run this file to print the rows that docs/configuration.md must have.
"""

import re
from pathlib import Path

from test_config_files import load_text

from noise_cbf_ros.config.schema import KEYS
from noise_cbf_ros.reading import limits

PAGE = Path(__file__).parents[1] / "docs" / "configuration.md"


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


def test_page_has_a_row_for_every_key_and_no_other():
    rows = re.findall(r"^\| `\w+\.(?!yaml)[\w.\[\]]+` \|.*$", PAGE.read_text("utf-8"), re.MULTILINE)
    assert rows == [row(name, key) for name, key in KEYS.items()]


def test_page_states_every_limit():
    table = PAGE.read_text("utf-8").partition("## Limits")[2]
    scale = {"MB": 1e6, "km": 1e3}
    cells = re.findall(r"\| ([\d,]+) ?(\w*) \|$", table, re.MULTILINE)
    stated = [int(number.replace(",", "")) * scale.get(unit, 1) for number, unit in cells]
    assert stated == [value for name, value in vars(limits).items() if name.isupper() and name != "MEGABYTE"]


def test_example_on_the_page_loads_without_a_warning(tmp_path):
    example = re.search(r"```yaml\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)[1]
    assert load_text(tmp_path, example).warnings == ()


if __name__ == "__main__":
    print(*(row(name, key) for name, key in KEYS.items()), sep="\n")
