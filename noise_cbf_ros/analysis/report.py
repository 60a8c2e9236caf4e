"""Write `report.html`: one page for someone who is no roboticist, with everything inside it."""

import base64
from pathlib import Path

import jinja2

from noise_cbf_ros.analysis import wording
from noise_cbf_ros.analysis.assumptions import model_assumptions
from noise_cbf_ros.analysis.results import Results
from noise_cbf_ros.analysis.verdict import decibels
from noise_cbf_ros.reading.report import counted

TEMPLATES = Path(__file__).with_name("templates")
LISTED = 10  # buildings, and spells in which the filter acted
TITLES = {
    "sim": "a simulated flight",
    "demo": "a flight of the ROS 2 nodes with a simulated drone",
    "audit": "a recorded flight",
    "replay": "a recorded flight, flown again through the filter",
}


def write_report(folder: Path, results: Results) -> None:
    """Write the page into a folder that already holds the pictures."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(wording=wording, counted=counted, decibels=decibels, listed=LISTED)
    outcome = results.outcome
    page = environment.get_template("report.html.j2").render(
        results=results,
        title=TITLES[results.command],
        pictures={path.stem: base64.b64encode(path.read_bytes()).decode() for path in folder.glob("*.png")},
        assumptions=[
            *model_assumptions(outcome),
            *(results.recording.assumptions if results.recording else ()),
        ],
    )
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")
