"""What BERT-Base sends, against formulas that know only the model's sizes and its levels."""

import json
import re
from pathlib import Path
from typing import Any

from tests.e2e.commands import ROOT, CommandTest, run

PAPER_MODEL = ROOT / "dsl/models/bert-base-paper.aegis"
N, S_TOK, LAYERS, WIDTH, FFN, HEADS = 2**16, 64, 12, 768, 3072, 12
OP = re.compile(r"%(\d+): \[.*?\] level (\d+), .*?= (\w+) -?%?(\d*).*# (.*)")


def ciphertext_bytes(level: int) -> int:
    """Each level of the paper's parameters is one prime."""
    return 2 * (level + 1) * N * 8


def needed_bytes(he_dump: str, tokens: int, devices: int) -> int:
    """The paper's collectives, summed over devices."""
    tiles = -(-tokens * S_TOK // (N // 2))
    score_ciphertexts = HEADS * tiles * tokens // S_TOK

    activations = set(re.findall(r"%(\d+): \[\d+, 48, 1\]", he_dump))
    total, kinds, gathered = 0, {}, {}
    for value, level_text, kind, operand, role in OP.findall(he_dump):
        level = int(level_text)
        kinds[value] = kind
        if kind == "transform" and kinds[operand] != "input":
            wide = operand in activations
            count = tiles * (FFN if wide else WIDTH) // S_TOK
            # Queries, keys and values share one AllGather.
            gathered[operand] = max(gathered.get(operand, 0), count * ciphertext_bytes(level + 1))
        elif kind == "scores":
            # Every device has a slice of every head: a ReduceScatter, and later an AllGather.
            total += (devices - 1) * score_ciphertexts * ciphertext_bytes(level)
        elif kind == "context":
            total += (devices - 1) * score_ciphertexts * ciphertext_bytes(level + 2)
        elif (kind, role) in {("row_sum", "mean"), ("multiply", "squares")}:
            # An AllReduce of one ciphertext a tile.
            total += 2 * (devices - 1) * tiles * ciphertext_bytes(level + 1)
    return total + (devices - 1) * sum(gathered.values())


class Traffic(CommandTest):
    def report(self, model: Path, *options: str | int) -> dict[str, Any]:
        path = self.scratch / "report.json"
        run("aegisc", model, "--report", path, "--target", "a100", *options)
        return json.loads(path.read_text())

    def test_aegis_sends_within_a_tenth_of_what_its_collectives_need(self) -> None:
        for tokens, devices in ((128, 2), (512, 4), (2048, 4)):
            dump = run("aegisc", PAPER_MODEL, "--tokens", tokens, "--emit", "he").stdout
            needed = needed_bytes(dump[: dump.index("\noutput/")], tokens, devices)
            options = ("--tokens", tokens, "--devices", devices, "--strategy", "aegis")
            layers = self.report(PAPER_MODEL, *options)["layers"]
            sent = sum(layer["comm_bytes"]["total"] for layer in layers[: 1 + LAYERS])
            self.assertLessEqual(abs(sent / needed - 1), 0.1, (tokens, devices, sent, needed))

    def test_auto_sends_at_most_half_as_much_and_is_no_slower(self) -> None:
        for model in (PAPER_MODEL, ROOT / "dsl/models/bert-base.aegis"):
            auto, aegis = (
                self.report(model, "--tokens", 2048, "--devices", 4, "--strategy", strategy)
                for strategy in ("auto", "aegis")
            )
            self.assertLessEqual(2 * auto["comm_bytes"]["total"], aegis["comm_bytes"]["total"])
            self.assertLessEqual(auto["predicted_seconds"], aegis["predicted_seconds"])

    def test_the_report_tells_the_papers_bootstraps_from_added_ones(self) -> None:
        points = self.report(PAPER_MODEL)["bootstrap_points"]
        self.assertEqual(sum(not point["added"] for point in points), 4 * LAYERS)
        self.assertIn("layer.5/attention", {point["node"] for point in points if point["added"]})

    def test_step_layers_divide_the_same_plan_more_finely(self) -> None:
        options = ("--devices", 2, "--strategy", "megatron")
        whole, steps = (
            self.report(PAPER_MODEL, *options, *more) for more in ((), ("--step-layers",))
        )
        for field in ("comm_bytes", "key_switches", "predicted_seconds"):
            self.assertEqual(steps[field], whole[field], field)
        sent = {layer["name"]: layer["comm_bytes"]["total"] for layer in steps["layers"]}
        self.assertGreater(sent["layer.3/gelu transform"], 0)
        self.assertEqual(sent["layer.3/gelu"], 0)
