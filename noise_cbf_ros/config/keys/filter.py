"""The keys of the `filter` section."""

from noise_cbf_ros.config.key import Key, choice_key, gain_key
from noise_cbf_ros.core.model import FilterSettings

KEYS = {
    "filter.method": choice_key(
        FilterSettings, "method", "What the noise limit is kept on: whole cells, sample points, or nothing."
    ),
    "filter.points_per_edge": Key(
        "Sample points on each edge for method points; 2 means corners and midpoints.",
        kind="integer", default=FilterSettings.points_per_edge, low=1, high=10_000,
    ),
    "filter.form": choice_key(FilterSettings, "form", "The noise rows. Only sampled has the guarantee."),
    "filter.period": Key("Time between commands.", "s", default=FilterSettings.period, low=1e-4, high=10),
    "filter.alpha1": gain_key("The share of its remaining budget that a cell may spend in a second."),
    "filter.alpha2": gain_key("How fast the dose rate may close in on what alpha1 allows."),
    "filter.alpha_obstacle": gain_key("The share of its gap to a wall that a rotor may close in a second."),
    "filter.cell_size": Key(
        "Longest side of a cell; .inf gives one cell per edge. Derived when left out.", "m", low=1e-4
    ),
    "filter.solver": choice_key(FilterSettings, "solver", "The QP solver; auto takes DAQP if installed."),
}  # fmt: skip
