"""stories260K as a Hugging Face folder, imported and calibrated on stories that it tells itself."""

from itertools import cycle
from pathlib import Path

import numpy as np

from tests.e2e.commands import run, write_texts
from tests.oracle.llama import BEGIN, EPSILON, ROTARY_BASE, Llama, Pieces
from tests.oracle.safetensors_file import Array
from tests.oracle.seeded_families import Folder, Tensors
from tests.oracle.seeded_tokenizers import MARK, Json, numbered, sentencepiece
from tests.real.datasets import DATA

SOURCE = DATA / "models/stories260K"
TOKENS = 16
PROMPTS = [
    "Once upon a time, a little dog named",
    "Lily and Tom went to the",
    "The cat was sad because it",
]
STORIES, STORY_TOKENS = 100, 96
LAYER_NAMES = {
    "attention_norm": "input_layernorm",
    "query": "self_attn.q_proj",
    "key": "self_attn.k_proj",
    "value": "self_attn.v_proj",
    "mixed": "self_attn.o_proj",
    "ffn_norm": "post_attention_layernorm",
    "gate": "mlp.gate_proj",
    "down": "mlp.down_proj",
    "up": "mlp.up_proj",
}


def in_halves(matrix: Array, head_width: int) -> Array:
    """llama2.c rotates rows 2j and 2j + 1 of a head together; Hugging Face, j and j + half."""
    pairs = matrix.reshape(-1, head_width // 2, 2, matrix.shape[1])
    return pairs.swapaxes(1, 2).reshape(matrix.shape)


def convert_tensors(llama: Llama) -> Tensors:
    tensors = {
        "model.embed_tokens.weight": llama.weights["words"],
        "model.norm.weight": llama.weights["final_norm"],
    }
    for ours, theirs in LAYER_NAMES.items():
        for layer, tensor in enumerate(llama.weights[ours]):
            converted = in_halves(tensor, llama.head_width) if ours in ("query", "key") else tensor
            tensors[f"model.layers.{layer}.{theirs}.weight"] = converted
    return tensors


def convert_tokenizer(pieces: Pieces) -> Json:
    """A piece's score ranks every merge that makes it."""
    texts = ["<unk>", "<s>", "</s>", *(text.replace(" ", MARK) for text in pieces.texts[3:])]
    vocabulary = numbered(texts)
    merges = [
        [text[:split], text[split:]]
        for text in sorted(texts, key=lambda text: -pieces.scores[vocabulary[text]])
        for split in range(1, len(text))
        if text[:split] in vocabulary and text[split:] in vocabulary
    ]
    return sentencepiece({"type": "BPE", "vocab": vocabulary, "merges": merges})


def convert(llama: Llama, pieces: Pieces) -> Folder:
    words, width = llama.weights["words"].shape
    config = {
        "model_type": "llama",
        "architectures": ["LlamaForCausalLM"],
        "num_hidden_layers": llama.layers,
        "hidden_size": width,
        "intermediate_size": llama.weights["gate"].shape[1],
        "num_attention_heads": llama.heads,
        "num_key_value_heads": llama.kv_heads,
        "max_position_embeddings": llama.context,
        "vocab_size": words,
        "rms_norm_eps": EPSILON,
        "rope_theta": ROTARY_BASE,
        "tie_word_embeddings": True,
    }
    return Folder(config, convert_tensors(llama), {"tokenizer.json": convert_tokenizer(pieces)})


class Stories:
    def __init__(self, folder: Path) -> None:
        self.llama, self.pieces = Llama(SOURCE / "stories260K.bin"), Pieces(SOURCE / "tok512.bin")
        self.ids = [self.pieces.encode(prompt) for prompt in PROMPTS]
        self.logits = np.array([self.llama.logits(ids) for ids in self.ids])
        self.next_tokens = [self.pieces.texts[best] for best in self.logits.argmax(1)]
        self.model, self.prompts = folder / "stories.aegis", folder / "prompts.txt"
        checkpoint = convert(self.llama, self.pieces).write(folder / "checkpoint")
        write_texts(self.prompts, PROMPTS)
        samples = write_texts(folder / "samples.txt", [str(ids) for ids in self.samples()])
        run("aegisc", "import", checkpoint, "-o", self.model, "--tokens", TOKENS)
        run("aegisc", "calibrate", self.model, "--ids", samples)

    def samples(self) -> list[list[int]]:
        """Stretches of every length from the starts of sentences. None begins with a prompt."""
        lengths, stops, samples = cycle(range(1, TOKENS)), (BEGIN, self.pieces.ids["."]), []
        for story in self.llama.generate(STORIES, STORY_TOKENS, seed=1):
            starts = [i + 1 for i, token in enumerate(story[:-TOKENS]) if token in stops]
            samples += [[BEGIN, *story[start : start + next(lengths)]] for start in starts]
        return [s for s in samples if all(s[: len(ids)] != ids for ids in self.ids)]
