"""Long runs: saved points, a cluster, and failing windows."""

import io
import json
import os
import shutil
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import plh
from plh_sim.channel import Channel
from plh_sim.failures import load_failures
from plh_sim.rates.plan import Plan
from plh_sim.sweeps import cluster
from plh_sim.sweeps.checkpoint import Checkpoint
from plh_sim.sweeps.decoders import DecoderOptions
from plh_sim.sweeps.jobs import Job, failing_windows, run_jobs

SAMPLES = Path(__file__).parents[2] / "samples"
PAPER = plh.load_code("paper")
JOB = Job(("float", "fixed"), DecoderOptions(PAPER), Channel(PAPER, 6, 0.0), Plan(trials=1000))
JOBS = [replace(JOB, channel=Channel(PAPER, 6, esn0)) for esn0 in (-1.0, 0.0, 1.0)]
JOBS.append(replace(JOB, target=1e-3))


@pytest.fixture(scope="module")
def uninterrupted():
    return run_jobs(JOBS)


def resume(path, jobs=JOBS):
    """The results, and how many of them came from the file."""
    resumed = []
    results = run_jobs(jobs, path, finished=lambda _, was_saved: resumed.append(was_saved))
    return results, sum(resumed)


def test_an_interrupted_sweep_resumes_with_the_same_results(tmp_path, uninterrupted):
    def interrupt(result, _):
        if result == uninterrupted[1]:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_jobs(JOBS, tmp_path / "saved", finished=interrupt)
    assert resume(tmp_path / "saved") == (uninterrupted, 2)
    assert resume(tmp_path / "saved") == (uninterrupted, 4)


EDITS = {
    "cut in mid-line": (lambda text: text[:-40].encode(), 2),
    "a changed value": (lambda text: text.replace('"cer": 0.', '"cer": 1.', 1).encode(), 2),
    "UTF-16 from Windows": (lambda text: text.replace("\n", "\r\n").encode("utf-16"), 3),
    "no last line end": (lambda text: text.rstrip().encode(), 3),
    "emptied": (lambda text: b"", 0),
}


@pytest.mark.parametrize("how", EDITS)
def test_only_damaged_points_run_again(how, tmp_path, uninterrupted):
    edit, kept = EDITS[how]
    path = tmp_path / "saved"
    run_jobs(JOBS[:3], path)
    path.write_bytes(edit(path.read_text()))
    assert resume(path) == (uninterrupted, kept)
    assert resume(path) == (uninterrupted, 4)


def test_a_point_is_reused_only_for_the_same_settings():
    changed = replace(PAPER, words=(replace(PAPER.words[0], phases="0022"), *PAPER.words[1:]))
    others = [
        replace(JOB, names=("float",)),
        replace(JOB, target=1e-3),
        *(replace(JOB, plan=replace(JOB.plan, **one)) for one in ({"seed": 2}, {"trials": 999})),
        *(
            replace(JOB, options=replace(JOB.options, **one))
            for one in (
                {"alpha": 1.0},
                {"input_bits": 4},
                {"beta": 0.1},
                {"precision": "mantissa=5"},
                {"precision": "sum=14"},
                {"code": changed},
                {"metric": "normalised"},
                {"code": replace(PAPER, metric="normalised")},
            )
        ),
        *(
            replace(JOB, channel=replace(JOB.channel, **one))
            for one in ({"modcod": 7}, {"esn0_db": 0.1}, {"level_dbfs": -9}, {"frequency": 0.1})
        ),
    ]
    assert len({job.key for job in (JOB, *others)}) == len(others) + 1
    assert replace(JOB, plan=replace(JOB.plan, workers=7)).key == JOB.key


def test_a_stored_checkpoint_of_format_1_is_read(tmp_path):
    path = Path(shutil.copy(SAMPLES / "checkpoint-format-1.jsonl", tmp_path))
    key = json.loads(path.read_text().splitlines()[1])["key"]
    (point,) = JOB.restore(Checkpoint(path).find(key)).points
    assert (point.modcod, point.esn0_db, point.trials, point.cer) == (6, -3, 100, 4 / 100)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("my notes\n", "not a checkpoint"), ('{"format": 2, "kind": "plh checkpoint"}', "upgrade")],
)
def test_another_file_is_refused_and_left_alone(text, cause, tmp_path):
    (tmp_path / "saved").write_text(text)
    with pytest.raises(plh.PlhError, match=cause):
        run_jobs(JOBS, tmp_path / "saved")
    assert (tmp_path / "saved").read_text() == text


def test_a_cluster_gives_the_same_numbers_even_if_a_worker_dies(tmp_path, uninterrupted):
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    slow = [replace(job, plan=Plan("plain", 200_000, seed=n)) for n, job in enumerate(JOBS[:3])]
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            local_directory=tmp_path,
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        assert run_jobs(JOBS, scheduler=local.scheduler_address) == uninterrupted
        processes = client.run(os.getpid)
        with ThreadPoolExecutor(1) as background:
            sweep = background.submit(run_jobs, slow, tmp_path / "saved", local.scheduler_address)
            while not (busy := [name for name, tasks in client.processing().items() if tasks]):
                assert not sweep.done()
            os.kill(processes[busy[0]], signal.SIGKILL)
            results = sweep.result()
        assert busy[0] not in client.nthreads()
    assert results == run_jobs(slow)
    assert resume(tmp_path / "saved", slow) == (results, len(slow))


def test_a_scheduler_that_does_not_answer_is_refused(monkeypatch):
    pytest.importorskip("distributed", reason="the dask extra is not installed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(plh.PlhError, match="no Dask scheduler answers"):
            run_jobs(JOBS, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


@pytest.mark.parametrize("method", ["plain", "importance"])
def test_saved_windows_are_those_that_failed(method, tmp_path):
    job = replace(JOB, names=("fixed",), plan=Plan(method, 30_000))
    jobs = [job, replace(job, channel=Channel(PAPER, 2, -6.0))]
    results = run_jobs(jobs)
    (tmp_path / "failed.npz").write_bytes(failing_windows(jobs, results).to_bytes())
    failures = load_failures(tmp_path / "failed.npz")
    counts = [min(result.points[0].errors, 100) for result in results]
    assert min(counts) > 10
    np.testing.assert_array_equal(failures.sent, np.repeat([6, 2], counts))
    np.testing.assert_array_equal(failures.esn0_db, np.repeat([0, -6], counts))
    assert np.all(plh.FixedDecoder().decode_samples(failures.samples)["id"] != failures.sent)


def test_stored_failures_of_format_1_are_read():
    failures = load_failures(SAMPLES / "failures-format-1.npz")
    assert (failures.code, failures.alpha, failures.input_bits) == (PAPER, 0.5, 8)
    assert failures.sent.tolist() == [6] * 4
    assert 6 not in plh.FloatDecoder().decode(failures.samples @ [1, 1j]).id


def test_a_damaged_file_of_failures_is_refused(tmp_path):
    sample, path = SAMPLES / "failures-format-1.npz", tmp_path / "failed.npz"
    good = load_failures(sample)
    for cause, content in {
        "cut short": sample.read_bytes()[:-100],
        "holds no failing windows": b"1,2\n",
        "no trial failed": replace(good, samples=good.samples[:0]).to_bytes(),
        "do not fit": replace(good, input_bits=3).to_bytes(),
    }.items():
        path.write_bytes(content)
        with pytest.raises(plh.PlhError, match=cause):
            load_failures(path)
    with np.load(sample) as entries:
        np.savez(path, **{**entries, "format": 4})
    with pytest.raises(plh.PlhError, match="upgrade plh"):
        load_failures(path)


def test_failures_keep_their_metric_and_need_format_2_only_for_that():
    job = replace(JOB, names=("fixed",), options=DecoderOptions(PAPER, metric="normalised"))
    for one, version in ((job, 2), (JOB, 1)):
        with np.load(io.BytesIO(failing_windows([one], run_jobs([one])).to_bytes())) as entries:
            assert (entries["format"], "metric" in entries) == (version, version == 2)
    failures = load_failures(SAMPLES / "failures-format-2.npz")
    decided = plh.FixedDecoder(metric=failures.metric).decode_samples(failures.samples)["id"]
    assert failures.metric == "normalised"
    assert len(decided) and np.all(decided != failures.sent)


def test_failures_keep_their_precision_in_format_3(tmp_path):
    narrow = plh.Arithmetic(input_bits=4, precision="mantissa=5,log-fraction=6,sum=10")
    job = replace(JOB, names=("fixed",), options=DecoderOptions(narrow))
    (tmp_path / "failed.npz").write_bytes(failing_windows([job], run_jobs([job])).to_bytes())
    for failures in map(
        load_failures, (tmp_path / "failed.npz", SAMPLES / "failures-format-3.npz")
    ):
        assert failures.arithmetic == narrow
        decided = plh.FixedDecoder(narrow).decode_samples(failures.samples)["id"]
        assert np.all(decided != failures.sent)
