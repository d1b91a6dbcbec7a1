import io
from datetime import UTC, datetime, timedelta

import pytest
from pypdf import PdfReader, PdfWriter

from tidecal.certificate.signing import Key
from tidecal.certificate.verify import verify_certificate
from tidecal.files import Source
from tidecal.messages import TidecalError

pytest.importorskip("pyhanko")


def key_and_root(days=30):
    """A PKCS#12 file with the password "口令 1", and the PEM of the root that vouches for it."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec
    from cryptography.hazmat.primitives.serialization import pkcs12

    root_key, lab_key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))

    def issue(name, key, is_root):
        now = datetime.now(UTC)
        return (
            x509.CertificateBuilder()
            .subject_name(x509.Name.from_rfc4514_string(f"CN={name}"))
            .issuer_name(x509.Name.from_rfc4514_string("CN=Example Root"))
            .public_key(key.public_key())
            .serial_number(x509.random_serial_number())
            .not_valid_before(now - timedelta(days=9))
            .not_valid_after(now + timedelta(days=days))
            .add_extension(x509.BasicConstraints(is_root, None), critical=True)
            .sign(root_key, hashes.SHA256())
        )

    root, lab = issue("Example Root", root_key, True), issue("Example Lab", lab_key, False)
    lock = serialization.BestAvailableEncryption("口令 1".encode())
    return (
        Source("lab.p12", pkcs12.serialize_key_and_certificates(None, lab_key, lab, [root], lock)),
        Source("root.pem", root.public_bytes(serialization.Encoding.PEM)),
    )


@pytest.fixture(scope="module")
def keys():
    return key_and_root()


@pytest.fixture(scope="module")
def signed(make, keys):
    return make.certificate(make.calibration(), key=Key(keys[0], "口令 1")).pdf


def faults(data, *roots):
    checks = verify_certificate(Source("certificate.pdf", data), roots).checks
    return " ".join(fault.en for check in checks for fault in check.faults)


def test_signature_is_authentic_only_under_its_own_root(signed, keys, radar):
    source = Source("certificate.pdf", signed)
    assert "consistent and authentic" in verify_certificate(source, [keys[1]]).conclusion.en
    assert "not authentic" in verify_certificate(source).conclusion.en
    assert "not vouched for" in faults(signed, key_and_root()[1])
    assert "no signature" in faults(radar.pdf, keys[1])


def test_signing_is_pades_and_keeps_the_pdf_a_structure(signed):
    root = PdfReader(io.BytesIO(signed)).root_object
    field = root["/AcroForm"]["/Fields"][0].get_object()
    assert field["/V"]["/SubFilter"] == "/ETSI.CAdES.detached"
    # PDF/A: an annotation prints and is not hidden, and one without an appearance has no size.
    assert field["/F"] & 0b100111 == 0b100
    assert not any(field["/Rect"])
    assert "/NeedAppearances" not in root["/AcroForm"]
    assert "/Filter" not in root["/Metadata"]
    assert root["/Metadata"].get_data() in signed[: signed.index(b"%%EOF")]
    assert signed.startswith(b"%PDF-1.7")
    assert "/Version" not in root
    assert list(root["/Extensions"]) == ["/ESIC"]
    assert len(root["/AF"]) == 6
    assert "/OutputIntents" in root


def test_anything_done_after_signing_fails(signed, keys):
    writer, updated = PdfWriter(io.BytesIO(signed), incremental=True), io.BytesIO()
    writer.add_metadata({"/Subject": "added later"})
    writer.write(updated)
    assert "appended after signing" in faults(updated.getvalue(), keys[1])
    assert "appended after signing" in faults(signed + b"\n% more")
    assert "has been changed" in faults(signed.replace(b"(Typst", b"(Typsx", 1), keys[1])
    assert "signature has been removed" in faults(signed[: signed.index(b"%%EOF") + 5])


def test_a_bad_key_or_root_is_named(keys, signed):
    with pytest.raises(TidecalError, match="password is wrong"):
        Key(keys[0], "other")
    with pytest.raises(TidecalError, match="not a PKCS#12"):
        Key(keys[1], "")
    with pytest.raises(TidecalError, match="not today"):
        Key(key_and_root(days=-1)[0], "口令 1")
    with pytest.raises(TidecalError, match=r"lab\.p12: not an X\.509"):
        faults(signed, keys[0])


def test_a_lab_with_a_key_issues_nothing_unsigned(
    make, keys, cli, tmp_path, lab_is_set, monkeypatch
):
    for each in keys:
        (tmp_path / each.name).write_bytes(each.data)
    cli("lab", "--key", tmp_path / "lab.p12")
    assert "TIDECAL_KEY_PASSWORD" in cli(*make.arguments(tmp_path), "--issue").err
    monkeypatch.setenv("TIDECAL_KEY_PASSWORD", "口令 1")
    assert "-0001, signed" in cli(*make.arguments(tmp_path), "--issue").out
    checked = cli("verify", tmp_path / "out" / "certificate.pdf", "--trust", tmp_path / "root.pem")
    assert checked.status == 0
    assert "Example Lab" in checked.out
