"""aegis-run --checkpoint: killed runs resume, and nothing else is taken for their state."""

import fcntl
import os
import re
import shutil
import unittest
from pathlib import Path
from signal import SIGKILL

import numpy as np

from tests.cuda.model_run import DOUBLE, double
from tests.e2e.attention_run import read_json
from tests.e2e.commands import ROOT, TOY, Argument, Deployment, Finished, attempt, run, strategies
from tests.e2e.layered_run import LayeredRun, ResumingTest, write_model
from tests.e2e.test_mpi import SERVER, has_open_mpi, launch
from tests.faults.faults import fault

ATTENTION = """layout { s_tok = 4 }
input x: [8, 8] in [-0.25, 0.25]
repeat 2 as layer {
    x = bootstrap(x + attention(x, x, x, heads = 2))
}
output pool_mean(x)
"""
PINNED = ROOT / "tests/runtime/data/resume1"


def serve(deployment: LayeredRun, *options: Argument, **environment: str) -> Finished:
    return attempt(SERVER, *deployment.arguments(*options), AEGIS_POISON="1", **environment)


def killed(deployment: LayeredRun, write: int) -> Finished:
    return serve(deployment, **fault(write, SIGKILL))


class Checkpoints(ResumingTest):
    """With two devices, a batch writes two files for each of two layers, and then its response."""

    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        cls.model = write_model(cls.common)
        cls.two = LayeredRun(cls.common / "two", cls.model, 2).prepare()

    def setUp(self) -> None:
        super().setUp()
        self.two.folder = self.scratch / "new/checkpoint"
        self.two.response = self.scratch / "response.ct"

    def assert_refused_and_kept(self, cause: str, *arguments: Argument) -> None:
        before = {path: path.read_bytes() for path in self.two.folder.iterdir()}
        self.assert_refused(cause, "aegis-run", *arguments)
        self.assertEqual({path: path.read_bytes() for path in self.two.folder.iterdir()}, before)
        self.assertFalse(self.two.response.exists())


class Resuming(Checkpoints):
    def test_a_kill_during_each_write_loses_only_the_unfinished_layer(self) -> None:
        done = [None, "1 after layer 1/", "1 after layer 2/", "after batch 1"]
        done += ["2 after layer 1/", "2 after layer 2/", "after batch 2"]
        for write, step in enumerate((0, 0, 1, 1, 2, 3, 3, 4, 4, 5, 6), start=1):
            first = killed(self.two, write)
            self.assertEqual(first.status, -SIGKILL, first)
            self.assertFalse(self.two.response.exists())
            self.assertLessEqual(len(self.two.saved()), 4)
            second = serve(self.two)
            resumed = re.findall("resuming .*", second.stderr)
            self.assertEqual(bool(resumed), step > 0, second)
            self.assertIn(done[step] or "", "".join(resumed[-1:]), second)
            self.assertEqual(second.stderr.count(" done after "), 6 - step, second)
            self.assert_finished(self.two, second)

    def test_a_layer_is_reported_only_once_it_is_saved(self) -> None:
        self.assertNotIn("layer 1/3", killed(self.two, 2).stderr)
        self.assertIn("layer 1/3", killed(self.two, 3).stderr)

    def test_one_to_four_devices(self) -> None:
        for devices in (1, 3, 4):
            each = LayeredRun(self.scratch / str(devices), self.model, devices).prepare()
            points = self.crawl(each, lambda each=each: killed(each, each.devices + 1))
            self.assertIn("batch 2 after layer 2/3", points)

    def test_every_strategy_with_attention_and_bootstraps(self) -> None:
        model, tokens = self.scratch / "model.aegis", self.scratch / "tokens.npy"
        model.write_text(ATTENTION)
        np.save(tokens, np.random.default_rng(1).uniform(-0.25, 0.25, (7, 8)))
        for strategy in strategies():
            with self.subTest(strategy):
                each = LayeredRun(self.scratch / strategy, model, 2, "--input", tokens)
                each.prepare("--strategy", strategy)
                points = self.crawl(each, lambda each=each: killed(each, 3))
                self.assertEqual(points[:3], [f"batch 1 after layer {n}/4" for n in (1, 2, 3)])

    def test_only_what_is_live_is_saved(self) -> None:
        """That is x and y: four ciphertexts each, none larger than a fresh one."""
        one = LayeredRun(self.scratch / "one", self.model, 1).prepare()
        killed(one, 3)
        fresh = re.search(r"load \{0-(\d+)\}", run(SERVER, one.plan, "--disassemble").stdout)
        ciphertext = (int(fresh[1]) + 1) * 2 * 1024 * 8
        (saved,) = one.folder.iterdir()
        self.assertLess(saved.stat().st_size, 8 * ciphertext + 1024)

    def test_an_older_layer_that_a_kill_left_behind_is_ignored(self) -> None:
        killed(self.two, 3)
        shutil.copytree(self.two.folder, self.scratch / "older")
        killed(self.two, 3)
        shutil.copytree(self.scratch / "older", self.two.folder, dirs_exist_ok=True)
        finished = serve(self.two)
        self.assertIn("resuming batch 1 after layer 2/3", finished.stderr)
        self.assert_finished(self.two, finished)

    def test_a_full_disk_keeps_the_last_checkpoint(self) -> None:
        finished = serve(self.two, **fault(4, None))
        self.assertEqual(finished.status, 1, finished)
        self.assertRegex(finished.stderr, "layer2-device1.checkpoint.*No space left")
        finished = serve(self.two)
        self.assertIn("resuming batch 1 after layer 1/3", finished.stderr)
        self.assert_finished(self.two, finished)

    def test_stats_and_trace_cover_what_this_process_ran(self) -> None:
        stats, trace = self.scratch / "stats.json", self.scratch / "trace.json"

        def sent_bytes(finished: Finished) -> int:
            self.assert_finished(self.two, finished)
            sends = [each for each in read_json(trace)["traceEvents"] if each.get("cat") == "send"]
            sent = read_json(stats)["comm_bytes"]["total"]
            self.assertEqual(sum(send["args"]["bytes"] for send in sends), sent)
            return sent

        whole = sent_bytes(serve(self.two, "--stats", stats, "--trace", trace))
        killed(self.two, 10)
        rest = sent_bytes(serve(self.two, "--stats", stats, "--trace", trace))
        self.assertTrue(0 < rest <= whole / 2, (rest, whole))

    def test_other_files_in_the_folder_stay(self) -> None:
        self.two.folder.mkdir(parents=True)
        (self.two.folder / "notes.txt").write_text("mine")
        self.assertEqual(serve(self.two).status, 0)
        self.two.response.unlink()
        self.assertEqual(self.two.saved(), ["notes.txt"])

    def test_the_first_release_s_checkpoints_resume(self) -> None:
        """Never write these files again."""
        files = ("--keys", PINNED / "eval.keys", "--in", PINNED / "request.ct")
        for name, point in (("layer", "batch 1 after layer 2/3"), ("batch", "after batch 1")):
            folder, response = self.scratch / name, self.scratch / "response.ct"
            shutil.copytree(PINNED / name, folder)
            finished = run(
                SERVER,
                PINNED / "model.plan",
                *files,
                "-o",
                response,
                "--checkpoint",
                folder,
                AEGIS_POISON="1",
            )
            self.assertIn(f"resuming {point}", finished.stderr)
            self.assertTrue(response.read_bytes() == (PINNED / "response.ct").read_bytes())


class Refusing(Checkpoints):
    def with_files(self, **replacements: Path) -> list[Argument]:
        swap = {getattr(self.two, name): path for name, path in replacements.items()}
        return [swap.get(word, word) for word in self.two.arguments()]

    def test_another_plan_keys_or_request(self) -> None:
        other = Deployment(self.scratch / "other")
        other.compile(self.model, *TOY, "--devices", 2, "--strategy", "aegis", "--no-reorder")
        other.client = self.two.client
        other.keygen()
        other.encrypt("--text", "ba")
        again = Deployment(self.scratch / "again")
        again.client, again.secret = self.two.client, self.two.secret
        again.encrypt("--texts", self.two.plan.with_suffix(".txt"))
        for write in (2, 5):
            killed(self.two, write)
            for cause, files in (
                ("another plan", {"plan": other.plan}),
                ("other keys", {"keys": other.keys, "request": other.request}),
                ("another request", {"request": again.request}),
            ):
                self.assert_refused_and_kept(rf"\.checkpoint: .*{cause}", *self.with_files(**files))
        self.assert_finished(self.two, serve(self.two))

    def test_damage_is_named_and_removing_the_file_cures_it(self) -> None:
        killed(self.two, 8)
        for name in ("batch1.checkpoint", "batch2-layer1-device1.checkpoint"):
            path = self.two.folder / name
            good = path.read_bytes()
            flipped = good[:-100] + bytes([good[-100] ^ 1]) + good[-99:]
            for cause, bad in (("damaged", flipped), ("truncated", good[:-1]), ("empty", b"")):
                path.write_bytes(bad)
                self.assert_refused_and_kept(f"{name}' is {cause}", *self.two.arguments())
            path.write_bytes(good)
        path.unlink()
        self.assert_finished(self.two, serve(self.two))

    def test_a_file_under_another_s_name(self) -> None:
        killed(self.two, 8)
        names = self.two.saved()
        for source, target in ((0, 1), (1, 0), (1, 2)):
            path = self.two.folder / names[target]
            good = path.read_bytes()
            shutil.copy(self.two.folder / names[source], path)
            self.assert_refused_and_kept("another point of the run", *self.two.arguments())
            path.write_bytes(good)
        shutil.copy(self.two.folder / names[0], self.two.folder / "batch2.checkpoint")
        self.assert_refused_and_kept("another point of the run", *self.two.arguments())

    def test_a_folder_in_use(self) -> None:
        self.two.folder.mkdir(parents=True)
        descriptor = os.open(self.two.folder, os.O_RDONLY)
        self.addCleanup(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        self.assert_refused_and_kept("another run is using", *self.two.arguments())

    def test_a_bad_folder_fails_before_the_keys_are_loaded(self) -> None:
        for folder, cause in ((self.two.plan, "model.plan"), ("", "empty")):
            self.two.folder = folder
            finished = serve(self.two)
            self.assertEqual(finished.status, 1, finished)
            self.assertRegex(finished.stderr, f"aegis-run: .*{cause}")
            self.assertNotIn("keys:", finished.stderr)

    def test_throw_away_keys_cannot_resume(self) -> None:
        finished = attempt(SERVER, self.two.plan, "--text", "ba", "--checkpoint", self.scratch)
        self.assertEqual(finished.status, 2, finished)


class OnGpus(Checkpoints):
    def on_gpus(self, **environment: str) -> Finished:
        arguments = self.two.arguments("--backend", "cuda")
        return attempt(DOUBLE / "aegis-run", *arguments, AEGIS_POISON="1", **environment)

    def test_in_any_order_of_the_streams(self) -> None:
        for order in (double(seed=1), double(seed=2, queue=4)):
            points = self.crawl(self.two, lambda o=order: self.on_gpus(**o, **fault(3, SIGKILL)))
            self.assertIn("batch 2 after layer 2/3", points)

    def test_plans_that_split_every_ciphertext(self) -> None:
        for strategy in ("limb", "coeff"):
            self.two = LayeredRun(self.scratch / strategy, self.model, 2, "--text", "ba")
            self.two.prepare("--strategy", strategy)
            points = self.crawl(self.two, lambda: self.on_gpus(**fault(3, SIGKILL)))
            self.assertIn("batch 1 after layer 2/3", points)

    def test_an_arena_of_the_other_back_end_is_refused(self) -> None:
        self.on_gpus(**fault(3, SIGKILL))
        self.assert_refused_and_kept("not made by the cpu back end", *self.two.arguments())


@unittest.skipUnless(has_open_mpi(), "needs Open MPI: run make deps")
class UnderMpi(Checkpoints):
    def rank(self, *prefix: str) -> list[Argument]:
        return ["env", "AEGIS_POISON=1", *prefix, SERVER, *self.two.arguments()]

    def doomed_rank(self, write: int) -> list[Argument]:
        return self.rank(*(f"{name}={value}" for name, value in fault(write, SIGKILL).items()))

    def test_threads_and_ranks_resume_each_other(self) -> None:
        killed(self.two, 3)
        finished = launch(self.rank(), self.doomed_rank(3))
        self.assertIn("resuming batch 1 after layer 1/3", finished.stderr)
        self.assertEqual(finished.stderr.count(" done after "), 3, finished)
        finished = serve(self.two)
        self.assertIn("resuming batch 2 after layer 1/3", finished.stderr)
        self.assert_finished(self.two, finished)

    def test_a_folder_for_each_rank(self) -> None:
        folders = [self.scratch / "first", self.scratch / "second"]

        def launch_with(second_write: int) -> Finished:
            self.two.folder = folders[1]
            second = self.doomed_rank(second_write)
            self.two.folder = folders[0]
            return launch(self.rank(), second)

        self.assertNotEqual(launch_with(4).status, 0)
        finished = launch_with(0)
        self.assertIn("resuming after batch 1", finished.stderr)
        self.assertIn("resuming batch 2 after layer 1/3", finished.stderr)
        self.assert_finished(self.two, finished)
        self.assertEqual(list(folders[1].iterdir()), [])

    def test_a_plan_that_splits_every_ciphertext(self) -> None:
        self.two = LayeredRun(self.scratch, self.model, 2).prepare("--strategy", "cinnamon")
        self.assertNotEqual(launch(self.rank(), self.doomed_rank(4)).status, 0)
        killed(self.two, 3)
        finished = launch(self.rank(), self.rank())
        self.assertIn("resuming batch 2 after layer 2/3", finished.stderr)
        self.assert_finished(self.two, finished)

    def test_every_rank_or_none(self) -> None:
        finished = launch(self.rank(), self.rank()[:-2])
        self.assertEqual(finished.status, 1, finished)
        self.assertIn("--checkpoint to every rank or none", finished.stderr)
