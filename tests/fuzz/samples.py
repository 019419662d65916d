"""The files that a fuzz target varies, and from them its seeds and its dictionary."""

import re
import shutil
import tempfile
from pathlib import Path

from tests.e2e.commands import ROOT
from tests.fuzz import sample_files

TARGETS = {
    "model": sample_files.write_models,
    "document": sample_files.write_documents,
    "folder": sample_files.write_folders,
    "plan": sample_files.write_plans,
    "session": sample_files.write_sessions,
}
CONTAINER_HEAD, CONTAINER_TAIL = 12, 32  # around content of one block; see docs/files.md
LONGEST_WHOLE_FILE = 4000  # a few short ones are enough for the framing
# The sources whose string literals are a target's keywords.
PARSERS = {
    "model": ("dsl/lexer.l", "compiler/graph/*.c", "compiler/graph/elaborate/*.c"),
    "document": ("base/document.c", "base/text*.c", "plans/params.c", "plans/target.c"),
    "folder": ("base/npy.c", "base/safetensors.c", "base/tokenizer/*.c", "compiler/import/*.c"),
    "plan": (),
    "session": (),
}
AWKWARD = (
    '\\"',
    "\\\\",
    "\\xc2\\xa0",
    "\\xe2\\x96\\x81",
    "\\xef\\xbb\\xbf",
    "\\\\u0000",
    "../",
    "null",
)


def found_inputs(target: str) -> list[Path]:
    return sorted((ROOT / "tests/fuzz/found").glob(f"{target}-*"))


def forms_of(path: Path) -> dict[str, bytes]:
    """See tests/fuzz/harness.h."""
    data = path.read_bytes()
    whole = {"bytes": data} if len(data) <= LONGEST_WHOLE_FILE else {}
    if data.startswith(b"AEGIS"):
        return {"content": data[CONTAINER_HEAD:-CONTAINER_TAIL]} | whole
    if path.suffix == ".safetensors":
        return {"header": data[8 : 8 + int.from_bytes(data[:8], "little")]} | whole
    return {"text": data}


class Samples:
    """Writes them below `root`, which is in memory where the system has such a folder."""

    def __init__(self, target: str) -> None:
        memory = Path("/dev/shm")
        self.target = target
        self.root = Path(tempfile.mkdtemp(prefix="aegis-", dir=memory if memory.is_dir() else None))

    def __enter__(self) -> "Samples":
        folder = self.root / self.target
        try:
            folder.mkdir()
            self.varied = TARGETS[self.target](folder)
        except BaseException:
            shutil.rmtree(self.root)
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        shutil.rmtree(self.root)

    def write_seeds(self) -> Path:
        folder = self.root / "seeds"
        folder.mkdir()
        for path in self.varied:
            name = path.relative_to(self.root).as_posix()
            for form, content in forms_of(path).items():
                seed = folder / f"{form}-{name.replace('/', '-')}"
                seed.write_bytes(f"{form} {name}\n".encode() + content)
        return folder

    def write_dictionary(self) -> Path:
        words = set(AWKWARD)
        for source in (path for pattern in PARSERS[self.target] for path in ROOT.glob(pattern)):
            text = re.sub(r"^#include.*", "", source.read_text(), flags=re.MULTILINE)
            words |= set(re.findall(r'"([\w.<>\[\]#]{2,48})"', text, re.ASCII))
            words |= set(re.findall(r"^([a-z]+) +\{", text, re.MULTILINE))
        path = self.root / "dictionary"
        path.write_text("".join(f'"{word}"\n' for word in sorted(words)))
        return path
