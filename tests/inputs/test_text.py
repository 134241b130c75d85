import pytest

from neurosim.base.errors import InputError
from neurosim.inputs.text import read_text


def read(path, limit=1000):
    return read_text(path, key="scenario", limit=limit)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
def test_unicode_is_read_as_typed_without_a_guess(saved, caplog, encoding, mark, newline):
    text = 'title = "Bollé, 一记忆 😀"\nseed = 1\n'
    assert read(saved((mark + text.replace("\n", newline)).encode(encoding))) == text
    assert not caplog.records


def test_code_page_is_a_guess_that_is_noted(saved, caplog):
    assert read(saved("Bollé – 5 €".encode("cp1252"))) == "Bollé – 5 €"
    assert "1252" in caplog.text


def test_a_label_is_the_same_in_lines_from_two_editors(saved):
    assert read(saved("Zoë\n".encode() + "Zoë\n".encode("cp1252"))) == "Zoë\nZoë\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (bytes(range(256)), "not a text file"),
        (bytes(64), "not a text file"),
        (b"PK\x03\x04\x14\x00\x00\x00", "as CSV"),
        ("seed = 1".encode("utf-16")[:-1], "cut short"),
        (b"x" * 1001, "1,001 bytes: the limit is 1,000"),
    ],
    ids=["binary", "zeros", "workbook", "truncated", "large"],
)
def test_unusable_content(saved, content, cause):
    with pytest.raises(InputError, match=f"scenario: .*data.csv .*{cause}"):
        read(saved(content))


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match=r"scenario: .*absent does not exist"):
        read(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        read(tmp_path)
