"""aegis-run under the double: many stream orders, reports, start-up checks and failures."""

import re
import sys
import unittest
from pathlib import Path

import numpy as np

from tests.cuda.model_run import DOUBLE, ModelRun, double
from tests.e2e.attention_run import ReportingTest, read_json
from tests.e2e.commands import Finished, attempt, write_texts
from tests.e2e.seeded_model import SMALL
from tests.e2e.test_mpi import MPIRUN, has_open_mpi, launch_words
from tests.oracle.seeded_bert import write_bert

# Cheap, with no bootstrap, and its devices must talk.
MODEL = """input x: [64, 32] in [-0.25, 0.25]
output pool_mean(tanh(x))
"""
# Only text fills several batches.
TEXT_MODEL = """checkpoint "bert/model.safetensors"
embedding {
    vocabulary = "bert/vocab.txt"
    weight words: [WORDS, 16] = "bert.embeddings.word_embeddings.weight"
}
input x: [64, 16] in [-16, 16]
weight w: [16, 16] = "bert.pooler.dense.weight"
output pool_mean(linear(x, w))
"""
AT_A_TRANSFER = r"communication at instruction \d+ \((group: )?(send to|receive from) \d"


class ServerTest(ReportingTest):
    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        cls.model = cls.common / "model.aegis"
        cls.model.write_text(MODEL)
        cls.input = cls.common / "input.npy"
        np.save(cls.input, np.random.default_rng(1).uniform(-0.25, 0.25, (62, 32)).astype("f4"))
        cls.three = cls.deploy(cls.common / "three", 3)

    @classmethod
    def deploy(cls, folder: Path, devices: int) -> ModelRun:
        return ModelRun(folder, DOUBLE / "aegis-run", cls.model, devices, "--input", cls.input)

    def assert_failed(self, finished: Finished, cause: str) -> None:
        self.assertEqual(finished.status, 1, finished)
        self.assertRegex(finished.stderr, cause)
        self.assertEqual(finished.stderr.count("aegis-run: "), 1, finished)
        self.assertNotIn("NCCL: ", finished.stderr.partition("aegis-run: ")[0])
        self.assertIsNone(self.three.take_response())


class Threads(ServerTest):
    def test_stream_orders_and_short_queues(self) -> None:
        for devices in (2, 3, 4):
            both = self.deploy(self.scratch / str(devices), devices)
            for seed, queue in enumerate(2 * (1, 4, 16, 1024), start=8 * devices):
                both.require_cpu_bytes(both.on_gpus(**double(seed=seed, queue=queue)))

    def test_the_comparison_catches_removed_waits_and_barriers(self) -> None:
        for removed in (double(drop_waits=1), double(drop_barriers=1)):
            with self.assertRaisesRegex(AssertionError, "not the CPU back end's"):
                for seed in range(8):
                    self.three.require_cpu_bytes(self.three.on_gpus(**removed, **double(seed=seed)))

    def test_stats_trace_and_profile_count_as_on_the_cpu(self) -> None:
        profiles = []
        for backend in ("cpu", "cuda"):
            command = self.three.command("--backend", backend, *self.reports)
            finished = attempt(*command, AEGIS_PROFILE="1", AEGIS_POISON="1")
            self.three.require_cpu_bytes(finished)
            self.assert_reports_match(self.three)
            profiles.append(re.findall(r"(?m)^(\w+) +(\d+) .*% +[\d.]+$", finished.stderr))
        self.assertIn("combine", dict(profiles[0]))
        self.assertEqual(profiles[0], profiles[1])
        stats = read_json(self.stats)
        self.assertEqual(stats["backend"], "cuda")
        self.assertGreater(sum(stats["wait_seconds"]), 0)
        for busy, waiting in zip(stats["busy_seconds"], stats["wait_seconds"], strict=True):
            self.assertTrue(busy > 0 and waiting >= 0 and busy + waiting < 1.01 * stats["seconds"])

    def counts(self, both: ModelRun) -> dict[str, int]:
        finished = both.require_cpu_bytes(both.on_gpus(**double(report=1)))
        lines = re.findall(r"(?m)^CUDA double: (.+) = (\d+)$", finished.stderr)
        return {name: int(count) for name, count in lines}

    def test_a_batch_neither_allocates_nor_synchronises(self) -> None:
        write_bert(self.scratch / "bert", SMALL, seed=1)
        words = len((self.scratch / "bert/vocab.txt").read_text().splitlines())
        model = self.scratch / "text.aegis"
        model.write_text(TEXT_MODEL.replace("WORDS", str(words)))
        both = ModelRun(self.scratch, self.three.server, model, 2, "--text", "ba")
        once = self.counts(both)
        both.ask("--texts", write_texts(self.scratch / "texts.txt", ["ba de", "fi", "de fi ba"]))
        thrice = self.counts(both)
        self.assertGreater(thrice["launches"], once["launches"])
        self.assertEqual(thrice["allocations"], once["allocations"])
        self.assertEqual(thrice["synchronisations"], once["synchronisations"])
        self.assertEqual(thrice["bytes not freed"], 0)

    def test_a_gpu_holds_only_what_its_device_uses(self) -> None:
        # Beyond the plan's figure, each GPU has the same scratch and a little padding.
        counts, planned = self.counts(self.three), self.three.report["peak_bytes"]
        extra = [counts[f"peak bytes on {gpu}"] - planned[gpu] for gpu in range(3)]
        self.assertLess(max(extra) - min(extra), 8192)
        self.assertEqual(counts["peak bytes on 3"], 0)

    def test_auto_takes_the_gpus(self) -> None:
        finished = attempt(self.three.server, self.three.plan, "--input", self.input, "--json")
        self.assertIn("device 2: GPU 2", finished.stderr)
        options = ("--input", self.input, "--json", "--backend", "cpu")
        expected = attempt(self.three.server, self.three.plan, *options).outputs
        self.assert_close(finished.outputs, expected, 0.01)

    def test_what_is_missing_is_named(self) -> None:
        for cause, environment in (
            ("no NVIDIA driver is installed", double(driver=0)),
            ("serves CUDA 12.4, but this build needs CUDA 13", double(driver=12040)),
            ("shows no GPU", double(devices=0)),
            ("for 3 devices, but this machine shows 2 GPUs", double(devices=2)),
            ("host double.* is sm_75, but .* sm_80 sm_86", double(architecture=75)),
            ("it is NCCL 2.8.4, but 2.18", double(nccl=2804)),
            ("it is NCCL 3.0.0", double(nccl=30000)),
            ("need NCCL, which did not load", {"AEGIS_NCCL_LIBRARY": str(self.scratch / "none")}),
            ("it has no ncclGetVersion", {"AEGIS_NCCL_LIBRARY": "libm.so.6"}),
        ):
            self.assert_failed(self.three.on_gpus(**environment), f"--backend cuda: .*{cause}")
            finished = self.three.require_cpu_bytes(attempt(*self.three.command(), **environment))
            self.assertRegex(finished.stderr, f"using the CPU: .*{cause}")

    def test_one_gpu_needs_no_nccl(self) -> None:
        both = self.deploy(self.scratch, 1)
        both.require_cpu_bytes(both.on_gpus(AEGIS_NCCL_LIBRARY=str(self.scratch / "none")))

    def test_too_little_memory(self) -> None:
        finished = self.three.on_gpus(**double(memory=2 << 20))
        self.assert_failed(finished, r"needs [\d.]+ MiB on GPU \d, but only 1.0 MiB of its 2.0 MiB")

    def test_a_failed_trial_exchange(self) -> None:
        for cause, settings in (
            (r"device 0: the trial exchange: the words from device \d", double(corrupt_group=1)),
            ("device 0: the trial exchange: NCCL error 6", double(break_group=1)),
        ):
            self.assert_failed(self.three.on_gpus(**settings, **double(victim=0)), cause)
        finished = self.three.on_gpus("--timeout", "0.25", **double(stall_group=1))
        self.assert_failed(finished, r"device \d: .*timed out waiting")

    def test_an_asynchronous_error_names_the_device_and_transfer(self) -> None:
        for queue in (2, 1024):
            finished = self.three.on_gpus(**double(victim=2, break_group=2, queue=queue))
            self.assert_failed(finished, "device 2.*NCCL error 6")
            self.assertRegex(finished.stderr, f"device 2: {AT_A_TRANSFER}")

    def test_a_stalled_transfer_times_out(self) -> None:
        for queue in (2, 1024):
            settings = double(victim=1, stall_group=2, queue=queue)
            finished = self.three.on_gpus("--timeout", 2, **settings)
            self.assert_failed(finished, "no device has advanced for 2.0 s")
            self.assertRegex(finished.stderr, f"device 1: {AT_A_TRANSFER}")

    def test_a_kernel_that_faults(self) -> None:
        counts = self.counts(self.three)
        finished = self.three.on_gpus(**double(break_launch=counts["launches"] * 3 // 4))
        self.assert_failed(finished, r"aegis-run: .*device \d.*illegal address")


@unittest.skipUnless(has_open_mpi(), "needs Open MPI: run make deps")
class Processes(ServerTest):
    def launch(self, *ranks: list, **environment: str) -> Finished:
        return attempt(MPIRUN, *launch_words(ranks), **environment)

    def test_the_same_bytes_and_counts(self) -> None:
        for seed in (1, 2):
            finished = self.launch(*[self.three.command(*self.reports)] * 3, **double(seed=seed))
            self.three.require_cpu_bytes(finished)
            self.assert_reports_match(self.three)
            self.assertEqual(read_json(self.stats)["backend"], "cuda")
            self.assertEqual(finished.stderr.count("layer 1/1"), 1, finished)

    def test_one_rank_without_a_gpu(self) -> None:
        finished = self.launch(*[self.three.command()] * 3, **double(devices=2))
        self.three.require_cpu_bytes(finished)
        self.assertIn("using the CPU: on rank 2, rank 2 needs GPU 2", finished.stderr)
        finished = self.launch(*[self.three.command("--backend", "cuda")] * 3, **double(devices=2))
        self.assert_failed(finished, "rank 2 needs GPU 2")

    def test_a_failure_ends_every_rank(self) -> None:
        finished = self.launch(*[self.three.command()] * 3, **double(victim=2, break_group=2))
        self.assert_failed(finished, f"(?s)rank 2: .*NCCL error 6.*device 2: {AT_A_TRANSFER}")
        command = self.three.command("--timeout", 3)
        finished = self.launch(*[command] * 3, **double(victim=1, stall_group=2))
        self.assert_failed(finished, f"(?s)no device has advanced.*{AT_A_TRANSFER}")


class GpuCheck(ReportingTest):
    def check_gpus(self, **environment: str) -> Finished:
        module = ("-B", "-m", "tests.cuda.check_gpus")
        target = self.scratch / "gpu.yaml"
        return attempt(Path(sys.executable), *module, DOUBLE, target, "--quick", **environment)

    def test_it_passes_and_writes_a_target(self) -> None:
        for _ in range(3):  # on a busy machine, one round of timings may not fit
            finished = self.check_gpus(**double(devices=2))
            if "too uneven" not in finished.stderr:
                break
        self.assertEqual(finished.status, 0, finished)
        self.assertRegex(finished.stdout, "(?s)GPU 1 .*a plan for 2 .*All checks passed")
        self.assertIn("devices_per_node: 2", (self.scratch / "gpu.yaml").read_text())

    def test_it_fails_without_a_gpu_or_with_a_wrong_kernel(self) -> None:
        for cause, settings in (
            ("no GPU to check: no NVIDIA driver", double(driver=0)),
            ("GPU 0: .*word", double(drop_barriers=1)),
        ):
            finished = self.check_gpus(**settings)
            self.assertEqual(finished.status, 1, finished)
            self.assertRegex(finished.stderr, cause)
            self.assertFalse((self.scratch / "gpu.yaml").exists())
