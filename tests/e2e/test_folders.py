"""Folders as people have them: each gives the tidy folder's answer, or says what is wrong."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from tests.e2e.commands import ROOT, TOY, CommandTest, Deployment, evaluate, run, write_texts
from tests.oracle import seeded_families as families
from tests.oracle.seeded_families import Folder, renamed, without

EXPECTED = json.loads((ROOT / "tests/e2e/data/family_outputs.json").read_text())
LFS_POINTER = f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0' * 64}\nsize 1234\n"
INDEX = "model.safetensors.index.json"


class Folders(CommandTest):
    def setUp(self) -> None:
        super().setUp()
        self.model, self.written = self.scratch / "model.aegis", 0

    def write(self, folder: Folder) -> Path:
        self.written += 1
        return folder.write(self.scratch / f"my folder {self.written}")

    def assert_answers_as(self, name: str, path: Path) -> str:
        """Returns what import said."""
        notes = run("aegisc", "import", path, "-o", self.model).stderr
        outputs = evaluate(self.model, "graph", "--ids", str(EXPECTED[name]["tokens"][-1])).outputs
        self.assert_close(outputs, EXPECTED[name]["outputs"][-1:], 1e-4)
        return notes

    def assert_import_refused(self, cause: str, path: Path) -> None:
        self.assert_refused(cause, "aegisc", "import", path, "-o", self.model)
        self.assertFalse(self.model.exists())

    def test_old_configs_name_no_family(self) -> None:
        for make in families.FAMILIES:
            for dropped in ({"model_type"}, {"model_type", "architectures"}):
                folder = make()
                config = {key: value for key, value in folder.config.items() if key not in dropped}
                self.assert_answers_as(make.__name__, self.write(replace(folder, config=config)))

    def test_new_configs_nest_the_rotary_base(self) -> None:
        folder = families.llama()
        rope = {"rope_type": "default", "rope_theta": folder.config.pop("rope_theta")}
        folder.config["rope_parameters"] = rope
        self.assert_answers_as("llama", self.write(folder))

    def test_either_of_two_tied_tensors_will_do(self) -> None:
        folder = families.biased_llama()
        tensors = renamed(folder.tensors, ("model.embed_tokens", "lm_head"))
        for kept in (tensors, tensors | folder.tensors):
            self.assert_answers_as("biased_llama", self.write(replace(folder, tensors=kept)))

    def test_an_old_sentence_encoder_lies_in_a_subfolder(self) -> None:
        path = self.write(families.roberta_sentences())
        (path / "0_RoBERTa").mkdir()
        for name in ("config.json", "model.safetensors", "tokenizer.json"):
            (path / name).rename(path / "0_RoBERTa" / name)
        modules = json.loads((path / "modules.json").read_text())
        modules[0] = {"path": "0_RoBERTa", "type": "sentence_transformers.models.RoBERTa"}
        (path / "modules.json").write_text(json.dumps(modules))
        self.assert_answers_as("roberta_sentences", path)

    def test_json_as_windows_saves_it(self) -> None:
        for encoding in ("utf-8-sig", "utf-16"):
            path = self.write(families.llama())
            for file in path.glob("*.json"):
                text = json.dumps(json.loads(file.read_text()), indent="\t", ensure_ascii=False)
                file.write_text(text, encoding=encoding, newline="\r\n")
            self.assertNotIn("--ids", self.assert_answers_as("llama", path))

    def test_without_its_tokenizer_a_model_takes_ids(self) -> None:
        folder = families.gpt2()
        unigram = {"tokenizer.json": {"model": {"type": "Unigram"}}}
        for files, cause in (({}, "no tokenizer.json"), (unigram, "'Unigram' is not supported")):
            notes = self.assert_answers_as("gpt2", self.write(replace(folder, files=files)))
            self.assertRegex(notes, f"takes --ids but no text: .*{cause}")
            self.assert_refused("no tokenizer.*--ids", "aegisc", "eval", self.model, "--text", "ba")

    def test_settings_that_contradict_the_tokenizer_leave_it_out(self) -> None:
        for make, key, agreeing, named in (
            (families.gpt2, "add_prefix_space", False, "GPT2Tokenizer"),
            (families.llama, "add_bos_token", True, "LlamaTokenizer"),
        ):
            folder = make()
            for value in (agreeing, not agreeing):
                settings = {"tokenizer_config.json": {"tokenizer_class": named, key: value}}
                path = self.write(replace(folder, files=folder.files | settings))
                notes = self.assert_answers_as(make.__name__, path)
                self.assertEqual("no text" in notes and key in notes, value != agreeing, notes)

    def test_ids_serve_every_command(self) -> None:
        tensors = {"words": np.arange(8.0).reshape(4, 2)}
        path = Folder({}, tensors).write(self.scratch)
        lines = ['checkpoint "model.safetensors"', 'embedding { weight words: [4, 2] = "words" }']
        write_texts(self.model, [*lines, "input x: [4, 2]", "output pool_mean(x)"])
        ids = write_texts(path / "ids.txt", ["0, 3", "1 2 3 2"])
        run("aegisc", "calibrate", self.model, "--ids", ids)
        deployment = Deployment(self.scratch)
        deployment.compile(self.model, *TOY)
        self.assert_close(deployment.answer("--ids", ids).outputs, [[3, 4], [4, 5]], 1e-3)
        self.assert_close(deployment.trial("--ids", "3").outputs, [[6, 7]], 1e-3)
        self.assert_refused("no tokenizer.*--ids", "aegis-run", deployment.plan, "--text", "ba")

    def test_the_next_token_is_named(self) -> None:
        for make, mark in ((families.gpt2, "Ġ"), (families.llama, "\u2581")):
            folder, expected = make(), EXPECTED[make.__name__]
            self.assert_answers_as(make.__name__, self.write(folder))
            pieces = list(folder.files["tokenizer.json"]["model"]["vocab"])
            ids = write_texts(self.scratch / "ids.txt", [str(row) for row in expected["tokens"]])
            labels = [a["label"] for a in evaluate(self.model, "graph", "--ids", ids).answers]
            best = np.argmax(expected["outputs"], axis=1)
            self.assertEqual(labels, [pieces[i].replace(mark, " ") for i in best])

    def test_of_many_tokens_people_see_the_likeliest(self) -> None:
        Folder({}, {"words": (np.arange(300.0) % 298)[:, None]}).write(self.scratch)
        lines = ['checkpoint "model.safetensors"', 'weight table: [300, 1] = "words"']
        lines += ["embedding { words = table; next_token = true }", "input x: [4, 1]"]
        write_texts(self.model, [*lines, "output linear(pool_last(x), table)"])
        shown = run("aegisc", "eval", self.model, "--ids", "7,1").stdout
        self.assertEqual(shown, ",  ".join(f'"{i}" {i}.0000' for i in range(297, 292, -1)) + "\n")

    def test_casing_follows_the_settings_over_the_tokenizer(self) -> None:
        folder = families.bert()
        for lowercase, word in ((False, "[UNK]"), (True, "ba")):
            folder.files["tokenizer_config.json"] = {"do_lower_case": lowercase}
            run("aegisc", "import", self.write(folder), "-o", self.model)
            tokens = evaluate(self.model, "graph", "--text", "Ba", "--pair", "ba").answers[0][
                "tokens"
            ]
            pieces = [families.VOCABULARY[token] for token in tokens]
            self.assertEqual(pieces, ["[CLS]", word, "[SEP]", "ba", "[SEP]"])

    def test_unsupported_settings_are_named(self) -> None:
        for make, settings, cause in (
            (families.llama, {"model_type": "mixtral"}, "type 'mixtral' is not supported"),
            (families.llama, {"rope_scaling": {"rope_type": "llama3"}}, "'llama3'.*rope_scaling"),
            (families.llama, {"rope_scaling": {"type": "linear"}}, "'linear'"),
            (families.llama, {"quantization_config": {"bits": 4}}, "quantised.*float checkpoint"),
            (families.llama, {"num_key_value_heads": 3}, "does not divide"),
            (families.gpt2, {"scale_attn_weights": False}, "scale_attn_weights"),
            (families.gpt2, {"n_layer": 1}, "more layers than the 1 of n_layer"),
            (families.roberta, {"architectures": ["RobertaForCausalLM"]}, "'RobertaForCausalLM'"),
            (families.distilbert, {"activation": "mish"}, "activation 'mish'"),
        ):
            folder = make()
            self.assert_import_refused(
                cause, self.write(replace(folder, config=folder.config | settings))
            )

    def test_bad_tensors_are_named(self) -> None:
        folder, name = families.llama(), "model.layers.1.mlp.up_proj.weight"
        tensors, tensor = folder.tensors, folder.tensors[name]
        for cause, changed in (
            (f"no tensor '{name}'", without(tensors, name)),
            (rf"'{name}'.* has shape \[16, 24\]; expected \[24, 16\]", tensors | {name: tensor.T}),
            (f"'{name}' in .*-of-00003.* holds NaN.*again", tensors | {name: tensor * np.nan}),
            ("no 'lm_head.weight'.*tie_word_embeddings", without(tensors, "lm_head")),
        ):
            self.assert_import_refused(cause, self.write(replace(folder, tensors=changed)))

    def test_git_lfs_pointers_are_named(self) -> None:
        for name in ("model-00002-of-00003.safetensors", "tokenizer.json"):
            path = self.write(families.llama())
            (path / name).write_text(LFS_POINTER)
            self.assert_import_refused(f"{name}.*LFS.*git lfs pull", path)

    def test_other_folders_are_named(self) -> None:
        path = self.write(families.gpt2())
        (path / "model.safetensors").rename(path / "pytorch_model.bin")
        self.assert_import_refused("pytorch_model.bin is a PyTorch pickle.*save_pretrained", path)
        (path / "config.json").rename(path / "adapter_config.json")
        self.assert_import_refused("adapter; merge it", path)

    def test_shards_are_all_there_and_in_the_folder(self) -> None:
        path = self.write(families.llama())
        places = json.loads((path / INDEX).read_text())["weight_map"]
        first = path / "model-00001-of-00003.safetensors"
        (path / "copy.safetensors").write_bytes(first.read_bytes())
        for shard, cause in (
            (f"../{path.name}/{first.name}", "in the same folder"),
            (str(first), "in the same folder"),
            ("..", "in the same folder"),
            ("lost.safetensors", "lost.safetensors is missing.*download every shard"),
            ("copy.safetensors", "is in both"),
        ):
            (path / INDEX).write_text(json.dumps({"weight_map": places | {"other": shard}}))
            self.assert_import_refused(cause, path)
        (path / INDEX).unlink()
        self.assert_import_refused(f"{INDEX}; download that index", path)

    def test_an_output_cannot_replace_a_shard(self) -> None:
        path = self.write(families.llama())
        shard = path / "model-00002-of-00003.safetensors"
        self.assert_refused("would destroy", "aegisc", "import", path, "-o", shard)
