import random
from math import inf

import pytest

from stl_admm_planner.errors import InputError
from stl_admm_planner.stl.parser import parse
from stl_admm_planner.stl.syntax import Always, And, Constant, Eventually, Not, Or, Region, Until

NAMES = ("A", "B", "C", "F", "G", "Charger")
A, B, C, F, G = map(Region, "ABCFG")


@pytest.mark.parametrize(
    ("text", "tree"),
    [
        ("true", Constant(True)),
        ("A & (B & C) & A", And((A, B, C, A))),
        ("A | B & C", Or((A, And((B, C))))),
        ("A -> B -> C", Or((Not(A), Not(B), C))),
        ("A | B -> C", Or((Not(Or((A, B))), C))),
        ("!A U[2,1e1] B & C", And((Until(2, 10, Not(A), B), C))),
        ("A U B U C", Until(0, inf, A, Until(0, inf, B, C))),
        ("F A U B", Until(0, inf, Eventually(0, inf, A), B)),
        ("G F A", Always(0, inf, Eventually(0, inf, A))),
        ("F [ 0.5, inf ) G[1,inf]A", Eventually(0.5, inf, Always(1, inf, A))),
        ("F G", Eventually(0, inf, G)),
        ("F U G & (F)", And((Until(0, inf, F, G), F))),
        ("G[0,5] G\n-> F", Or((Not(Always(0, 5, G)), F))),
    ],
)
def test_grammar(text, tree):
    assert parse(text, NAMES) == tree


def test_nodes_keep_the_users_words():
    task = parse(" F[0, 5]  (A|B) & (!A U B)", NAMES)
    assert [part.text for part in task.operands] == ["F[0, 5]  (A|B)", "!A U B"]
    assert task.operands[0].operand.text == "A|B"


@pytest.mark.parametrize(
    ("text", "cause", "column"),
    [
        ("A & & B", "expected a region", 4),
        ("A &", "the task ends", 3),
        ("A B", "found 'B'", 2),
        ("A & (B | C", "never closed", 4),
        ("A)", "closes nothing", 1),
        ("F[5,1] A", "reversed", 1),
        ("F[-1,1] A", "at least 0", 1),
        ("F[0,nan] A", "and an end", 1),
        ("F[0,5) A", "is closed", 1),
        ("A U[3] B", "two numbers", 3),
        ("F[0,5 A", "two numbers", 1),
        ("A &\nF charger", "did you mean 'Charger'", 6),
        ("F Zzz", "the regions are A, B", 2),
    ],
)
def test_errors_point_at_the_fault(text, cause, column):
    with pytest.raises(InputError, match=cause) as caught:
        parse(text, NAMES)
    assert caught.value.field == "task"
    assert caught.value.cause.splitlines()[-1] == " " * (2 + column) + "^"


@pytest.mark.parametrize("prefix", ["(", "!", "F ", "A U ", "A -> "])
def test_endless_nesting_is_refused(prefix):
    with pytest.raises(InputError, match="levels deep"):
        parse(prefix * 5000 + "A", NAMES)


def test_any_text_parses_to_a_tree_that_its_words_repeat_or_is_refused():
    rng, parsed = random.Random(0), 0
    words = [*"AABFGU!&|()[]$", "->", "[0,1]", "true"]
    for _ in range(3000):
        try:
            task = parse(" ".join(rng.choices(words, k=rng.randrange(6))), NAMES)
        except InputError:
            continue
        parsed += 1
        assert parse(task.text, NAMES) == task
    assert parsed > 100
