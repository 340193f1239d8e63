"""The receiver's bench, C header and board self-test, used as an integrator would."""

import subprocess
from dataclasses import replace

import pytest

from faults import override
from plh import FixedReceiver
from plh.files import write_files
from plh.receiver.report import pack_reports, report_bits
from plh_cli.core import core_files
from plh_hdl import CoreConfig
from plh_hdl.synthesis import BOARDS
from plh_hdl.synthesis.boards import self_test_sources
from plh_sim.cosim.vectors import self_test_vectors
from receiver_codes import BRISK, signal


@pytest.fixture(scope="module")
def config():
    return CoreConfig(BRISK, input_bits=6, name="rx", core="receiver")


@pytest.fixture
def folder(config, tmp_path):
    write_files({tmp_path / name: text for name, text in core_files(config).items()})
    return tmp_path


def run(folder, *command):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_it_gets_every_file_that_the_decoder_gets(config):
    assert set(core_files(config)) > set(core_files(CoreConfig(BRISK, name="rx")))


@pytest.mark.parametrize("spoiled", [None, "rx_frames.hex", "rx_out.hex"])
def test_the_bench_passes_and_fails_on_a_wrong_vector(icarus, folder, spoiled):
    if spoiled:
        first, *rest = (folder / spoiled).read_text().splitlines()
        wrong = f"{int(first, 16) ^ 4:0{len(first)}x}"
        (folder / spoiled).write_text("\n".join([wrong, *rest]))
    assert run(folder, "iverilog", "-g2005", "-o", "bench", "rx_tb.v", "rx.v").returncode == 0
    printed = run(folder, "vvp", "bench").stdout
    assert ("PASS" in printed, "FAIL" in printed) == (not spoiled, bool(spoiled))


def test_the_c_header_unpacks_the_models_reports(config, folder):
    model = FixedReceiver(BRISK, input_bits=6)
    samples, _ = signal(model.parameters, [9, 65535, 0, 300], frequency=-0.03, inverted=True)
    reports = model.receive_samples(samples).reports
    reports["start"][-1] = 2**32 - 1
    size = report_bits(config.receiver) // 8
    beats = (word.to_bytes(size, "little") for word in pack_reports(config.receiver, reports))
    (folder / "beats").write_bytes(b"".join(beats))
    prints = "".join(f'printf("%lld ", (long long)r.{name});' for name in reports.dtype.names)
    (folder / "main.c").write_text(
        f"""#include <stdio.h>
        #include "rx.h"
        int main(void) {{
            uint8_t beat[RX_M_AXIS_FRAME_TDATA_BITS / 8];
            FILE *file = fopen("beats", "rb");
            while (fread(beat, sizeof beat, 1, file)) {{
                rx_result r = rx_unpack(beat);
                {prints} puts("");
            }}
        }}
        """
    )
    done = run(folder, "g++", "-Wall", "-Wextra", "-Werror", "main.c", "-o", "main")
    assert done.returncode == 0, done.stderr
    printed = [tuple(map(int, line.split())) for line in run(folder, "./main").stdout.splitlines()]
    assert printed == reports.tolist() and len(printed) == 3


@pytest.mark.parametrize("fault", [None, "report", "payload", "stops"])
def test_the_self_test_lights_pass_or_fail(icarus, config, fault, tmp_path):
    vectors = self_test_vectors(config)
    if fault in ("report", "payload"):
        report, payload = vectors.signatures
        wrong = [report ^ (fault == "report"), payload ^ (fault == "payload")]
        vectors = replace(vectors, signatures=wrong)
    sources = self_test_sources(config, BOARDS["icebreaker"], vectors)
    if fault == "stops":
        sources["rx.v"] = override(sources["rx.v"], "s_axis_tready", "1'b0")
    bench = """module bench; reg aclk = 0; wire pass_n, fail_n; always #1 aclk = !aclk;
        rx_self_test top(.aclk(aclk), .led_pass(pass_n), .led_fail(fail_n));
        initial begin
          #9 wait (!pass_n || !fail_n) #9 $display("%b%b", !pass_n, !fail_n); $finish;
        end
        initial #60000 $finish;
        endmodule"""
    (tmp_path / "all.v").write_text("\n".join([*sources.values(), bench]))
    assert run(tmp_path, "iverilog", "-g2005", "all.v").returncode == 0
    assert run(tmp_path, "vvp", "a.out").stdout.split()[:1] == ["01" if fault else "10"]
