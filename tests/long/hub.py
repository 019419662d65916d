"""Downloads public checkpoints by name, with Hugging Face's own client and into its cache."""

from pathlib import Path

from tests.e2e.commands import BUILD, run

CLIENT = BUILD / "hub-venv/bin/hf"
# Repositories also hold the same weights for other frameworks.
WANTED = ("*.json", "*.txt", "model.safetensors")


def download(name: str) -> Path:
    """The folder as a user finds it: a snapshot whose files are symbolic links."""
    patterns = [word for pattern in WANTED for word in ("--include", pattern)]
    return Path(run(CLIENT, "download", name, *patterns, "--quiet").stdout.strip())
