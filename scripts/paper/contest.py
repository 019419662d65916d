"""`auto` against every other strategy."""

from . import published
from .compiles import GB, PLAIN_BERT, STRATEGIES, Case, Compiler, Report, bert
from .document import Document, beside, number, percent
from .plot import Figure, Panel, Series

LENGTHS = (128, 512, 2048)
CASES = [(tokens, devices) for tokens in LENGTHS for devices in (2, 4, 8)]


def longest_on_four(compiler: Compiler, document: Document) -> None:
    runs = ((1, "auto"), (4, "aegis"), (4, "auto"))
    programs = {
        "The paper's": {run: bert(2048, "a100", *run) for run in runs},
        "Left to the compiler": {run: Case(PLAIN_BERT, 2048, "a100", *run) for run in runs},
    }
    rows = []
    for name, cases in programs.items():
        single, aegis, auto = compiler.reports(cases).values()
        theirs = percent(published.EFFICIENCY_ON_FOUR)
        efficiencies = (
            beside(percent(aegis.efficiency(single)), theirs),
            percent(auto.efficiency(single)),
        )
        sent = (
            number(aegis.sent() / GB),
            number(auto.sent() / GB),
            percent(auto.sent() / aegis.sent()),
        )
        rows.append([name, *efficiencies, *sent])
    document.text("2048 tokens on four A100s. Efficiency is predicted, and bytes are counted.")
    header = ["Efficiency, aegis", "auto", "GB sent, aegis", "auto", "auto's share"]
    document.table(["Parameters and layout", *header], rows)


def summary(single: dict[int, Report], reports: dict[tuple[str, int, int], Report]) -> Figure:
    speed_ups = [
        Series(
            s,
            [single[t].seconds / reports[s, t, 4].seconds for t in LENGTHS],
            [published.SPEED_UP.get((4, s, t)) for t in LENGTHS],
        )
        for s in STRATEGIES
    ]
    sent = [Series(s, [reports[s, t, 4].sent() / GB for t in LENGTHS]) for s in STRATEGIES]
    names = [str(tokens) for tokens in LENGTHS]
    panels = [
        Panel("Speed-up (predicted)", "bars", names, speed_ups, "Times one device", "Tokens"),
        Panel("Sent between devices (counted)", "bars", names, sent, "GB", "Tokens", log=True),
    ]
    note = "At the default parameters, from compiled plans. Nothing has run on a GPU."
    return Figure("Encrypted BERT-Base on four A100s", note, panels)


def contest(compiler: Compiler, document: Document) -> list[str]:
    """Returns the cases that `auto` loses."""
    document.heading("auto against the rest")
    longest_on_four(compiler, document)
    single = compiler.reports({tokens: Case(PLAIN_BERT, tokens, "a100") for tokens, _ in CASES})
    reports = compiler.reports(
        {(s, t, g): Case(PLAIN_BERT, t, "a100", g, s) for s in STRATEGIES for t, g in CASES}
    )
    rows, losses = [], []
    for t, g in CASES:
        auto, seconds = reports["auto", t, g], {s: reports[s, t, g].seconds for s in STRATEGIES}
        losses += [
            f"{s} at {t} tokens on {g} devices"
            for s in STRATEGIES
            if not auto.seconds <= seconds[s]
        ]
        choice = f"{auto.fields['placement']}, s_tok {auto.fields['layout']['s_tok']}"
        times = (number(time, 4) for time in seconds.values())
        rows.append([str(t), str(g), *times, percent(auto.efficiency(single[t])), choice])
    document.text(
        """Seconds on A100s, predicted, for dsl/models/bert-base.aegis: the default parameters, with
        layout and bootstraps left to the compiler. The paper has no such strategy. One device keeps
        the default layout, so a better one can take efficiency past 100%."""
    )
    document.table(["Tokens", "Devices", *STRATEGIES, "auto's efficiency", "auto took"], rows)
    document.text(f"Predicted faster than `auto`: {'; '.join(losses) or 'none'}.")
    series = [
        Series(s, [100 * reports[s, t, g].efficiency(single[t]) for t, g in CASES])
        for s in STRATEGIES
    ]
    panel = Panel("", "bars", [f"{t} tokens\n{g} A100s" for t, g in CASES], series, "Efficiency, %")
    note = "BERT-Base at the default parameters, predicted."
    document.figure("auto", Figure("auto against the rest", note, [panel]))
    document.figure("strategies", summary(single, reports))
    return losses
