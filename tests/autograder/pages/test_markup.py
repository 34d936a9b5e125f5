import pytest
from course_support import Classroom, answer, markdown, ordinary_test

from autograder.pages import markup, outline

PIXEL = "data:image/png;base64,AAAA"


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("$a<b$", "<mo>&lt;</mo>"),
        ("$x_1 * y_1 * z$", "<msub><mi>y</mi><mn>1</mn></msub>"),
        (r"$$\begin{aligned} a &= b \\ c &= d \end{aligned}$$", "</mtr><mtr>"),
        (r"$\text{<b>}$", "<mtext>&lt;b&gt;</mtext>"),
        ("$x^$", "<code>x^</code>"),
        ("`$x$`", "<code>$x$</code>"),
        ("```python\nimport os\n```", '<span class="kn">import</span>'),
        ("| a |\n|--:|\n| 1 |", '<td align="right">1</td>'),
        ("![](./my%20figure.png)", PIXEL),
        ('<img src="my figure.png">', PIXEL),
    ],
)
def test_markdown(text, wanted):
    assert wanted in markup.markdown(text, {"my figure.png": PIXEL})


@pytest.mark.parametrize(
    "text",
    [
        "![](../secret.png) ![](secret.png) ![](https://example.invalid/a.png)",
        "[a](javascript:alert(1)) [b](data:text/html,x) [c](../lab.ipynb)",
        r"$\href{javascript:alert(1)}{x} \style{color:red}{y} \class{verdict}{z}$",
        '<span class="verdict" id="marks" style="position:fixed" onclick="x()">a</span>',
    ],
)
def test_nothing_is_followed_or_styled(text, tmp_path, monkeypatch):
    (tmp_path / "secret.png").write_bytes(b"secret")
    monkeypatch.chdir(tmp_path)
    html = markup.markdown(text, {})
    assert [x for x in ("src", "href", "style", "class", "id", "onclick") if f" {x}=" in html] == []


def test_attachments_are_embedded():
    figures = markup.attached_figures({"attachments": {"a b.png": {"image/png": "AAAA"}}})
    assert PIXEL in markup.markdown("![](attachment:a%20b.png)", figures)


def test_a_repeated_figure_cannot_swell_the_page(monkeypatch):
    monkeypatch.setattr(markup, "MAX_FIGURES", 2 * len(PIXEL))
    assert markup.markdown("![](a.png)" * 9, {"a.png": PIXEL}).count(PIXEL) == 2


def test_overlong_markdown_is_shown_as_typed():
    assert "&lt;b&gt;*x*" in markup.markdown("<b>*x*" * markup.MAX_TEXT, {})


def test_prices_are_not_mathematics():
    assert markup.prose("From $5 to $6, <b>") == "From $5 to $6, &lt;b&gt;"


def test_titles_and_a_course_with_its_own_delimiters(tmp_path):
    room = Classroom(
        tmp_path,
        None,
        'c.ClearMarkScheme.begin_mark_scheme_delimeter = "RUBRIC ON"',
        'c.ClearMarkScheme.end_mark_scheme_delimeter = "RUBRIC OFF"',
    )
    room.set_source(
        [
            markdown("# Lab\n## Part 1\n### Sums (2 points)\n```\n# a comment\n```"),
            answer("x", "x = 1\n# RUBRIC ON\n# generous\n# RUBRIC OFF"),
            *(ordinary_test(name, 1, "assert x") for name in "ab"),
            markdown("## Part 2"),
            ordinary_test("c", 1, "assert x"),
        ]
    )
    source = room.assignment.notebooks[0]
    titles = [str(title) for title in outline.titles(source).values()]
    assert titles == ["Part 1 › Sums: a", "Part 1 › Sums: b", "Part 2"]
    assert outline.model_solutions(room.course, source)["x"]["source"] == "x = 1"
