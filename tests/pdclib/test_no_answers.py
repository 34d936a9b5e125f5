"""Students can read the library and its reference page, so neither may hold an answer."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FILES = [*sorted((ROOT / "pdclib").rglob("*.py")), ROOT / "docs" / "library.md"]

RESULTS = """
    84.9057 0.943396 37.7358 94.3396 90.8691 85.3926 0.970874 19.4175 0.915919 82.4327 91.5919
    82.6727 27.59 74.726 0.747258 85.89 111.73 99.2 97.4 0.454545 0.5490 7.280 6.347 26.952 2.379
    4.75 2.894 0.6758 25129 2.883 16410 32822 52128 19283 59820 10590
    0.8865 0.3679 0.1353 2.1353 0.7855 0.5227 0.248523 0.5820 1.5820 2.0223 1.8841 1.8326 22.47
    449.4 1.2990 5.3094 12.21 0.0192 2.820 10.97 0.4956 0.4814 182.85 7.4963 223.59 220.33 391.59
    332.78 2.2619 0.4472 63.43 0.54207 5.3707 13.749 17.926 13.79 0.2825 0.3906 1.107
    7.4641 0.5359 0.11187 0.08026 0.04327 2.9283 0.8641 0.5068 80.839 77.652 79.996 80.668 0.2865
    0.3580 0.3916 0.7236 0.2764
"""
# Models and data whose results are too round to know by their digits, without spaces or stars.
MODELS = [
    "99,97",
    "50/(s+1)",
    "(2.5s+1)",
    "[7,1],delay=3",
    "t-3,0)/7",
    "(10s+1)(4s+1)",
    "exp(-5.5s)",
    "(4.5s+1)",
    "exp(-t/10)-4",
    "[[-2,1],[1,-3]]",
    "[5,20],[2,0.5]",
    "1/(0.1s",
    "90+step(10)",
    "V=20,",
    "4.875e-4",
    "gamma=4.84",
]


def figures(number):
    return len(number.replace(".", "").strip("0"))


def agree(a, b):
    """Say whether one number is the other rounded, to three figures or more."""
    short, long = sorted((a, b), key=figures)
    places = len(short.partition(".")[2])
    return figures(short) >= 3 and round(float(long), places) == float(short)


def leaks(text):
    numbers = set(re.findall(r"\d+\.\d+|\d{5,}", re.sub(r"(?<=\d)[,_](?=\d{3}\b)", "", text)))
    squeezed = re.sub(r"[\s*]|pdc\.|inputs\.", "", text)
    found = [n for n in sorted(numbers) if any(agree(n, result) for result in RESULTS.split())]
    return found + [model for model in MODELS if model in squeezed]


@pytest.mark.parametrize("path", FILES, ids=lambda path: str(path.relative_to(ROOT)))
def test_no_answer_appears(path):
    assert leaks(path.read_text("utf-8")) == []


@pytest.mark.parametrize(
    "text", ["start=37.736", "0.943", "26.95213", "16,410", "(10 * pdc.s + 1) * (4 * s + 1)"]
)
def test_an_answer_is_found_however_it_is_written(text):
    assert leaks(text)
