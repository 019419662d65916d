"""What is sent: single collectives, and BERT-Base under each strategy."""

from . import published
from .compiles import (
    LAYERS,
    MB,
    PLAIN_BERT,
    STRATEGIES,
    Case,
    Compiler,
    Report,
    bert,
    small_program,
)
from .document import Document, beside, number, percent
from .plot import Figure, Panel, Series
from .steps import STEPS

LENGTHS = (128, 2048)
BASELINES = STRATEGIES[:-2]
PURPOSES = {"ffn": "FFN", "attention": "Attention"}


def collectives(compiler: Compiler, document: Document) -> None:
    document.heading("The cost of collectives")
    source = small_program(1024, "dense(x)")
    cases = [(2, "hydra"), (4, "hydra"), (4, "megatron")]
    reports = compiler.reports({case: Case(source, 1024, "a100", *case) for case in cases})
    gather, scatter = (reports[4, strategy].sent() / 4 / MB for strategy in ("hydra", "megatron"))
    counted = [reports[2, "hydra"].sent() / MB, scatter + gather, gather]
    tensor = 32 * 2 * 35 * 2**16 * 8 / MB
    at_full_depth = [tensor, 2 * 3 / 4 * tensor, 3 / 4 * tensor]
    clear, encrypted = zip(*published.COLLECTIVES.values(), strict=True)
    document.text(
        """MB that a device sends for 1024 tokens of width 1024, which are 32 ciphertexts, among
        four devices. The last column is what plans send for the result of one matrix."""
    )
    document.table(
        ["Collective", "In the clear, published", "35 limbs, by formula", "4 limbs, counted"],
        [
            [name, number(plain, 2), beside(number(full), number(theirs)), number(ours)]
            for name, plain, full, theirs, ours in zip(
                published.COLLECTIVES, clear, at_full_depth, encrypted, counted, strict=True
            )
        ],
    )
    series = [
        Series("in the clear (published)", clear),
        Series("35 limbs (formula)", at_full_depth, encrypted),
        Series("4 limbs (counted)", counted),
    ]
    panel = Panel("", "bars", list(published.COLLECTIVES), series, "MB a device", log=True)
    note = "1024 tokens of width 1024 among four devices."
    document.figure("collectives", Figure("The cost of collectives", note, [panel]))
    document.text(
        """Our AllReduce is a ReduceScatter and an AllGather, so a device sends 2(G - 1)/G of the
        tensor, where the paper's sends it G - 1 times. Plans send far less than either, as each
        value has only the limbs that its readers need.

        Slips in the paper: its formula for a ciphertext, 2 l 2N 8 bytes, gives 73 MB, about twice
        its own 40 MB example; 2 l N 8 gives 36.7. Its text says two devices, but its table has
        G - 1 = 3."""
    )


def a_layer(report: Report, purpose: str) -> float:
    return report.sent(purpose) / LAYERS / MB


def volumes(document: Document, reports: dict[tuple[int, str], Report]) -> None:
    rows, panels = {strategy: [strategy] for strategy in STRATEGIES}, []
    for tokens in LENGTHS:
        theirs = published.TRAFFIC if tokens == 128 else {}
        series = []
        for strategy in STRATEGIES:
            ours = [a_layer(reports[tokens, strategy], p) for p in (*PURPOSES, "total")]
            known = [theirs.get(p, {}).get(strategy) for p in (*PURPOSES, "total")]
            rows[strategy] += map(beside, map(number, ours), map(number, known))
            series.append(Series(strategy, ours, known))
        names = [*PURPOSES.values(), "All"]
        panels.append(Panel(f"{tokens} tokens", "bars", names, series, "MB a layer", log=True))
    header = [f"{name}, {tokens}" for tokens in LENGTHS for name in (*PURPOSES.values(), "All")]
    document.table(["Strategy", *header], rows.values())
    note = "BERT-Base on two devices, counted. The two panels have different scales."
    document.figure("communication", Figure("Communication", note, panels))


def saving(aegis: float, other: float) -> str:
    ratio = aegis / other
    if ratio > 2:
        return f"{number(ratio, 2)} times as much"
    if ratio < 0.001:
        return "over 99.9% less"
    return f"{percent(abs(1 - ratio))} {'more' if ratio > 1 else 'less'}"


def savings(document: Document, reports: dict[tuple[int, str], Report]) -> None:
    rows = []
    for strategy in BASELINES:
        row = [strategy]
        for tokens in LENGTHS:
            for purpose in PURPOSES:
                ours = saving(*(reports[tokens, s].sent(purpose) for s in ("aegis", strategy)))
                theirs = published.TRAFFIC[purpose]
                known = tokens == 128 and strategy in theirs
                row.append(
                    beside(ours, saving(theirs["aegis"], theirs[strategy])) if known else ours
                )
        rows.append(row)
    header = [f"{name}, {tokens}" for tokens in LENGTHS for name in PURPOSES.values()]
    document.table(["Against", *header], rows)


def by_step(document: Document, reports: dict[tuple[int, str], Report]) -> None:
    document.text("MB a layer at 128 tokens, counted, by the step that sends them.")
    rows = []
    for step, names in STEPS.items():
        layers = [reports[128, strategy].steps(*names) for strategy in STRATEGIES]
        sent = [sum(layer["comm_bytes"]["total"] for layer in found) for found in layers]
        rows.append([step, *(number(total / LAYERS / MB) for total in sent)])
    document.table(["Step", *STRATEGIES], rows)


def communication(compiler: Compiler, document: Document) -> None:
    document.heading("Communication by layer")
    reports = compiler.reports(
        {(tokens, s): bert(tokens, "a6000", 2, s) for tokens in LENGTHS for s in STRATEGIES}
    )
    document.text(
        """MB that two devices send for one of BERT-Base's layers, counted, at 128 and 2048 tokens.
        The paper does not say whether its figures are for a layer or the model. We take a layer,
        as its FFN figure is about one gather of a layer's 60 input ciphertexts. What `limb`,
        `coeff` and `cinnamon` send within bootstraps counts only under All."""
    )
    volumes(document, reports)
    by_step(document, reports)
    ffn, attention = map(percent, published.CLAIMED_SAVINGS.values())
    document.text(
        f"""What `aegis` sends against each baseline, counted. The abstract claims up to {ffn} less
        in FFNs and {attention} less in attention, at 2048 tokens. The text gets the {attention}
        against Hydra at 128 tokens, and no pair of its FFN figures gives {ffn}."""
    )
    savings(document, reports)
    document.text(
        """Our `hydra` and `megatron` send far less in attention than the paper's Hydra: they take
        whole heads wherever those divide evenly, and then no score travels. `aegis` must reduce and
        gather the scores of its split heads, which grow with the square of the length. With the
        default parameters and layout, whose heads are whole under every strategy:"""
    )
    cases = {(t, s): Case(PLAIN_BERT, t, "a100", 2, s) for t in LENGTHS for s in STRATEGIES}
    savings(document, compiler.reports(cases))
