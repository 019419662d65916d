"""Names from users' files stay text wherever they go, and lead to no other folder."""

import json

from tests.e2e.commands import ROOT, CommandTest, Deployment, evaluate, run
from tests.oracle.seeded_bert import Shape, write_bert

AWKWARD = (
    '"\noutput x # ',
    '{layers}\\", "b": {"',
    "\x01\x1b[2J\r\t\u2028\ufeff\u00e9\U0001f600 %s%n\\",
)
# Of a file or a folder.
NAME = 'a "b"\n{c}\\ \x01%s\u00e9'


class Names(CommandTest):
    def test_labels_and_paths_pass_through_an_imported_model(self) -> None:
        folder, model = self.scratch / NAME, self.scratch / "model.aegis"
        for label in AWKWARD:
            write_bert(folder, Shape(layers=1, labels=(label, label)), seed=1)
            run("aegisc", "import", folder, "-o", model)
            self.assertEqual(evaluate(model, "graph", "--text", "ba").answers[0]["label"], label)

    def test_file_names_pass_through_a_report(self) -> None:
        model, params = self.scratch / f"{NAME}.aegis", self.scratch / f"{NAME}.yaml"
        model.write_text("input x: [2, 2] in [-1, 1]\noutput x + x")
        params.write_text((ROOT / "plans/params/toy.yaml").read_text())
        report = self.scratch / "report.json"
        Deployment(self.scratch).compile(
            model, "--params", params, "--insecure", "--report", report
        )
        self.assertEqual(json.loads(report.read_text())["params"], params.name)
