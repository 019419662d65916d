"""Scaling efficiency, step by step of a layer."""

from . import published
from .compiles import STRATEGIES, Compiler, Report, bert
from .document import Document, beside, percent
from .plot import Figure, Panel, Series

# The rows of the paper's table, as steps of dsl/models/bert-base-paper.aegis. A matrix belongs to
# the operation that it feeds, and a bootstrap that the compiler adds to the one that needs it.
STEPS = {
    "Q, K, V": ("attention transform",),
    "Scores": ("attention scores", "attention skew"),
    "Softmax": ("attention", "attention bootstrap"),
    "Context": ("attention context",),
    "Output matrix": ("bootstrap transform",),
    "First norm": ("layer_norm", "layer_norm bootstrap"),
    "FFN up": ("gelu transform",),
    "GELU": ("gelu", "gelu bootstrap"),
    "FFN down": ("bootstrap.3 transform",),
    "Second norm": ("layer_norm.2", "layer_norm.2 bootstrap"),
    "Four bootstraps": tuple(f"bootstrap{n} bootstrap" for n in ("", ".2", ".3", ".4")),
}


def seconds_by_step(report: Report) -> list[float]:
    return [*(report.step_seconds(*names) for names in STEPS.values()), report.seconds]


def published_column(index: int) -> list[float | None]:
    return [row[index] / 100 for row in published.STEPS.values()]


def efficiency_by_step(compiler: Compiler, document: Document) -> None:
    document.heading("Scaling efficiency by step")
    single = seconds_by_step(compiler.report(bert(128, "a6000")))
    reports = compiler.reports({s: bert(128, "a6000", 2, s) for s in STRATEGIES})
    shares = [seconds / single[-1] for seconds in single]
    columns, series = [(shares, published_column(0))], []
    for strategy, report in reports.items():
        ours = [one / two / 2 for one, two in zip(single, seconds_by_step(report), strict=True)]
        theirs: list[float | None] = [None] * len(ours)
        if strategy in published.TABLE_STRATEGIES:
            theirs = published_column(1 + published.TABLE_STRATEGIES.index(strategy))
        columns.append((ours, theirs))
        in_percent = [share and 100 * share for share in theirs]
        series.append(Series(strategy, [100 * share for share in ours], in_percent))
    document.text(
        """Efficiency is T1 / (G TG), predicted for two A6000s at 128 tokens. (The paper defines it
        as T1 / TG, but tabulates this.) A step lasts from when the last device ended the one
        before. A matrix can exceed 100%, as a device with half of it has room for better steps."""
    )
    document.table(
        ["Step", "Share of one device's time", *STRATEGIES],
        [
            [step, *(beside(percent(ours[i]), percent(theirs[i])) for ours, theirs in columns)]
            for i, step in enumerate(published.STEPS)
        ],
    )
    names = [step.replace(" ", "\n") if len(step) > 9 else step for step in published.STEPS]
    panel = Panel("", "bars", names, series, "Efficiency, %")
    note = "BERT-Base at 128 tokens on two A6000s, predicted."
    document.figure("steps", Figure("Scaling efficiency by step", note, [panel]))
    document.text(
        """The paper's tensor parallelism gains nothing, as each device repeats the work. Ours
        reduces partial sums to the device that needs them, and so scales as `aegis` does. Likewise
        our `hydra` deals whole ciphertexts before it divides any polynomial.

        Softmax takes a larger share here because it includes the bootstraps that it needs. It
        scales worse because all diagonals of a set of heads stay on one device, and 128 tokens
        make three such sets; the paper scatters them by diagonal. A norm works mostly on one
        ciphertext of statistics, which only the strategies that cut ciphertexts can share.

        Slips in the paper: its text gives 31.24% for HEBooster and 75.87% for Hydra where its
        table has 31.86% and 75.59%, and its lead of 43.13% is over tensor parallelism, not over
        HEBooster."""
    )
