"""Run a peer in R, where it is installed."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np


def numbers_from_r(what, code, frame=None):
    """Give the numbers that `code` prints, or None if it cannot run. It sees `frame` as `d`."""
    with tempfile.TemporaryDirectory() as folder:
        if frame is not None:
            frame.to_csv(Path(folder, "d.csv"), index=False)
            code = f'd <- read.csv("d.csv", stringsAsFactors = TRUE)\n{code}'
        Path(folder, "peer.R").write_text(f"options(digits = 12)\n{code}")
        done = shutil.which("Rscript") and subprocess.run(
            ["Rscript", "peer.R"], cwd=folder, capture_output=True, text=True
        )
    if not done or done.returncode:
        reason = done.stderr.strip() if done else "Rscript is not installed."
        print(f"{what} is left out. {reason}", file=sys.stderr)
        return None
    return np.array(done.stdout.split(), dtype=float)
