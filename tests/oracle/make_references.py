"""Writes what Hugging Face's libraries make of the seeded folders and tokenizers.

Run it after changing those, from the root: `python -m tests.oracle.make_references`. It needs
torch and transformers, which the tests themselves do not.
"""

import json
import tempfile
from pathlib import Path

import tokenizers
import torch
import transformers

from tests.oracle import seeded_families, seeded_tokenizers
from tests.oracle.seeded_families import HELD_OUT_LENGTHS, HELD_OUT_SEED, Folder
from tests.oracle.seeded_tokenizers import INPUTS, PAIR_LIMIT, PAIRS, Json

DATA = Path(__file__).resolve().parents[1] / "e2e/data"


def output_of(folder: Folder, model: torch.nn.Module, encoded: Json) -> list[float]:
    with torch.no_grad():
        result = model(**{key: torch.tensor([values]) for key, values in encoded.items()})
    if "logits" in result:
        values = result.logits[0] if result.logits.ndim == 2 else result.logits[0, -1]
    elif "pooling_mode_cls_token" in folder.files["1_Pooling/config.json"]:
        values = result.last_hidden_state[0, 0]
    else:
        values = result.last_hidden_state[0].mean(0)
    return [round(value, 6) for value in values.tolist()]


def run_folder(folder: Folder, path: Path) -> Json:
    architecture = getattr(transformers, folder.config["architectures"][0])
    model, loading = architecture.from_pretrained(folder.write(path), output_loading_info=True)
    if any("pooler" not in name for name in loading["missing_keys"]):
        raise ValueError(f"{path.name} lacks {loading['missing_keys']}")
    if "vocab.txt" in folder.files:
        tokenizer = tokenizers.BertWordPieceTokenizer(str(path / "vocab.txt"))
    else:
        tokenizer = tokenizers.Tokenizer.from_file(str(path / "tokenizer.json"))
    tokens, outputs = [], []
    for texts in folder.inputs(HELD_OUT_LENGTHS, HELD_OUT_SEED):
        encoding = tokenizer.encode(*texts)
        encoded = {"input_ids": encoding.ids}
        if folder.config["model_type"] in ("bert", "roberta"):
            encoded["token_type_ids"] = encoding.type_ids
        tokens.append(encoding.ids)
        outputs.append(output_of(folder, model.double().eval(), encoded))
    return {"tokens": tokens, "outputs": outputs}


def run_tokenizer(content: Json) -> Json:
    tokenizer = tokenizers.Tokenizer.from_str(json.dumps(content))
    texts = [tokenizer.encode(*texts).ids for texts in INPUTS]
    tokenizer.enable_truncation(PAIR_LIMIT)
    return {"texts": texts, "pairs": [tokenizer.encode(*texts).ids for texts in PAIRS]}


def write(name: str, made_by: str, entries: Json) -> None:
    lines = [
        f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}"
        for key, value in ({"made_by": made_by} | entries).items()
    ]
    (DATA / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        outputs = {
            make.__name__: run_folder(make(), Path(scratch) / make.__name__)
            for make in (*seeded_families.FAMILIES, *seeded_families.VARIANTS)
        }
    versions = f"transformers {transformers.__version__}, torch {torch.__version__}, in float64"
    write("family_outputs.json", versions, outputs)
    ids = {name: run_tokenizer(kind) for name, kind in seeded_tokenizers.every_kind().items()}
    write("tokenizer_ids.json", f"tokenizers {tokenizers.__version__}", ids)


if __name__ == "__main__":
    main()
