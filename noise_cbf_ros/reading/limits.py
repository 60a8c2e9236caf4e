"""How large an input may be. Each limit is far above real use, and stated in docs/configuration.md."""

from noise_cbf_ros.reading.text import MEGABYTE

CONFIG_BYTES = 20 * MEGABYTE
MAP_BYTES = 200 * MEGABYTE
NESTING = 20  # lists and mappings inside one another, in YAML
YAML_VALUES = 4_000_000  # written out in the file
ALIASED_VALUES = 1_000_000  # repeated by aliases
VERTICES = 5_000_000  # in a map file
OUTLINE_VERTICES = 100_000  # in one building or receiver
CROSSINGS = 2_000  # of one outline with itself
COORDINATE = 1e7  # m from the origin
HEIGHT = 1000.0  # m; the tallest building has 828
STOREYS = 200.0
MAP_DISTANCE = 100_000.0  # m from the origin to the nearest building of a map file
CELLS = 2_000_000_000
CELLS_IN_EARSHOT = 200_000
CELLS_IN_SIGHT = 1_000_000  # within what a step looks at; the core has room for no more
SAMPLE_POINTS = 2_000_000  # of method points, which makes them all at the start
DURATION = 86_400.0  # s
STEPS = 10_000_000
