"""A trained Llama in the clear, against an oracle that reads its original files."""

from tests.e2e.commands import CommandTest, evaluate
from tests.real.stories import Stories


class StoriesInTheClear(CommandTest):
    def test_next_tokens(self) -> None:
        stories = Stories(self.scratch)
        for level, tolerance in (("graph", 1e-4), ("he", 0.1)):
            finished = evaluate(stories.model, level, "--texts", stories.prompts)
            self.assertEqual([answer["tokens"] for answer in finished.answers], stories.ids)
            self.assert_close(finished.outputs, stories.logits, tolerance)
            self.assertEqual([answer["label"] for answer in finished.answers], stories.next_tokens)
