"""The oracle itself, against logits that were computed elsewhere and rounded to six places."""

import numpy as np

from tests.e2e.commands import CommandTest
from tests.oracle.bert import Bert
from tests.real import datasets


class Oracle(CommandTest):
    def test_minilm(self) -> None:
        rows, sentences = datasets.dev_rows_by_length(12), datasets.dev_sentences()
        outputs = Bert(datasets.MINILM).outputs([sentences[row] for row in rows])
        self.assert_close(outputs, datasets.minilm_logits()[rows], 1e-6)

    def test_bert_tiny(self) -> None:
        oracle = Bert(datasets.TINY)
        for file, logits in datasets.tiny_logits().items():
            self.assert_close(oracle.output(np.load(file).astype(np.float64)), logits, 1e-6)
