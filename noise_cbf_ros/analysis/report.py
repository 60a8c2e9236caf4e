"""Write `report.html`: one page for someone who is no roboticist, with everything inside it."""

import base64
import hashlib
import os
import re
from pathlib import Path

import jinja2

from noise_cbf_ros.analysis import page_tables, wording
from noise_cbf_ros.analysis.assumptions import model_assumptions
from noise_cbf_ros.analysis.page_map import map_data, mapped_owners
from noise_cbf_ros.analysis.plots.colours import COLOURS, scale_for
from noise_cbf_ros.analysis.plots.style import FILTERED
from noise_cbf_ros.analysis.results import Results
from noise_cbf_ros.core.kernels import TableKernel
from noise_cbf_ros.reading.report import counted

TEMPLATES = Path(__file__).with_name("templates")
_FOLDERS = re.compile(r"^[^\s:]*/(?=[^/:]+\.\w+: )")  # before the name of the file that a warning begins with
TITLES = {
    "sim": "a simulated flight",
    "demo": "a flight of the ROS 2 nodes with a simulated drone",
    "audit": "a recorded flight",
    "replay": "a recorded flight, flown again through the filter",
    "plan": "a planned flight",
    "fleet": "the flights of a fleet",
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
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals.update(wording=wording, tables=page_tables, counted=counted)
    outcome, other, recordings = results.outcome, results.recorded, results.recordings
    flights, titles = ([other, outcome], [results.unfiltered_label, FILTERED]) if other else ([outcome], [""])
    owners, scale = mapped_owners(flights), scale_for(outcome.acoustic)
    script = (TEMPLATES / "map.js").read_text(encoding="utf-8")
    assumed = results.recording.assumptions if results.recording else ()
    of_all = [text for text in assumed if all(text in log.assumptions for log in recordings)]
    page = environment.get_template("report.html.j2").render(
        results=results,
        findings=[*(s for s in wording.findings(outcome) if not s.startswith("From ")), *results.remarks],
        cautions=_cautions(results),
        flights=flights,
        titles=titles,
        subject=f"{len(recordings):,} recorded flights"
        if len(recordings) > 1
        else TITLES.get(results.command, "a flight"),
        is_noise=not isinstance(outcome.config.kernel, TableKernel),
        pictures={path.stem: base64.b64encode(path.read_bytes()).decode() for path in folder.glob("*.png")},
        map=map_data(flights, titles, owners),
        place_of={owner: index for index, owner in enumerate(owners)},
        scale=scale,
        key=list(zip(COLOURS, scale.steps, strict=True)),
        script=script,
        # The page's policy lets this one script run and no other, whatever a name on the map may hold.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        assumptions=dict.fromkeys([*model_assumptions(outcome), *of_all]),
        log_notes=[
            [_FOLDERS.sub("", text) for text in (*doubts, *log.assumptions) if text not in of_all]
            for log, doubts in zip(recordings, results.log_cautions, strict=True)
        ],
    )
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")


def _cautions(results: Results) -> list[str]:
    """Return all warnings, without the operator's folders, which mean nothing to whoever gets the page."""
    config = results.outcome.config
    folder = f"{config.path.parent}{os.sep}" if config.path else ""
    warnings = (*results.cautions(), *config.warnings)
    return [_FOLDERS.sub("", warning.removeprefix(folder)) for warning in warnings]
