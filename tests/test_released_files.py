"""What release 08532ca wrote still opens whole. Its codebooks and windows have other tests."""

import json
import shutil
from pathlib import Path

from plh_cli.core import core_files
from plh_hdl import CoreConfig

SAMPLES = Path(__file__).parent / "samples"


def test_its_recording_decodes_with_no_options(plh_command):
    frames = plh_command("decode", SAMPLES / "recording-1.1.0.sigmf-meta", "--json").json
    assert [(frame["start"], frame["id"]) for frame in frames] == [(0, 110), (3330, 110)]


def test_its_saved_sweep_is_used_and_not_run_again(plh_command, tmp_path):
    saved = shutil.copy(SAMPLES / "sweep-08532ca.jsonl", tmp_path)
    before = Path(saved).read_text()
    options = "--metric normalised --modcod 6 --esn0 0 --trials 2000 --json"
    rows = plh_command("cer", *options.split(), "--checkpoint", saved).json
    points = json.loads(before.splitlines()[1])["points"]
    assert [row["cer"] for row in rows] == [point["cer"] for point in points]
    assert Path(saved).read_text() == before


def test_the_receivers_layout_keeps_its_keys_ports_and_fields():
    released = json.loads((SAMPLES / "layout-08532ca.json").read_text())
    now = json.loads(core_files(CoreConfig("dvbs2", core="receiver"))["plh_receiver_layout.json"])
    assert set(released) <= set(now) and now["words"] == released["words"]
    for key in ("ports", "fields"):
        old, new = ([one | {"meaning": ""} for one in layout[key]] for layout in (released, now))
        assert [one for one in new if one in old] == old
    assert len(now["ports"]) == len(released["ports"])
