"""One thing at a time: reordering, limb parallelism on one product, hoisting and pre-encoding."""

from . import published
from .compiles import GB, LAYERS, Case, Compiler, bert, small_program, target_like
from .document import Document, beside, number, percent
from .plot import Figure, Panel, Series
from .steps import STEPS

FREE_LINK = "{gb_per_second: 1000000, latency_us: 0}"
FREE_LINKS = target_like("a6000", f"links: {{pair: {FREE_LINK}, node: {FREE_LINK}}}")
FREE_ENCODING = "nanoseconds: {encoded_row: 0, encoded_slot: 0, encoded_word: 0, short_row_word: 0}"
# A step of a program, so that it runs at the levels that later work needs.
PRODUCTS = {
    "By a plaintext": ("tanh(tanh(dense(x)))", "tanh transform"),
    "By a ciphertext": ("attention(dense(x), dense(x), x, heads = 1)", "attention scores"),
}


def reordering(compiler: Compiler, document: Document) -> None:
    document.heading("Placement against reordering")
    rows, names, placement, reordered, theirs = [], [], [], [], []
    for devices, tokens in ((2, 128), (2, 2048), (4, 128), (4, 2048)):
        flags = {"in order": ("--no-reorder",), "reordered": ()}
        reports = compiler.reports(
            {k: bert(tokens, "a6000", devices, "aegis", *f) for k, f in flags.items()}
        )
        single = compiler.report(bert(tokens, "a6000")).seconds
        blocking, full = (single / report.seconds for report in reports.values())
        share, known = (
            (blocking - 1) / (full - 1),
            published.PLACEMENT_SHARE[tokens] if devices == 2 else None,
        )
        rows.append(
            [
                str(devices),
                str(tokens),
                number(blocking),
                number(full),
                beside(percent(share), percent(known)),
            ]
        )
        names.append(f"{devices} devices\n{tokens} tokens")
        placement.append(100 * share)
        reordered.append(100 - 100 * share)
        theirs.append(known and 100 * known)
    document.text(
        """Speed-up of `aegis` on A6000s, predicted. The paper does not define its shares; ours is
        the part of the gain over one device that `--no-reorder` keeps."""
    )
    document.table(
        ["Devices", "Tokens", "Placement alone", "With reordering", "Placement's share"], rows
    )
    series = [Series("placement", placement, theirs), Series("reordering", reordered)]
    panel = Panel("", "stacks", names, series, "% of the gain over one device")
    note = "BERT-Base under aegis on A6000s, predicted. NVLink joins only pairs of them."
    document.figure("reordering", Figure("Placement against reordering", note, [panel]))
    document.text(
        """Reordering matters less here, as there is little to hide: ciphertexts travel with few
        limbs, and a transfer costs nothing but its time on the link."""
    )


def product_panel(compiler: Compiler, title: str, rows: list[list[str]]) -> Panel:
    output, step = PRODUCTS[title]
    source, counts = small_program(512, output), list(published.PRODUCT_SECONDS)
    runs = {"limb": ("limb", "a6000"), "free": ("limb", FREE_LINKS), "aegis": ("aegis", "a6000")}
    reports = compiler.reports(
        {
            (name, g): Case(source, 512, target, g, strategy, ("--step-layers",))
            for name, (strategy, target) in runs.items()
            for g in counts
        }
    )
    seconds = {key: report.step_seconds(step) for key, report in reports.items()}
    slowdowns = {name: [seconds[name, g] / seconds[name, 1] for g in counts] for name in runs}
    theirs = [time / published.PRODUCT_SECONDS[1] for time in published.PRODUCT_SECONDS.values()]
    for i, g in enumerate(counts):
        talking = 1 - seconds["free", g] / seconds["limb", g]
        rows.append(
            [
                title,
                str(g),
                beside(number(seconds["limb", g]), number(published.PRODUCT_SECONDS[g])),
                beside(number(slowdowns["limb"][i]), number(theirs[i])),
                beside(percent(talking), percent(published.PRODUCT_COMMUNICATION.get(g))),
                number(slowdowns["aegis"][i]),
            ]
        )
    series = [Series("limb", slowdowns["limb"], theirs), Series("aegis", slowdowns["aegis"])]
    return Panel(
        title, "bars", [str(g) for g in counts], series, "Time against one device", "Devices"
    )


def product(compiler: Compiler, document: Document) -> None:
    document.heading("A 512-by-512 product under limb parallelism")
    rows: list[list[str]] = []
    panels = [product_panel(compiler, title, rows) for title in PRODUCTS]
    document.text(
        """Predicted for A6000s. The paper gives neither the level nor whether both matrices are
        encrypted, so its figures stand beside both kinds. Communication's share is the time that
        free links would save."""
    )
    header = ["Product", "Devices", "Seconds, limb", "Against one device", "Communication's share"]
    document.table([*header, "aegis, against one device"], rows)
    note = "On A6000s, predicted; lower is better. NVLink joins only pairs of them."
    document.figure("product", Figure("A 512-by-512 product", note, panels))
    document.text(
        """Limb parallelism loses much less here than in the paper. Hoisted rotations share one
        gather, sums of rotations are divided and so gathered once, and the links run at NCCL's
        published rates. Only the product of ciphertexts is slowed, once it must cross PCIe."""
    )


def hoisting(compiler: Compiler, document: Document) -> Panel:
    flags = {"off": ("--hoist", "off"), "auto": (), "on": ("--hoist", "on")}
    reports = compiler.reports({k: bert(128, "a6000", 2, "aegis", *f) for k, f in flags.items()})
    document.text(
        """BERT-Base at 128 tokens under `aegis` on two A6000s. The paper turns hoisting off, saying
        that it saves no time and takes much memory, but gives no figures."""
    )
    document.table(
        ["`--hoist`", "Seconds, predicted", "GB a device, counted", "Keys, counted"],
        [
            [k, number(r.seconds), number(r.memory / GB), str(r.fields["keys"])]
            for k, r in reports.items()
        ],
    )
    off = reports["off"]
    series = [
        Series("time", [r.seconds / off.seconds for r in reports.values()]),
        Series("memory", [r.memory / off.memory for r in reports.values()]),
    ]
    return Panel("Hoisting", "bars", list(flags), series, "Against no hoisting", "--hoist")


def pre_encoding(compiler: Compiler, document: Document) -> Panel:
    rows, ratios, targets = [], [], ("a6000", "cpu")
    slow, fast = published.PROJECTION_SECONDS
    for target in targets:
        reports = compiler.reports(
            {t: bert(128, t) for t in (target, target_like(target, FREE_ENCODING))}
        )
        off, on = (r.step_seconds(*STEPS["Q, K, V"]) for r in reports.values())
        ratios.append(on / off)
        pairs = (
            (number(off), number(slow, 5)),
            (number(on), number(fast, 5)),
            (percent(1 - on / off), percent(1 - fast / slow)),
        )
        rows.append([target, *(beside(*pair) for pair in pairs)])
    plaintexts = LAYERS * (4 * 12 * 12 + 2 * 12 * 48) * 64
    document.text(
        f"""Seconds of the model's Q, K and V projections at 128 tokens on one device, predicted. No
        plan pre-encodes weights; "on" prices their encoding at nothing. By formula, keeping them
        would take {number(plaintexts * 128 * 8 / GB)} GB a limb in periodic form, and
        {number(plaintexts * 2**16 * 8 / GB)} GB a limb in full. The saving is smaller than the
        paper's because a periodic plaintext needs a transform of 128 points, not of 65,536."""
    )
    document.table(["Target", "Pre-encoding off", "On", "Saved"], rows)
    series = [Series("time", ratios, [fast / slow, None])]
    return Panel(
        "Pre-encoding",
        "bars",
        targets,
        series,
        "Against encoding as needed",
        "Target",
        rules=[(1, "no gain")],
    )


def hoisting_and_encoding(compiler: Compiler, document: Document) -> None:
    document.heading("Hoisting and pre-encoding")
    panels = [hoisting(compiler, document), pre_encoding(compiler, document)]
    note = "BERT-Base at 128 tokens. Time is predicted, and memory counted."
    document.figure("hoisting", Figure("Hoisting and pre-encoding", note, panels))
