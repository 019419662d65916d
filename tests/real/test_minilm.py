"""A six-layer BERT, calibrated on SST-2 train and judged on dev."""

from tests.e2e.commands import CommandTest, evaluate, write_texts
from tests.real import datasets


class MiniLm(CommandTest):
    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        cls.model = cls.common / "minilm.aegis"
        fewer = ("--limit", 400)  # the long runs take the default
        datasets.prepare(cls.model, datasets.MINILM, datasets.MINILM_TOKENS, datasets.TRAIN, *fewer)

    def test_graph_on_every_sentence(self) -> None:
        outputs = evaluate(self.model, "graph", "--texts", datasets.DEV).outputs
        self.assert_close(outputs, datasets.minilm_logits(), 1e-4)

    def test_he_on_a_spread_of_lengths(self) -> None:
        rows, sentences = datasets.dev_rows_by_length(60), datasets.dev_sentences()
        file = write_texts(self.scratch / "texts.txt", [sentences[row] for row in rows])
        outputs = evaluate(self.model, "he", "--texts", file).outputs
        self.assert_close(outputs, datasets.minilm_logits()[rows], 0.05)
