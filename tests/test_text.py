import pytest

from tamsa import FormatError
from tamsa.text import read_text

WESTERN = 'vp = "modèle/Geschwindigkeit_groß.su"  # 30° à l\'été, kg/m³\nvs = 0\n'
KOREAN = 'vp = "탐사/속도.su"  # 30°\nvs = 0\n'


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (WESTERN, "cp1252"),
        ("# Hämäläinen, ääni\n", "cp1252"),  # valid CP949 too
        (KOREAN, "cp949"),
        *((KOREAN, name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        (KOREAN, "utf-32"),
        ("", "utf-8"),
    ],
)
def test_every_usual_encoding_gives_the_same_text(tmp_path, text, encoding, ending):
    (tmp_path / "text").write_bytes(text.replace("\n", ending).encode(encoding))
    assert read_text(tmp_path / "text") == text


def test_a_binary_file_is_refused(tmp_path):
    (tmp_path / "shots.su").write_bytes(bytes(240) + b"\x3f\x80\0\0")
    with pytest.raises(FormatError, match=r"shots\.su.*not a text file"):
        read_text(tmp_path / "shots.su")


def test_a_stray_byte_in_utf8_is_named_instead_of_garbling_the_rest(tmp_path):
    (tmp_path / "a.txt").write_bytes("Modèle, g/cm³".encode() + b"\xff\n")
    with pytest.raises(FormatError, match="byte 15 is not valid UTF-8"):
        read_text(tmp_path / "a.txt")
