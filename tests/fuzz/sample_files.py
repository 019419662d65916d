"""Each function fills a target's folder with valid files, and returns those that it varies."""

import json
import shutil
from pathlib import Path

import numpy as np

from tests.e2e.commands import ROOT, TOY, run, strategies
from tests.oracle.safetensors_file import write_tensors
from tests.oracle.seeded_bert import VOCABULARY, Shape, write_bert
from tests.oracle.seeded_families import FAMILIES, roberta_sentences
from tests.oracle.seeded_tokenizers import every_kind

SMALL_BERT = Shape(layers=1, width=4, heads=2, ffn=4, dtype="F16", positions=8)
DENSE = "block dense(x, n) { weight w: [n, x.width]; weight b: [n]; return linear(x, w, b) }\n"
INPUT = "input x: [6, 4] in [-1, 1]\n"
# The first line chooses the compiler's options; see targets/model.c.
MODELS = {
    "add": f"#2000\n{INPUT}layout {{ s_tok = 2 }}\noutput x + x",
    "attention": f"#2100\n{INPUT}output attention(x, x, x, 2, heads_per_ciphertext = 1)",
    "bootstrap": f"#3200\n{INPUT}output pool_first(bootstrap(tanh(x)))",
    "dense": f"#2311\n{DENSE}{INPUT}layout {{ s_tok = 2 }}\noutput dense(x, 6)",
    "ffn": (
        f"#4440\n{DENSE}{INPUT}repeat 1 as i {{\nx = x + dense(gelu(dense(x, 8)), 4)\n}}\noutput x"
    ),
    "norm": f"#2520\n{INPUT}weight w: [4]\noutput layer_norm(x, w, w, 1e-5, variance = [0.1, 2])",
    "softmax": f"#2602\n{INPUT}output softmax(pool_mean(x) in [-1, 1], scores = [-2, 2])",
    "causal": (
        f"#2110\n{INPUT}q = rotary(x, 2, base = 100)\n"
        "output pool_last(attention(q, q, x, 2, causal = true))"
    ),
    "gated": (
        f"#2400\n{INPUT}weight w: [4, 8]\nweight g: [4]\nh = linear(x, slice(transpose(w), 2, 4))\n"
        "output rms_norm(silu(h) * relu(x) + gelu_tanh(x), g)"
    ),
    "embedding": (
        f'#1000\ncheckpoint "bert/model.safetensors"\n{INPUT}embedding {{\n'
        'vocabulary = "bert/vocab.txt"; lowercase = false; first_position = 1; next_token = false\n'
        f'weight words: [{len(VOCABULARY)}, 4] = "bert.embeddings.word_embeddings.weight"\n'
        'weight positions: [8, 4] = "bert.embeddings.position_embeddings.weight"\n}\noutput x'
    ),
    "settings": (
        f'const n = -(3 % 2) * 4 / 2 - 1\nconst s = "a\\n\\{{{{n}}"\n{INPUT}'
        'defaults { devices = 2; params = "toy"; batch = 2 }\n'
        'output pool_mean(x)\nlabels "a", s,\n"{s}", "d"'
    ),
    "views": (
        f'#2500\ncheckpoint "bert/model.safetensors"\n{INPUT}'
        'weight w: [4, 4] = "bert.pooler.dense.weight"\nweight b: [4] = "bert.pooler.dense.bias"\n'
        "output softmax(linear(x, slice(transpose(w), 1, 2), slice(b, 2, 2)))"
    ),
    "weights": (
        f'#1000\ncheckpoint "bert/model.safetensors"\n{INPUT}'
        'weight w: [3, 4] = "classifier.weight"\nweight b: [3] = "classifier.bias"\n'
        "output tanh(linear(x, w, b))"
    ),
}
TEXTS = {
    "lines.txt": "a fine film\r\n\r\ncafé  \n".encode(),
    "glue.tsv": b'sentence\tlabel\nhe said "no\t0\n"a\tb"\t1\n',
    "sheet.csv": 'Title\nid;Text\n1;"a;""b""\nc"\n2;été\n'.encode("cp1252"),
    "pairs.csv": b"n|sentence1|sentence2\n1|a|b\n",
    "wide.csv": "text,n\n\U0001f600 a,1\n".encode("utf-16"),
    "rows.jsonl": b'{"text": "a\\u00e9", "n": [1]}\n{"Sentence": "b"}\n',
}
IDS = '2, 7;3\n[2 3]\n{"input_ids": [2, 0], "token_type_ids": [1, 0], "attention_mask": [1, 0]}'
SESSION_FILES = {
    "plan": "model.plan",
    "client": "model.client",
    "secret": "secret.key",
    "keys": "eval.keys",
    "request": "request.ct",
    "response": "response.ct",
}
INPUT_TEXT = "Ba kes, [SEP] DÓ's 世界 123\n\tzzz  <s> kuka!\n"


def write(path: Path, content: str | bytes) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def copy(pattern: str, folder: Path) -> list[Path]:
    return [write(folder / path.name, path.read_bytes()) for path in sorted(ROOT.glob(pattern))]


def import_model(folder: Path, model: Path) -> Path:
    run("aegisc", "import", folder, "-o", model)
    return model


def write_models(folder: Path) -> list[Path]:
    write_bert(folder / "bert", SMALL_BERT, seed=1)
    imported = import_model(folder / "bert", folder / "imported.aegis")
    imported.write_text(imported.read_text().replace("checkpoint", "# checkpoint"))
    own = [write(folder / f"{name}.aegis", text) for name, text in MODELS.items()]
    return [*own, imported, *copy("dsl/models/[bt]*.aegis", folder)]


def write_documents(folder: Path) -> list[Path]:
    write(folder / "bootstrapped.aegis", f"{INPUT}output bootstrap(tanh(x))")
    write(folder / "spread.aegis", MODELS["dense"])
    calibrated = write(folder / "calibrated.aegis", f"{INPUT}output tanh(attention(x, x, x, 1))")
    np.save(folder / "sample.npy", np.linspace(-1, 1, 24).reshape(6, 4))
    run("aegisc", "calibrate", calibrated, "--samples", folder / "sample.npy")
    derived = "version: 1\nname: mine\nbase: a100\nnanoseconds: {butterfly: 2}\n"
    return [
        *copy("plans/params/*.yaml", folder / "params"),
        *copy("plans/targets/[ac]*[0u].yaml", folder / "targets"),
        write(folder / "targets/derived.yaml", derived),
        calibrated.with_suffix(".ranges.yaml"),
        *(write(folder / name, content) for name, content in TEXTS.items()),
    ]


def write_tokenizers(folder: Path) -> None:
    for name, content in every_kind().items():
        write(folder / f"{name}.json", json.dumps(content, ensure_ascii=False, separators=",:"))
        write(folder / f"{name}.txt", INPUT_TEXT)


def write_folders(folder: Path) -> list[Path]:
    plain = folder / "plain"
    write_bert(plain, SMALL_BERT, seed=1)
    write(plain / "added_tokens.json", '{"[MASK]": 4}')
    for family in (*FAMILIES, roberta_sentences):
        family().write(folder / family.__name__)
    for model in sorted(folder.iterdir()):
        write(model / "input.txt", INPUT_TEXT)
        import_model(model, model / "sample.aegis")
    values = np.linspace(-1, 1, 8).reshape(2, 4)
    np.save(plain / "input-half.npy", values.astype("<f2"))
    np.save(plain / "input-swapped.npy", np.asfortranarray(values[None].astype(">f8")))
    write(plain / "input.ids", IDS)
    write(plain / "input.tsv", "sentence1\tsentence2\nba ke\tku\n")
    write_tokenizers(folder / "tokenizers")
    return [path for path in sorted(folder.rglob("*.*")) if path.suffix != ".aegis"]


def write_plans(folder: Path) -> list[Path]:
    plans = [
        write(folder / f"{path.parts[-3]}-{path.name}", path.read_bytes())
        for path in sorted(ROOT.glob("tests/*/data/*.plan"))
    ]
    write_bert(folder / "bert", SMALL_BERT, seed=1)
    weights = MODELS["weights"].replace("tanh", "pool_mean") + "\nlayout { s_tok = 2 }"
    model = write(folder / "small.aegis", weights)
    for strategy in strategies():
        plans.append(folder / f"{strategy}.plan")
        run("aegisc", model, "-o", plans[-1], "--devices", 3, "--strategy", strategy, *TOY)
    plans.append(folder / "bootstrap.plan")
    model.write_text(f"{INPUT}output bootstrap(x)")
    run("aegisc", model, "-o", plans[-1], *TOY)
    return plans


def write_clients(folder: Path) -> list[Path]:
    """With the narrowest of tables, so that most of each file is its tokenizer."""
    write_tokenizers(folder)
    for name in ("uncased", "roberta", "llama3", "llama2"):
        words = len(json.loads((folder / f"{name}.json").read_text())["model"]["vocab"]) + 8
        write_tensors(folder / "tables.safetensors", {"words": np.zeros((words, 1))}, "F16")
        source = (
            f'checkpoint "tables.safetensors"\ninput x: [4, 1] in [-1, 1]\noutput x\n'
            f'embedding {{ vocabulary = "{name}.json"; weight words: [{words}, 1] = "words" }}'
        )
        run("aegisc", write(folder / "model.aegis", source), "-o", folder / f"{name}.plan", *TOY)
    dealt = ("--devices", 2, "--strategy", strategies()[-1], "--batch", 2)
    model = write(folder / "model.aegis", MODELS["attention"])
    run("aegisc", model, "-o", folder / "attention.plan", *dealt, *TOY)
    return [*sorted(folder.glob("*.client")), *copy("tests/plans/data/*.client", folder)]


def write_sessions(folder: Path) -> list[Path]:
    pinned = ROOT / "tests/runtime/data"
    first = [
        write(folder / "first" / name, (pinned / f"version1.{extension}").read_bytes())
        for extension, name in SESSION_FILES.items()
    ]
    shutil.copytree(pinned / "resume1", folder / "resume")
    return [*first[1:], *sorted(folder.rglob("*.checkpoint")), *write_clients(folder / "clients")]
