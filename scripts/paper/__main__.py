"""Usage: python3 -m paper AEGISC FOLDER. Exits 1 if a strategy is predicted faster than auto."""

import sys
from pathlib import Path

from . import ablations, contest, scaling, steps, traffic
from .compiles import Compiler
from .document import Document

INTRODUCTION = """# The paper's evaluation, from compiled plans

Bytes are **counted** from plans, and times are **predicted** by simulating them. Nothing here is
measured, and nothing has run on a GPU. The paper's **published** figure follows ours [in brackets]
wherever its text gives one. Unless a section says otherwise, the model is
dsl/models/bert-base-paper.aegis without its classifier, so that all 12 layers compute every row.
Every strategy has the same optimisations and `--hoist auto`. docs/paper.md lists where we depart
from the paper."""

SECTIONS = (
    traffic.collectives,
    traffic.communication,
    steps.efficiency_by_step,
    scaling.end_to_end,
    scaling.breakdown,
    scaling.weak_scaling,
    ablations.reordering,
    ablations.product,
    ablations.hoisting_and_encoding,
)


def main(program: Path, folder: Path) -> None:
    compiler, document = Compiler(program, folder / "reports"), Document(folder)
    document.text(INTRODUCTION)
    for section in SECTIONS:
        section(compiler, document)
    losses = contest.contest(compiler, document)
    print(f"Wrote {document.write()}, and its plots beside it.")
    if losses:
        raise SystemExit(f"Predicted faster than auto: {'; '.join(losses)}")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]))
