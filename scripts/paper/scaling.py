"""The whole model: speed-up and memory by length and by devices."""

from itertools import zip_longest

from . import published
from .compiles import GB, LAYERS, PAPER_BERT, STRATEGIES, Case, Compiler, Report, bert
from .document import Document, beside, number, percent
from .plot import Figure, Panel, Series

LENGTHS = (128, 256, 512, 1024, 2048)
LENGTH_NAMES = [str(tokens) for tokens in LENGTHS]
MACHINES = {2: ("a6000", "two A6000s", 48), 4: ("a100", "four A100s", 40)}  # memory in GiB
WEAK_DEVICES = (2, 4, 8, 16, 32, 64)
TOKENS_A_DEVICE = 128
MOST_DEVICES = {"limb": 39, "cinnamon": 39, "coeff": 16}  # the ring's primes, or a limb's rows


def series_table(document: Document, names: list[str], series: list[Series]) -> None:
    rows = []
    for one in series:
        cells = zip_longest(names, one.values, one.published)
        rows.append(
            [one.name, *(beside(number(ours), number(theirs)) for _, ours, theirs in cells)]
        )
    document.table(["", *names], rows)


def on_machine(compiler: Compiler, document: Document, devices: int) -> None:
    target, machine, gib = MACHINES[devices]
    single = compiler.reports({tokens: bert(tokens, target) for tokens in LENGTHS})
    reports = compiler.reports(
        {(s, tokens): bert(tokens, target, devices, s) for s in STRATEGIES for tokens in LENGTHS}
    )
    speed_ups, memories = [], []
    for s in STRATEGIES:
        gains = [single[t].seconds / reports[s, t].seconds for t in LENGTHS]
        speed_ups.append(
            Series(s, gains, [published.SPEED_UP.get((devices, s, t)) for t in LENGTHS])
        )
        sizes = [reports[s, t].memory / GB for t in LENGTHS]
        memories.append(
            Series(s, sizes, [published.MEMORY_GB.get((devices, s, t)) for t in LENGTHS])
        )
    document.text(
        f"""Speed-up on {machine} by tokens, predicted. Over all lengths the paper gives
        {published.SPEED_UP_RANGES[devices]}."""
    )
    series_table(document, LENGTH_NAMES, speed_ups)
    document.text(f"GB on the fullest of {machine}, counted.")
    series_table(document, LENGTH_NAMES, memories)
    capacity = [(gib * 2**30 / GB, f"{gib} GiB")]
    panels = [
        Panel(
            "Speed-up (predicted)", "bars", LENGTH_NAMES, speed_ups, "Times one device", "Tokens"
        ),
        Panel(
            "Memory (counted)",
            "bars",
            LENGTH_NAMES,
            memories,
            "GB a device",
            "Tokens",
            rules=capacity,
        ),
    ]
    note = "With the paper's parameters and layout. Nothing has run on a GPU."
    document.figure(f"gpus-{devices}", Figure(f"BERT-Base on {machine}", note, panels))


def latencies(compiler: Compiler, document: Document) -> None:
    one = [compiler.report(bert(tokens, "a6000")).seconds for tokens in LENGTHS]
    four = [compiler.report(bert(tokens, "a100", 4, "aegis")).seconds for tokens in LENGTHS]
    document.text("Seconds, predicted. The targets describe kernels as fast as Cheddar's.")
    series = [
        Series("One A6000", one, [published.SECONDS_ON_ONE.get(t) for t in LENGTHS]),
        Series("aegis on four A100s", four, [published.SECONDS_ON_FOUR.get(t) for t in LENGTHS]),
    ]
    series_table(document, LENGTH_NAMES, series)


def end_to_end(compiler: Compiler, document: Document) -> None:
    document.heading("Speed-up and memory")
    for devices in MACHINES:
        on_machine(compiler, document, devices)
    latencies(compiler, document)
    aegis, single = (
        compiler.report(bert(2048, "a100", 4, "aegis")),
        compiler.report(bert(2048, "a100")),
    )
    share = percent(aegis.memory / single.memory)
    document.text(
        f"""No strategy runs out of memory here, where most of the paper's baselines do: weights
        are never expanded, and attention holds the scores of one tile and set of heads at a time.
        For the same reason there is little to divide, as each device still needs all keys and one
        set of scores. At 2048 tokens on four devices `aegis` needs {share} of what one device
        does [{percent(1 - published.MEMORY_SAVING_ON_FOUR)}], since it also holds partial scores
        for its peers.

        On four devices `aegis` scales worse than published. Short inputs have three sets of heads,
        so one device has no softmax to do. On long ones, each device relinearises and rotates its
        own partial scores, which whole heads would do once."""
    )


def parts_in_gb(report: Report) -> dict[str, float]:
    keys, arena = report.fields["key_bytes"], report.fields["arena_bytes"][0]
    return {
        "keys": keys / GB,
        "weights": (report.memory - keys - arena) / GB,
        "activations": arena / GB,
    }


def breakdown(compiler: Compiler, document: Document) -> None:
    document.heading("The memory breakdown")
    reports = compiler.reports({tokens: bert(tokens, "a6000") for tokens in LENGTHS})
    parts = [parts_in_gb(report) for report in reports.values()]
    series = [
        Series(part, [sizes[part] for sizes in parts], [theirs.get(t) for t in LENGTHS])
        for part, theirs in published.BREAKDOWN_GB.items()
    ]
    document.text(
        """GB on one device by tokens, counted. Weights include the bootstrap's encoded factors, and
        activations all scratch memory."""
    )
    series_table(document, LENGTH_NAMES, series)
    stacked = [Series(one.name, one.values) for one in series]
    panels = [
        Panel("Together", "stacks", LENGTH_NAMES, stacked, "GB", "Tokens"),
        Panel("Beside the paper's", "bars", LENGTH_NAMES, series, "GB", "Tokens"),
    ]
    document.figure(
        "memory", Figure("The memory breakdown", "BERT-Base on one device, counted.", panels)
    )
    document.text(
        """Keys are few, as rotations go by Horner's rule, and each has only the primes in use.
        Weights stay floats until they are needed. Short inputs take more activations than the
        paper's because the baby steps of a matrix are held.

        Slips in the paper: at 2048 tokens its introduction has 110 GB of activations, and its
        section 3.1 has 52.95."""
    )


def weak_scaling(compiler: Compiler, document: Document) -> None:
    document.heading("Weak scaling")
    source = PAPER_BERT.replace(f"const layers = {LAYERS}", "const layers = 1")
    single = compiler.reports({g: Case(source, TOKENS_A_DEVICE * g, "a100") for g in WEAK_DEVICES})
    counts = {s: [g for g in WEAK_DEVICES if g <= MOST_DEVICES.get(s, g)] for s in STRATEGIES}
    reports = compiler.reports(
        {(s, g): Case(source, TOKENS_A_DEVICE * g, "a100", g, s) for s in counts for g in counts[s]}
    )
    names = [str(g) for g in WEAK_DEVICES]
    efficiencies = [
        Series(s, [100 * reports[s, g].efficiency(single[g]) for g in counts[s]]) for s in counts
    ]
    memories = [Series(s, [reports[s, g].memory / GB for g in counts[s]]) for s in counts]
    document.text(
        f"""One layer of BERT-Base with {TOKENS_A_DEVICE} tokens a device, on nodes of eight A100s.
        Efficiency in percent by devices, predicted, against one device on the same input."""
    )
    series_table(document, names, efficiencies)
    document.text("GB on the fullest device, counted.")
    series_table(document, names, memories)
    panels = [
        Panel("Efficiency (predicted)", "bars", names, efficiencies, "%", "Devices"),
        Panel(
            "Memory (counted)",
            "bars",
            names,
            memories,
            "GB a device",
            "Devices",
            rules=[(40 * 2**30 / GB, "40 GiB")],
        ),
    ]
    note = f"One layer of BERT-Base, {TOKENS_A_DEVICE} tokens a device, A100s in nodes of eight."
    note += " A missing bar is a refused plan."
    document.figure("weak-scaling", Figure("Weak scaling", note, panels))
    document.text(
        """The paper gives only bounds here: limb parallelism and Cinnamon stop at 16 devices, and
        Hydra runs out of memory. Ours accept a device for each of the 39 primes, and `coeff` 16,
        but lose most of their time once they leave a node. Memory grows under every strategy that
        keeps ciphertexts whole, as a set of scores is as long as the input."""
    )
