"""Which launch arguments and file parameters reach the filter. Needs no ROS."""

import pytest

from noise_cbf_ros import InputError
from noise_cbf_ros.ros.launch_arguments import read_params_file, select, typed

KNOWN = ["config", "autopilot", "namespace"]


def test_a_parents_own_arguments_are_left_alone():
    seen = {"map": "office.yaml", "drone.name": "A", "noise.limit": "3", "noise.limt": "2", "autopilot": ""}
    warnings = []
    assert select(seen | {"autopilt": "px4"}, (), KNOWN, warnings.append).keys() == {
        "noise.limit",
        "noise.limt",
    }
    assert warnings == ["the argument autopilt is not used; did you mean autopilot?"]


def test_an_argument_that_was_passed_is_used_warned_of_or_refused():
    seen, warnings = {"drone.name": "A", "colour": "red", "noise": "{limit: 2}"}, []
    assert select(seen, seen, KNOWN, warnings.append).keys() == {"drone.name", "noise"}
    assert "colour means nothing" in warnings[0]
    with pytest.raises(InputError, match="did you mean autopilot"):
        select({"autopilt": "px4"}, ["autopilt"], KNOWN, warnings.append)


def test_the_most_exact_section_of_a_parameter_file_counts(tmp_path):
    (path := tmp_path / "my.yaml").write_text(
        "uav1: {safety_filter: {ros__parameters: {noise: {limit: 1}}}}\n"
        "safety_filter: {ros__parameters: {noise.limit: 2, frame_offset: [1, 2.5], state_file: ''}}\n"
        "/**: {ros__parameters: {noise: {limit: 3}, use_sim_time: true}}\n"
        "/uav2/*: {ros__parameters: {autopilot: px4}}\n"
        "amcl: {ros__parameters: {max_beams: 60}}\n"
    )
    common = {"frame_offset": "[1, 2.5]", "use_sim_time": "true"}
    assert read_params_file(str(path), "/uav1") == common | {"noise.limit": "1"}
    assert read_params_file(str(path), "uav2") == common | {"noise.limit": "2", "autopilot": "px4"}


def test_arguments_get_the_types_of_their_parameters():
    given = {"state_file": "7", "noise.limit": "1e3", "frame_offset": "[1, 2.5]", "autostart": "False"}
    assert [typed(name, text) for name, text in given.items()] == ["7", "1e3", [1.0, 2.5], False]
