"""The values that an author's known mistakes lead to, for one student."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from autograder.mark.graph import NO_RESULT, Graph, KnownMistake, Step, Version
from autograder.mark.session import Session
from pdclib._for_grader import Mistake

MISTAKE_MIXES = 6  # how many mixes of earlier answers each known mistake is worked from
MISTAKE_GENERATIONS = 2  # how far back an earlier question's mistake is looked for


def _mistake(known: KnownMistake, version: Version) -> Mistake:
    value, text, slips = version.value, known.explanation, version.slips
    return Mistake(value, text, known.keeps, known.follow, slip=known.slip, given=slips)


def _from_right_values(graph: Graph, step: Step, known: KnownMistake) -> Version | None:
    with suppress(*NO_RESULT):  # `pdc check` reports a mistake that cannot be worked out
        for name in known.recipe.needs:
            graph.key(name)
        inputs = [graph[name].key for name in known.recipe.needs]
        return graph.result(step, known.recipe, [*filter(None, inputs)])
    return None


def from_the_key(graph: Graph, step: Step, listed: list[KnownMistake]) -> Iterator[Mistake]:
    """Known mistakes, made with all earlier answers right."""
    for known in listed:
        if version := _from_right_values(graph, step, known):
            yield _mistake(known, version)


def after_a_slip(graph: Graph, step: Step) -> Iterator[Mistake]:
    """The step's known mistakes, made after a slip in an earlier answer."""
    for known in step.mistakes:
        for version in graph.worked(step, known.recipe, MISTAKE_MIXES):
            yield _mistake(known, version)


def inherited(session: Session, step: Step) -> Iterator[Mistake]:
    """Earlier steps' known mistakes, made here for the first time.

    A student whose answer to an earlier step was wrong in one way is not told of another in it.
    """
    graph, explained = session.graph, session.explained
    for earlier in graph.ancestors(step, MISTAKE_GENERATIONS) if step.stated else ():
        for known in earlier.mistakes if earlier.name not in session.unexplained else ():
            made = explained.get(earlier.name)
            if made and made.explanation != known.explanation:
                continue
            with suppress(*NO_RESULT):
                graph.key(earlier.name)
                wrong = _from_right_values(graph, earlier, known)
                version = wrong and graph.with_value(step, earlier, wrong)
                if version and version is not step.key:
                    text = _say_inherited(session, earlier, known)
                    yield replace(
                        _mistake(known, version),
                        explanation=text,
                        inherits=known.explanation,
                        keeps=0,
                    )


def _say_inherited(session: Session, earlier: Step, known: KnownMistake) -> str:
    name = earlier.name
    if name in session.explained:
        barred = ", and marks cannot follow from that one" * (name in session.not_followed)
        return f"This comes from the slip in your {name}{barred}."
    is_right = earlier.own is not None and not earlier.own.slips
    despite = ", although the one that you handed in is right" * is_right
    return (
        f"It looks as if you used a wrong {name} here{despite}. "
        f"The feedback on that wrong {name} would be: “{known.explanation}”"
    )
