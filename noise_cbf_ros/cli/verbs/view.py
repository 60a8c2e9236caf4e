"""`noise-cbf view`: a live flight or a result, in a browser."""

import argparse
import ipaddress
import logging
import os
import time
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.reading.extras import library

HELP = "watch a live flight, or replay a result, in a browser"
WRITES_RESULTS = False


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's own arguments."""
    parser.add_argument(
        "source",
        metavar="FOLDER|CONFIG",
        type=Path,
        nargs="?",
        help="a result folder to replay, or a live flight's configuration (default: the running filter's)",
    )
    parser.add_argument("--host", default="127.0.0.1", help="the address to serve on (default: %(default)s)")
    parser.add_argument(
        "--port", type=int, default=8080, help="the port, or the next that is free (default: %(default)s)"
    )


def run(args: argparse.Namespace) -> int:
    """Serve until Ctrl-C."""
    if not 0 <= args.port <= 65535:
        raise InputError(f"--port {args.port}: give a port from 0 to 65535")
    if args.source and not args.source.exists():
        raise InputError(
            f"{args.source}: there is no such folder or file; name a result folder or a configuration"
        )
    for name in ("viser", "mapbox_earcut"):
        library(name, "view", "view")
    (_replay if args.source and args.source.is_dir() else _watch)(args)
    return 0


def _replay(args: argparse.Namespace) -> None:
    from noise_cbf_ros.analysis.view.playback import Playback
    from noise_cbf_ros.analysis.view.scene_file import read_scene

    if args.overrides:
        raise InputError("--set changes a configuration, and a result is replayed as it was; leave it out")
    playback = Playback(read_scene(args.source), args.source.resolve().name, args.host, args.port)
    with closing(playback.viewer):
        playback.step()
        _announce(playback.viewer.url, args.host)
        playback.run()


def _watch(args: argparse.Namespace) -> None:
    if find_spec("rclpy") is None:
        raise InputError(
            "a live view needs ROS 2. Source a ROS 2 installation, or install the extra noise_cbf_ros[ros]: "
            'pip install ".[ros]" in the source folder. A result folder is replayed without ROS'
        )
    from noise_cbf_ros.analysis.view.scenery import scenery_of
    from noise_cbf_ros.analysis.view.viewer import Viewer
    from noise_cbf_ros.config import load_config
    from noise_cbf_ros.ros import live_view

    with live_view.listening_node() as node:
        if (path := args.source) is None:
            print(f"Waiting for a filter in ROS domain {os.environ.get('ROS_DOMAIN_ID') or 0}...", flush=True)
            if not (path := Path(live_view.config_path(node)).expanduser()).is_file():
                raise InputError(
                    f"the filter's configuration, {path}, is not found from here; name a copy of it"
                )
        scenery = scenery_of(load_config(path, args.overrides))
        watcher, lines = live_view.Watcher(node, scenery), ["trail", "reference", "command", "backup"]
        with closing(Viewer(scenery, f"{path.name}, live", lines, args.host, args.port)) as viewer:
            _announce(viewer.url, args.host)
            while True:
                viewer.show(*watcher.look())
                time.sleep(live_view.PERIOD)


def _announce(url: str, host: str) -> None:
    try:
        is_local = ipaddress.ip_address(host).is_loopback
    except ValueError:
        is_local = host == "localhost"
    if not is_local:
        logging.getLogger("noise_cbf_ros").warning(
            "the view has no password: whoever reaches %s can watch", url
        )
    print(f"Open {url} in a browser. Ctrl-C ends the view.", flush=True)
