"""A compiled model with keys and a request, to be answered by both back ends."""

import json
from pathlib import Path

from tests.e2e.commands import BUILD, TOY, TWO_STREAMS, Argument, Deployment, Finished, attempt, run

DOUBLE = BUILD.resolve() / "tests/cuda"


class ModelRun(Deployment):
    """`expected` is the CPU back end's response."""

    def __init__(
        self,
        folder: Path,
        server: Path,
        model: Path,
        devices: int,
        *source: Argument,
        strategy: tuple[str, str] = TWO_STREAMS,
    ) -> None:
        super().__init__(folder)
        self.server, self.devices = server, devices
        options = ("--devices", devices, "--report", folder / "report.json")
        self.compile(model, *TOY, *strategy, *options)
        self.report = json.loads((folder / "report.json").read_text())
        self.keygen()
        self.ask(*source)

    def ask(self, *source: Argument) -> None:
        self.encrypt(*source)
        run(*self.command("--backend", "cpu"))
        self.expected = self.take_response()

    def command(self, *options: Argument) -> list[Argument]:
        files = (self.plan, "--keys", self.keys, "--in", self.request, "--out", self.response)
        return [self.server, *files, *options]

    def take_response(self) -> bytes | None:
        """Removes the file, so that no run is credited with an earlier one's."""
        response = self.response.read_bytes() if self.response.exists() else None
        self.response.unlink(missing_ok=True)
        return response

    def on_gpus(self, *options: Argument, **environment: str) -> Finished:
        return attempt(*self.command("--backend", "cuda", *options), **environment)

    def require_cpu_bytes(self, finished: Finished) -> Finished:
        if finished.status != 0 or self.take_response() != self.expected:
            raise AssertionError(f"the response is not the CPU back end's; {finished}")
        return finished


def double(**settings: int) -> dict[str, str]:
    """The variables for settings of tests/cuda/double/control.h."""
    return {f"CUDA_DOUBLE_{name.upper()}": str(value) for name, value in settings.items()}
