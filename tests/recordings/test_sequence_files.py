import numpy as np
import pytest
from gnuradio.cycloeq import InputError
from gnuradio.cycloeq.recordings.sequence_file import read_sequence
from hypothesis import given
from hypothesis import strategies as st

REAL = [1, -0.5, 0.25, -1]
COMPLEX = [1 + 0.5j, -0.5 - 1j, 1j, -1]
TEXTS = {
    "1\n-0.5\n0.25\n-1\n": REAL,
    "1,-0.5,0.25,-1": REAL,
    "gain\r\n1\r\n-.5\r\n2.5E-1\r\n\u22121\r\n\r\n": REAL,
    "# a comment\n1 -0.5\t0.25 -1 # another\n": REAL,
    "1;-0,5;0,25;-1": REAL,
    "n,value\n0,1\n1,-0.5\n2,0.25\n3,-1\n": REAL,
    "seq = [1, -0.5, 0.25, -1];": REAL,
    "1+0.5j\n-0.5-1j\n1j\n-1\n": COMPLEX,
    "1,-1,1j": [1, -1, 1j],
    "1 + 0.5i, -0.5 - i, i, -1": COMPLEX,
    "(1+0.5j)\r\n(-0.5-1j)\r\n(0+1j)\r\n(-1+0j)\r\n": COMPLEX,
    "[ 1. +0.5j -0.5-1.j   0. +1.j  -1. +0.j ]": COMPLEX,
    "1,0.5\n-0.5,-1\n0,1\n-1,0\n": COMPLEX,
    "Q;I\n0,5;1\n-1;-0,5\n1;0\n0;-1\n": COMPLEX,
    "n,im,re,note\n0,0.5,1,checked\n1,-1,-0.5,\n2,1,0,ok\n3,0,-1,\n": COMPLEX,
    "re, im\n1 0.5\n-0.5 -1\n0 1\n-1 0\n": COMPLEX,
    "re,im\n0,1\n1,0\n2,-1\n": [1j, 1, 2 - 1j],
    'Preamble\n"re","im"\n"1","0.5"\n"-0.5","-1"\n"0","1"\n"-1","0"\n': COMPLEX,
}


def read_text(folder, text, format=None, encoding="utf-8"):
    (folder / "sequence.txt").write_bytes(text.encode(encoding))
    return read_sequence(str(folder / "sequence.txt"), format)


@pytest.mark.parametrize("text", TEXTS)
def test_text_as_people_save_it(tmp_path, text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        assert read_text(tmp_path, text, encoding=encoding).tolist() == TEXTS[text]


@given(
    st.lists(st.complex_numbers(max_magnitude=1e6), min_size=1, max_size=20),
    st.sampled_from(["\n", "\r\n", ", ", ";"]),
    st.sampled_from("ij"),
)
def test_any_values_survive_printing(tmp_path_factory, values, separator, unit):
    text = separator.join(f"{z.real!r}{z.imag:+}{unit}" for z in values)
    assert read_text(tmp_path_factory.mktemp("sequence"), text).tolist() == values


def test_binary_files(tmp_path):
    np.array(COMPLEX, np.complex64).tofile(tmp_path / "a.CF32")
    np.save(tmp_path / "b.npy", COMPLEX)
    np.savetxt(tmp_path / "c.txt", COMPLEX)
    for name in ("a.CF32", "b.npy", "c.txt"):
        assert read_sequence(str(tmp_path / name)).tolist() == COMPLEX


@pytest.mark.parametrize(
    "text",
    ["nan\n1j\nNaN\n-1", "NaN + NaNi, 0 + 1i, NaN, -1", "re,im\nnan,nan\n0,1\nnan,0\n-1,0"],
)
def test_nan_marks_a_slot(tmp_path, text):
    np.testing.assert_array_equal(read_text(tmp_path, text), [np.nan, 1j, np.nan, -1])


def test_a_long_frame_with_slots_of_data(tmp_path):
    frame = np.random.default_rng(0).choice([1, -1, 1j, np.nan], 65536)
    frame.astype(np.complex64).tofile(tmp_path / "a.cf32")
    np.save(tmp_path / "b.npy", frame)
    np.savetxt(tmp_path / "c.txt", frame)
    for name in ("a.cf32", "b.npy", "c.txt"):
        np.testing.assert_array_equal(read_sequence(str(tmp_path / name)), frame)


def test_a_doubtful_comma_is_settled_by_the_flag(tmp_path):
    with pytest.raises(InputError, match=r"line 1.*--sequence-format"):
        read_text(tmp_path, "1,5\n0,75\n")
    assert read_text(tmp_path, "1,5\n0,75\n", "decimal-comma").tolist() == [1.5, 0.75]
    assert read_text(tmp_path, "1,5\n0,75\n", "pairs").tolist() == [1 + 5j, 75j]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no values"),
        ("1\n-1\nl\n1\n", "line 3"),
        ("1\ninf\n", "line 2"),
        ("1001011" * 146, "string of bits"),
        ("7" * 5000, "over 100 characters"),
        ("re,im\n1,\n-1,\n", "line 2: the cell under 'im' is empty"),
        ("re;im\n;1\n;-1\n", "line 2: the cell under 're' is empty"),
        ("re,im\n1,5,0,75\n", "line 2 has more cells"),
        ("1,,-1", "empty cell"),
        ("gain\n#DIV/0!\n1\n", "line 2"),
        ("gain\nabout 1.5\n1\n", "line 2"),
        ("1\n(0.5)\n", "with its sign"),
        ("a,b\n,1.5\n1,2\n", "rows differ"),
        ("1\n1e999\n", "not finite"),
        ("a,b\n1.5,2\n3,4\n", "name them re and im"),
        ("\0\1\2", "not text"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_damage_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path, text)
