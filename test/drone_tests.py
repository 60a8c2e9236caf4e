"""Fly the test that the manual describes, with any simulated drone."""

import numpy as np

from noise_cbf_ros.logs.poses import Motion

PERIOD = 0.05
# East, north, up, and seconds.
PATTERN = [
    *[(0, 0, 0, 3), (2, 0, 0, 4), (0, 0, 0, 4), (8, 0, 0, 8), (-8, 0, 0, 12), (0, 0, 0, 8)],
    *[(0, 8, 0, 8), (0, -8, 0, 12), (0, 0, 0, 8), (0, 0, 2, 5), (0, 0, -1.5, 7), (0, 0, 0, 5)],
]


def record(drone, commands):
    """Send a command every PERIOD, and return the log."""
    rows = []
    for command in commands:
        rows.append([drone.time, *drone.position, *drone.velocity])
        drone.command(command)
        drone.advance(PERIOD)
    table = np.array(rows)
    return Motion(table[:, 0], table[:, 1:4], table[:, 4:7], table[:, 0], np.array(commands, float), "a test")


def steps(pattern=PATTERN, scale=1.0):
    table = np.array(pattern, float)
    return scale * np.repeat(table[:, :3], (table[:, 3] / PERIOD).round().astype(int), axis=0)


def ramps(bounds, seed, seconds=100):
    """Return random commands that use all of these bounds, as the filter may."""
    rng, command, commands = np.random.default_rng(seed), np.zeros(3), []
    while len(commands) * PERIOD < seconds:
        level = bounds["max_speed"] * rng.choice([0, 0.3, 1]) * np.exp(1j * rng.uniform(0, 7))
        goal = [
            level.real,
            level.imag,
            rng.choice([0, bounds["max_climb_speed"], -bounds["max_descent_speed"]]),
        ]
        for _ in range(rng.choice([20, 60, 200])):
            change, most = goal - command, PERIOD * bounds["max_vertical_acceleration"]
            change[:2] *= min(1, PERIOD * bounds["max_acceleration"] / (np.hypot(*change[:2]) + 1e-12))
            commands.append(command := command + np.array([*change[:2], change[2].clip(-most, most)]))
    return commands


def write_motion(path, motion):
    columns = np.column_stack([motion.time, motion.position, motion.velocity, motion.command])
    header = "t,x,y,z,vx,vy,vz,command_x,command_y,command_z"
    np.savetxt(path, columns, "%.4f", ",", header=header, comments="")
    return path
