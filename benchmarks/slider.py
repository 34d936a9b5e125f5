"""Time from a key press on a slider to its new picture, against `interact` with pyplot.

Both run in one JupyterLab notebook in Chromium, take turns, and draw the same curves at the same
size. Chapter 12's tuning explorer is then timed by itself.
Run: python benchmarks/slider.py [--moves N]
"""

import argparse
import json
import statistics
import sys
from pathlib import Path

from playwright.sync_api import Page

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from jupyterlab_driver import chromium, jupyterlab

TARGET = 3
TUNING_MS = 50
CHAPTER = Path(__file__).resolve().parents[1] / "course" / "12-tuning.ipynb"
TUNING_SETUP = """
from functools import lru_cache
import numpy as np
import pdclib as pdc
from pdclib import s
"""
SETUP = """
import matplotlib.pyplot as plt
import numpy as np
from ipywidgets import IntSlider, interact
import pdclib as pdc

t = np.linspace(0, 200, 401)
def lag(tau):
    return 1 - np.exp(-t / tau)
"""
OURS = """
pdc.explore(lambda tau: {"model": (t, lag(tau)), "plant": (t, lag(40))},
            tau=pdc.Slider(1, 1000, start=10, step=1), xlabel="Time (s)", ylabel="y", ylim=(0, 1))
"""
PEER = """
@interact(tau=IntSlider(10, 1, 1000))
def draw(tau):
    plt.figure(figsize=(6.8, 3.43))
    plt.plot(t, lag(tau), label="model")
    plt.plot(t, lag(40), "--", label="plant")
    plt.gca().set(xlabel="Time (s)", ylabel="y", ylim=(0, 1))
    plt.grid()
    plt.legend(loc="lower right")
    plt.show()
"""
# Timed inside the page, up to the moment when the new image has loaded. If the explorer has a note
# under its picture, that has to have changed too.
WATCH = """box => {
    window.delay = new Promise(resolve => {
        let start;
        const once = {capture: true, once: true};
        document.addEventListener('keydown', () => { start = performance.now(); }, once);
        const waits = [new Promise(done => box.addEventListener('load', done, once))];
        if (box.querySelector('.pdc-alt + div')) {
            const inside = {childList: true, subtree: true};
            const text = box.querySelector('.widget-html-content');
            waits.push(new Promise(done => new MutationObserver(done).observe(text, inside)));
        }
        Promise.all(waits).then(() => resolve(performance.now() - start));
    });
}"""


def time_move(page: Page, selector: str, key: str = "ArrowRight") -> float:
    """Press a key on the first slider in a box, and give the milliseconds to its new picture."""
    box = page.locator(selector)
    box.locator(".noUi-handle").first.focus()
    page.wait_for_timeout(200)
    box.evaluate(WATCH)
    page.keyboard.press(key)
    return float(page.evaluate("window.delay"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moves", type=int, default=30)
    moves = parser.parse_args().moves
    times: dict[str, list[float]] = {".pdc-explorer": [], ".widget-interact": []}
    with chromium() as browser, jupyterlab(browser) as lab:
        notebook = lab.open(lab.write("slider.ipynb", SETUP, OURS, PEER))
        page = notebook.page
        page.set_viewport_size({"width": 1100, "height": 1700})
        notebook.run_all()
        page.locator(".widget-interact img").wait_for()
        for _ in range(moves + 2):
            for selector, delays in times.items():
                delays.append(time_move(page, selector))
        cells = {c["id"]: "".join(c["source"]) for c in json.loads(CHAPTER.read_bytes())["cells"]}
        sources = TUNING_SETUP, cells["model"], cells["tuning-explorer"]
        notebook = lab.open(lab.write("tuning.ipynb", *sources))
        notebook.run_all()
        # Ten steps up and ten down, so that the slider never reaches its end.
        keys = ["ArrowLeft" if move // 10 % 2 else "ArrowRight" for move in range(moves + 2)]
        tuning = statistics.median([time_move(notebook.page, ".pdc-explorer", k) for k in keys][2:])
    ours, peer = (statistics.median(delays[2:]) for delays in times.values())
    print(f"pdc.explore        {ours:6.1f} ms (median of {moves})")
    print(f"interact + pyplot  {peer:6.1f} ms")
    print(f"ratio              {peer / ours:6.1f} (target: at least {TARGET})")
    print(f"tuning explorer    {tuning:6.1f} ms (target: under {TUNING_MS})")
    sys.exit(peer / ours < TARGET or tuning >= TUNING_MS)


if __name__ == "__main__":
    main()
