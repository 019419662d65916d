"""Each kind of tokenizer.json, against the ids that Hugging Face's tokenizers gave."""

import json
from pathlib import Path

import numpy as np

from tests.e2e.commands import (
    ROOT,
    TOY,
    CommandTest,
    Deployment,
    evaluate,
    run,
    write_inputs,
    write_texts,
)
from tests.oracle.safetensors_file import write_tensors
from tests.oracle.seeded_tokenizers import INPUTS, PAIR_LIMIT, PAIRS, Json, every_kind

DATA = ROOT / "tests/e2e/data"
EXPECTED = json.loads((DATA / "tokenizer_ids.json").read_text())
WORDS, TOKENS = 1024, 128
MODEL = f"""checkpoint "words.safetensors"
embedding {{ vocabulary = "tokenizer.json"; weight words: [{WORDS}, 1] = "words" }}
input x: [{TOKENS}, 1]
output x
"""


class Tokenizers(CommandTest):
    """The model repeats its input, which is each token's id over `WORDS`."""

    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        cls.kinds = every_kind()

    def write_model(self, tokenizer: Json) -> Path:
        words = {"words": np.arange(WORDS)[:, None] / WORDS}
        write_tensors(self.scratch / "words.safetensors", words, "F32")
        (self.scratch / "tokenizer.json").write_text(json.dumps(tokenizer))
        return write_texts(self.scratch / "echo.aegis", [MODEL])

    def write_inputs(self, inputs: list[list[str]]) -> Path:
        return write_inputs(self.scratch / "texts.jsonl", inputs)

    def tokens(self, model: Path, inputs: list[list[str]], *options: str | int) -> list[list[int]]:
        finished = evaluate(model, "graph", "--texts", self.write_inputs(inputs), *options)
        return [answer["tokens"] for answer in finished.answers]

    def test_texts_and_cut_pairs(self) -> None:
        for name, tokenizer in self.kinds.items():
            with self.subTest(name):
                model = self.write_model(tokenizer)
                self.assertEqual(self.tokens(model, INPUTS), EXPECTED[name]["texts"])
                pairs = self.tokens(model, PAIRS, "--tokens", PAIR_LIMIT, "--truncate")
                self.assertEqual(pairs, EXPECTED[name]["pairs"])

    def test_a_client_file_keeps_its_tokenizer(self) -> None:
        deployment = Deployment(self.scratch)
        for name, tokenizer in self.kinds.items():
            with self.subTest(name):
                deployment.compile(self.write_model(tokenizer), *TOY)
                answers = deployment.trial("--texts", self.write_inputs(INPUTS)).answers
                ids = [np.rint(np.ravel(answer["output"]) * WORDS).tolist() for answer in answers]
                self.assertEqual(ids, EXPECTED[name]["texts"])

    def test_the_first_client_file_with_a_bpe_still_opens(self) -> None:
        client, keys = DATA / "version1-bpe.client", self.scratch / "keys"
        run("aegis-client", "keygen", client, "-o", keys)
        files = (client, "--secret", keys / "secret.key", "-o", self.scratch / "request.ct")
        run("aegis-client", "encrypt", *files, "--text", "x")
        cause = f"has {len(EXPECTED['roberta']['texts'][0])} tokens"
        self.assert_refused(cause, "aegis-client", "encrypt", *files, "--text", INPUTS[0][0])

    def test_what_would_give_other_ids_is_refused(self) -> None:
        gpt2, cased = self.kinds["gpt2"], self.kinds["cased"]
        for cause, tokenizer in (
            ("model 'Unigram'", gpt2 | {"model": {"type": "Unigram"}}),
            ("normalizer .'NFKC'", gpt2 | {"normalizer": {"type": "NFKC"}}),
            ("pre_tokenizer .'Whitespace'", cased | {"pre_tokenizer": {"type": "Whitespace"}}),
            ("post_processor .'Other'", gpt2 | {"post_processor": {"type": "Other"}}),
            ("dropout", gpt2 | {"model": gpt2["model"] | {"dropout": 0.1}}),
            ("merge 1 has a token", gpt2 | {"model": gpt2["model"] | {"merges": ["x nowhere"]}}),
            ("invalid or repeated id", gpt2 | {"model": {"type": "BPE", "vocab": {"a": -1}}}),
            (
                "single_word",
                gpt2 | {"added_tokens": [{"id": 0, "content": "a", "single_word": True}]},
            ),
        ):
            self.assert_refused(cause, "aegisc", "eval", self.write_model(tokenizer), "--text", "x")
