from decimal import Decimal

import pytest

from fairbook.errors import FairbookError
from fairbook.textfile import MAX_LINE_LENGTH, read_lines, read_toml


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "file"
        path.write_bytes(content)
        return path

    return save


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        *(("", encoding) for encoding in ("utf-8", "utf-16-le", "utf-16-be")),
        *(("\ufeff", encoding) for encoding in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")),
    ],
)
def test_every_encoding_and_line_ending_reads_the_same(saved, mark, encoding, newline):
    path = saved(f"{mark}one{newline}Zoë{newline}".encode(encoding))
    assert list(read_lines(path)) == ["one\n", "Zoë\n"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("one\nZoë\n".encode("cp1252"), "line 2: .*save the file as UTF-8"),
        (b"PK\x03\x04\x14\0\0\0", "line 1: this is not UTF-8"),
        (b"one\n" + b"x" * (MAX_LINE_LENGTH + 1), "line 2: longer than"),
    ],
    ids=["code page", "spreadsheet", "endless line"],
)
def test_what_is_not_text_is_refused_with_its_line(saved, content, message):
    with pytest.raises(FairbookError, match=message):
        list(read_lines(saved(content)))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(FairbookError, match=r"cannot read .*absent\.toml: No such file"):
        read_toml(tmp_path / "absent.toml")


def test_toml_keys_ignore_case_and_fractions_stay_exact(saved):
    path = saved('[[Markets]]\r\nSYMBOL = " WETH/USDC "\r\nTick = 0.1\r\n'.encode("utf-16"))
    assert read_toml(path) == {"markets": [{"symbol": "WETH/USDC", "tick": Decimal("0.1")}]}


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"a = 1\ntick = 0,01\n", "not valid TOML: .*line 2"), (b"lot = 1\nLot = 2\n", "'lot' appears twice")],
)
def test_bad_toml_names_its_cause(saved, content, message):
    with pytest.raises(FairbookError, match=message):
        read_toml(saved(content))
