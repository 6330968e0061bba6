"""How soon does the app's page follow a move of the threshold? It needs Playwright and Chromium."""

import shutil
import subprocess
import sys
import tempfile

import numpy as np

from .common import reference_data, show, start

# Each move is timed until the frame after it has been painted, beside such a wait with no move.
_MOVES = """async (count) => {
    const slider = document.getElementById("threshold"), times = [];
    for (let k = 0; k < 2 * count; k++) {
        const began = performance.now();
        if (k % 2) (slider.value = k % slider.max), slider.dispatchEvent(new Event("input"));
        await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
        times.push(performance.now() - began);
    }
    return times;
}"""


def main() -> None:
    """Time the preview on the handbook's first example or, without the real data, on the simulated
    one.
    """
    from playwright.sync_api import sync_playwright

    run = start(__doc__)
    data = None if run.quick else reference_data()
    words = [sys.executable, "-m", "podkit", "app", "--no-browser"]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen([*words, folder], stdout=subprocess.PIPE, text=True) as server,
    ):
        assert server.stdout
        try:
            with sync_playwright() as playwright:
                page = playwright.chromium.launch(
                    executable_path=shutil.which("chromium")
                ).new_page()
                page.set_default_timeout(120_000)
                page.goto(server.stdout.readline().strip())
                if data is None:
                    page.get_by_role("button", name="Signals").click()
                else:
                    page.get_by_label("Choose a file").set_input_files(
                        data / "handbook" / "EXAMPLE 1 a.hat vs a.xlsx"
                    )
                    page.get_by_label("Threshold", exact=True).fill("200")
                page.get_by_role("button", name="Run", exact=True).click()
                page.wait_for_selector("#threshold")
                idle, moved = np.reshape(page.evaluate(_MOVES, run.size(50, 2)), (-1, 2)).T
        finally:
            server.terminate()
    show(
        [
            {
                "median (ms)": f"{np.median(moved):.0f}",
                "slowest (ms)": f"{moved.max():.0f}",
                "in idle frames": f"{moved.mean() / idle.mean():.1f}",
            }
        ]
    )


if __name__ == "__main__":
    main()
