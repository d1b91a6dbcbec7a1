import pytest

from tidecal.certificate.lab import load_lab


def test_details_are_kept_changed_and_cleared_one_by_one(cli):
    name = 'A "quoted" \\ 计量中心\n第二行'
    cli("lab", "--name", name, "--country", "ｃｎ", "--phone", "1")
    outcome = cli("lab", "--prefix", "海计", "--phone", "")
    lab = load_lab()
    assert (lab.name, lab.country, lab.prefix, lab.phone) == (name, "CN", "海计", "")
    assert "海计" in outcome.out


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("--country", "China", "ISO 3166"),
        ("--prefix", "../x", "letters, digits"),
        ("--address", "x" * 401, "400"),
        ("--logo", __file__, "PNG or JPEG"),
        ("--key", "absent.p12", "no such file"),
    ],
    ids=range(5),
)
def test_a_mistake_is_named_and_changes_nothing(cli, option, value, cause):
    cli("lab", "--name", "Before")
    outcome = cli("lab", "--name", "After", option, value)
    assert outcome.status == 1
    assert cause in outcome.err
    assert load_lab().name == "Before"


def test_details_of_format_1_still_load_and_a_newer_format_is_refused(cli, samples, tidecal_home):
    sample = (samples / "lab-1.toml").read_bytes()
    (tidecal_home / "lab.toml").write_bytes(sample)
    assert load_lab().names.zh == "示例计量中心"
    (tidecal_home / "lab.toml").write_bytes(sample.replace(b"format = 1", b"format = 2"))
    assert "newer" in cli("lab").err
