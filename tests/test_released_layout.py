"""A script that reads the layout JSON of the first release reads today's the same way."""

import json
from pathlib import Path

from plh_cli.core import core_files
from plh_hdl import CoreConfig

SAMPLE = Path(__file__).parent / "samples" / "layout-format-1.json"


def within(now, released):
    """What `now` has under the keys of `released`. Prose is free to change."""
    if isinstance(released, dict):
        return {key: within(now[key], released[key]) for key in released if key != "meaning"}
    if isinstance(released, list):
        return [within(*pair) for pair in zip(now, released, strict=True)]
    return now


def test_the_default_core_keeps_every_released_key_and_value():
    released = json.loads(SAMPLE.read_text("utf-8"))
    now = json.loads(core_files(CoreConfig())["plh_decoder_layout.json"])
    assert within(now, released) == within(released, released)
