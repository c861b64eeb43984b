import pytest

from simulator.data.text import decode

# Statistical detectors take the first two for UTF-16. In Windows-1252, the É” of the last is also valid UTF-8.
SHORT_FILES = ["AÇÚCAR\tAÇÚCAR\n1\t2\n", 'name = "AÇÚCAR"\n', "Preço;R$\xa01.000;–\n", "id\n“CAFÉ”\n"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("text", SHORT_FILES, ids=range(len(SHORT_FILES)))
def test_a_short_portuguese_file_keeps_its_letters(text, encoding):
    assert decode(text.encode(encoding)) == text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_head_may_end_inside_a_character(encoding):
    assert decode("Preço;é".encode(encoding)[:-1], is_whole=False).startswith("Preço;")
