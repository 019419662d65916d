"""Small random Hugging Face folders of each family, in the forms that people save them in."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tests.oracle import seeded_tokenizers as tokenizers
from tests.oracle.safetensors_file import Array, write_tensors
from tests.oracle.seeded_bert import VOCABULARY, WORDS, SeededTensors, SeededWeights, Shape
from tests.oracle.seeded_tokenizers import Json

Tensors = dict[str, Array]
LAYERS, WIDTH, HEADS, HIDDEN, TOKENS = 2, 16, 2, 24, 16
LABELS = ("low", "middle", "high")
SHAPE = Shape(LAYERS, WIDTH, HEADS, HIDDEN, LABELS, positions=TOKENS + 2)
SYLLABLES = WORDS[:25]
CORPUS = [f" {word}" for word in SYLLABLES]
MERGES = 30


@dataclass(frozen=True)
class Folder:
    config: Json
    tensors: Tensors
    files: dict[str, Json | list[Json] | str] = field(default_factory=dict)
    shards: int = 1
    pairs: bool = False  # whether its inputs include pairs

    def write(self, path: Path) -> Path:
        for name, content in ({"config.json": self.config} | self.files).items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            text = content if isinstance(content, str) else json.dumps(content)
            (path / name).write_text(text, encoding="utf-8")
        if self.shards == 1:
            write_tensors(path / "model.safetensors", self.tensors, "F32")
            return path
        names = [f"model-{i + 1:05}-of-{self.shards:05}.safetensors" for i in range(self.shards)]
        places = {tensor: names[i % self.shards] for i, tensor in enumerate(self.tensors)}
        for name in names:
            share = {key: tensor for key, tensor in self.tensors.items() if places[key] == name}
            write_tensors(path / name, share, "F32")
        index = {"metadata": {}, "weight_map": places}
        (path / "model.safetensors.index.json").write_text(json.dumps(index))
        return path

    def inputs(self, lengths: list[int], seed: int) -> list[list[str]]:
        """Texts of these numbers of words, and of every other one a pair if it takes them."""
        random, rows = np.random.default_rng(seed), []
        for i, length in enumerate(lengths):
            words = [*random.choice(SYLLABLES, length)]
            parts = [words[::2], words[1::2]] if self.pairs and i % 2 and length > 1 else [words]
            rows.append([" ".join(part) for part in parts])
        return rows


def renamed(tensors: Tensors, *replacements: tuple[str, str]) -> Tensors:
    for old, new in replacements:
        tensors = {name.replace(old, new): tensor for name, tensor in tensors.items()}
    return tensors


def without(tensors: Tensors, *parts: str) -> Tensors:
    return {name: t for name, t in tensors.items() if not any(part in name for part in parts)}


def classifier(stem: str) -> Json:
    labels = {str(i): label for i, label in enumerate(LABELS)}
    return {"architectures": [f"{stem}ForSequenceClassification"], "id2label": labels}


def pooling(mode: str) -> dict[str, Json | list[Json]]:
    modules = [
        {"path": path, "type": f"sentence_transformers.models.{kind}"}
        for kind, path in (("Transformer", ""), ("Pooling", "1_Pooling"))
    ]
    return {"modules.json": modules, "1_Pooling/config.json": {f"pooling_mode_{mode}": True}}


def sizes(model_type: str, words: int) -> Json:
    return {
        "model_type": model_type,
        "num_hidden_layers": LAYERS,
        "hidden_size": WIDTH,
        "num_attention_heads": HEADS,
        "intermediate_size": HIDDEN,
        "max_position_embeddings": SHAPE.positions,
        "vocab_size": words,
    }


def bert() -> Folder:
    """Cased, with the old names for LayerNorm."""
    tensors = renamed(
        SeededWeights(SHAPE, 1).tensors, ("Norm.weight", "Norm.gamma"), ("Norm.bias", "Norm.beta")
    )
    files = {
        "tokenizer.json": tokenizers.wordpiece(VOCABULARY, lowercase=False),
        "tokenizer_config.json": {"do_lower_case": False},
    }
    return Folder(sizes("bert", len(VOCABULARY)) | classifier("Bert"), tensors, files, pairs=True)


def distilbert() -> Folder:
    tensors = renamed(
        without(SeededWeights(SHAPE, 2).tensors, "token_type"),
        ("bert.pooler.dense", "pre_classifier"),
        ("bert.encoder", "bert.transformer"),
        ("bert.", "distilbert."),
        *((f"self.{part}", f"{part[0]}_lin") for part in ("query", "key", "value")),
        ("attention.output.dense", "attention.out_lin"),
        ("attention.output.LayerNorm", "sa_layer_norm"),
        ("intermediate.dense", "ffn.lin1"),
        ("output.dense", "ffn.lin2"),
        ("output.LayerNorm", "output_layer_norm"),
    )
    config = {"n_layers": LAYERS, "dim": WIDTH, "n_heads": HEADS, "hidden_dim": HIDDEN}
    config |= {"max_position_embeddings": SHAPE.positions, "vocab_size": len(VOCABULARY)}
    config |= {"model_type": "distilbert"} | classifier("DistilBert")
    return Folder(config, tensors, {"vocab.txt": "\n".join(VOCABULARY) + "\n"}, pairs=True)


def roberta() -> Folder:
    tensors = renamed(
        SeededWeights(SHAPE, 3).tensors,
        ("classifier", "classifier.out_proj"),
        ("bert.pooler", "classifier"),
        ("bert.", "roberta."),
    )
    types = "roberta.embeddings.token_type_embeddings.weight"
    tensors[types] = tensors[types][:1]
    config = sizes("roberta", len(VOCABULARY)) | {"type_vocab_size": 1, "layer_norm_eps": 1e-5}
    files = {"tokenizer.json": tokenizers.roberta(CORPUS, MERGES)}
    return Folder(config | classifier("Roberta"), tensors, files, pairs=True)


def roberta_sentences() -> Folder:
    base = roberta()
    tensors = renamed(without(base.tensors, "classifier"), ("roberta.", ""))
    config = base.config | {"architectures": ["RobertaModel"], "hidden_act": "relu"}
    return Folder(config, tensors, base.files | pooling("cls_token"))


def gpt2() -> Folder:
    """As the original is published: tied, without the prefix, and with its mask as a tensor."""
    tokenizer = tokenizers.gpt2(CORPUS, MERGES)
    words, seeded = len(tokenizer["model"]["vocab"]), SeededTensors(WIDTH, 4)
    tensors = seeded.tensors
    tensors["wte.weight"] = seeded.random.normal(0, 0.4, (words, WIDTH))
    tensors["wpe.weight"] = seeded.random.normal(0, 0.2, (TOKENS, WIDTH))
    for layer in (f"h.{i}" for i in range(LAYERS)):
        for name, outputs, inputs, gain in (
            ("attn.c_attn", 3 * WIDTH, WIDTH, 1.1),
            ("attn.c_proj", WIDTH, WIDTH, 0.5),
            ("mlp.c_fc", 4 * WIDTH, WIDTH, 1.5),
            ("mlp.c_proj", WIDTH, 4 * WIDTH, 0.5),
        ):
            seeded.add_linear(f"{layer}.{name}", outputs, inputs, gain)
            tensors[f"{layer}.{name}.weight"] = tensors[f"{layer}.{name}.weight"].T
        seeded.add_norm(f"{layer}.ln_1")
        seeded.add_norm(f"{layer}.ln_2")
        tensors[f"{layer}.attn.bias"] = np.tri(TOKENS)[None, None]
    seeded.add_norm("ln_f")
    config = {"n_layer": LAYERS, "n_embd": WIDTH, "n_head": HEADS, "n_positions": TOKENS}
    config |= {"model_type": "gpt2", "architectures": ["GPT2LMHeadModel"], "vocab_size": words}
    return Folder(config, tensors, {"tokenizer.json": tokenizer})


def gpt2_classifier() -> Folder:
    base = gpt2()
    tensors = {f"transformer.{name}": tensor for name, tensor in base.tensors.items()}
    tensors["score.weight"] = base.tensors["wpe.weight"][: len(LABELS)]
    return Folder(base.config | classifier("GPT2"), tensors, base.files)


def biased_llama() -> Folder:
    """Tied, with grouped heads that are not as wide in all as the model."""
    tokenizer = tokenizers.sentencepiece(tokenizers.marked_model(SYLLABLES, MERGES))
    words, seeded = len(tokenizer["model"]["vocab"]), SeededTensors(WIDTH, 5)
    heads, kv_heads, head_width = 4, 2, 6
    seeded.tensors["model.embed_tokens.weight"] = seeded.random.normal(0, 0.4, (words, WIDTH))
    for layer in (f"model.layers.{i}" for i in range(LAYERS)):
        for name, outputs, inputs, gain in (
            ("self_attn.q_proj", heads * head_width, WIDTH, 1.1),
            ("self_attn.k_proj", kv_heads * head_width, WIDTH, 1.1),
            ("self_attn.v_proj", kv_heads * head_width, WIDTH, 1.0),
            ("self_attn.o_proj", WIDTH, heads * head_width, 0.5),
            ("mlp.gate_proj", HIDDEN, WIDTH, 1.5),
            ("mlp.up_proj", HIDDEN, WIDTH, 0.8),
            ("mlp.down_proj", WIDTH, HIDDEN, 0.4),
        ):
            seeded.add_linear(f"{layer}.{name}", outputs, inputs, gain)
        seeded.add_norm(f"{layer}.input_layernorm")
        seeded.add_norm(f"{layer}.post_attention_layernorm")
    seeded.add_norm("model.norm")
    config = sizes("llama", words) | {"architectures": ["LlamaForCausalLM"], "rope_theta": 500.0}
    config |= {"num_attention_heads": heads, "num_key_value_heads": kv_heads}
    config |= {"head_dim": head_width, "rms_norm_eps": 1e-3}
    config |= dict.fromkeys(("attention_bias", "mlp_bias", "tie_word_embeddings"), True)
    return Folder(config, without(seeded.tensors, "norm.bias"), {"tokenizer.json": tokenizer})


def llama() -> Folder:
    base = biased_llama()
    tensors = without(base.tensors, "bias")
    tensors["lm_head.weight"] = tensors["model.embed_tokens.weight"][::-1]
    config = {key: value for key, value in base.config.items() if value is not True}
    return Folder(config, tensors, base.files, shards=3)


def llama_sentences() -> Folder:
    base = llama()
    tensors = renamed(without(base.tensors, "lm_head"), ("model.", ""))
    config = base.config | {"architectures": ["LlamaModel"]}
    return Folder(config, tensors, base.files | pooling("mean_tokens"))


FAMILIES: tuple[Callable[[], Folder], ...] = (bert, distilbert, roberta, gpt2, llama)
VARIANTS = (roberta_sentences, gpt2_classifier, biased_llama, llama_sentences)
HELD_OUT_LENGTHS, HELD_OUT_SEED = [1, 5, 9], 3
