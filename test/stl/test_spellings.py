"""Every way to write a task gives the tree of its plain form."""

import unicodedata

import pytest

from stl_admm_planner.errors import InputError
from stl_admm_planner.stl.parser import parse
from stl_admm_planner.stl.syntax import Region


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("eventually A AND Always[0,2] not B", "F A & G[0,2] !B"),
        ("NOT A Until[1,2] B or A IMPLIES B", "!A U[1,2] B | A -> B"),
        ("eventually(A)and(always(B))", "F A & G B"),
        ("A && ~B || A => B", "A & !B | A -> B"),
        ("◇A ∧ □[0,5]¬B \N{LOGICAL OR} A → B", "F A & G[0,5] !B | A -> B"),
        ("◻\N{VARIATION SELECTOR-16}◊A", "G F A"),
        ("F_[0,5] G_{[1,2]} A U_[0,3] ◇_[0,∞) B", "F[0,5] G[1,2] A U[0,3] F B"),
        ("F[0:5] always_[1 : 2] A", "F[0,5] G[1,2] A"),
        ("GF A & FG[0,5] B & GF(A)", "G F A & F G[0,5] B & G F A"),
        ("# visit\r\nF A  # & B\n\t& G\N{NO-BREAK SPACE}B # done", "F A & G B"),
        ("F[0, # seconds\n 5] A", "F[0,5] A"),
        ("TRUE until A", "true U A"),
        ("G \N{MINUS SIGN}1 ≤ x ≤ 2", "G -1 <= x <= 2"),
        ("F and G", "F & G"),
        ("F until G or not F", "F U G | !F"),
        ("F not G", "F !G"),
        ("finally [0,infinite] A /\\ <> B \\/ [] negation A;", "F A & F B | G !A"),
        ("globally ( A imply B ) equal A", "G (A -> B) <-> A"),
        ("A -> B <-> A", "((A -> B) & A) | (!(A -> B) & !A)"),
        ("A xor F B", "(A & !F B) | (!A & F B)"),
        ("A R[1,2] B & A", "!(!A U[1,2] !B) & A"),
        ("A W[1,2] B", "A U[1,2] B | G[0,2] A"),
        ("F[500ms, 1.5 min] G[0,1h] A", "F[0.5,90] G[0,3600] A"),
        ("T = 2 min; Go = F[1e-1,2*T - 5s] A; Go & !Go", "F[0.1,235] A & !F[0.1,235] A"),
        ("R = A; W = B; R W W", "A W B"),
    ],
)
def test_spellings(text, plain):
    assert parse(text, "ABFG") == parse(plain, "ABFG")


KEYWORDS = ["W", "R", "X", "xor", "false", "speed", "abs", "equal", "finally", "since"]
KEYWORDS += ["F", "G", "U", "GF", "F_", "Always", "eventually", "not", "and", "OR", "until", "True"]
SCRIPTS = ["Küche", "厨房", "रसोई", "ห้องน้ำ", "می\N{ZERO WIDTH NON-JOINER}ز", "부엌"]


@pytest.mark.parametrize("name", [*KEYWORDS, *SCRIPTS, "on", "no", "1", "1e3", "x", "_"])
@pytest.mark.parametrize(
    "form",
    ["@", "F @", "G[0,1] !@ & @", "@ U @", "@ until[0,1] @ or not @", "GF @ and @", "(@)->@|F @"],
)
def test_any_word_can_name_a_region(name, form):
    expected = repr(_bare(parse(form.replace("@", "Q"), ["Q"]))).replace("'Q'", repr(name))
    assert repr(_bare(parse(form.replace("@", name), [name]))) == expected


def _bare(node):
    if isinstance(node, tuple):
        return [_bare(each) for each in node]
    if not hasattr(node, "text"):
        return node
    return type(node).__name__, [_bare(part) for key, part in vars(node).items() if key != "text"]


@pytest.mark.parametrize("name", ["Küche", "부엌"])
def test_unicode_normalisation_changes_nothing(name):
    apart = unicodedata.normalize("NFD", name)
    assert parse(name, [apart]) == Region(apart)
    assert parse(apart, [name]) == Region(name)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("F A#2", "found '#'"),
        ("# nothing", "is empty"),
        ("A and eventually", "'eventually' lacks an operand"),
        ("A and or A", "'or' lacks an operand"),
        ("F[0,1,5] A", "two numbers"),
        ("F[0,1e300] A", "write inf"),
        ("F[0,5 days] A", "units may be"),
        ("X A", "no next step"),
        ("G (A -> once[0,5] A)", "past operators"),
        ("A since A", "past operators"),
        ("F R", "unknown region 'R'"),
        ("A = true; A", "is taken"),
        ("T = 3; F T", "is a number"),
        ("T = F A", "after a definition"),
        ("F A; G A", "join parts"),
        (
            "P0 = A;" + "".join(f"P{i + 1} = P{i} U P{i};" for i in range(40)) + "P40",
            "100,000 terms",
        ),
        (" <-> ".join("A" * 40), "100,000 terms"),
    ],
)
def test_doubtful_spellings_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, "A")
