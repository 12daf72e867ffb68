from fixbeat_sim.constants import fold

SLOTS = (
    "from micropython import const\nFIRST = const(2)\nLOW = const(-FIRST << 1)\nHUGE = const(1 << 30)\ndef f(): pass\n"
)


def folded(source):
    return fold({"p/__init__.py": "", "p/slots.py": SLOTS, "p/user.py": source})["p/user.py"]


def test_imported_constants_become_numbers_on_the_same_lines():
    source = "from p.slots import (\n    FIRST as A,\n    LOW,\n    f,\n)\nx = 'µ', int(A), LOW**2\n"
    assert folded(source) == "from p.slots import f\n\n\n\n\nx = 'µ', (2), (-4)**2\n"


def test_through_a_module_and_into_a_new_constant():
    source = "from p import slots\nfrom p.slots import FIRST\nB = const(FIRST + 1)\nx = slots.LOW + B + slots.f()\n"
    assert folded(source) == "from p import slots\n\nB = const((2) + 1)\nx = (-4) + (3) + slots.f()\n"


def test_what_a_literal_cannot_replace_stays():
    source = "from p.slots import FIRST, HUGE\nx = int(HUGE), f'{FIRST}', other.FIRST, int(y)\n"
    assert folded(source) == source
