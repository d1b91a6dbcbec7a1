from hashlib import sha256

import pytest

from tidecal.archive.search import search
from tidecal.archive.store import Archive
from tidecal.procedures.load import load_procedure


def put_source(http, data, **options):
    return http.put(f"/api/v1/sources/{sha256(data).hexdigest()}", content=data, **options)


def put_job(http, text):
    digest = sha256(f"{text}\0".encode()).hexdigest()
    return http.put(f"/api/v1/jobs/{digest}", json={"text": text})


def put_revision(http, source, job, made="2031-05-06T07:08:09.000000+00:00"):
    digest = sha256(f"{source} {job} {made}".encode()).hexdigest()
    return http.put(
        f"/api/v1/revisions/{digest}", json={"source": source, "job": job, "made": made}
    )


def entries():
    with Archive.open() as archive:
        return search(archive)


def test_an_upload_is_stored_once_under_its_hash_with_its_sender(client, tokens, tidecal_home):
    http = client(token=tokens.create("laptop 3", "upload"))
    name = {"name": "../../记录.csv"}
    assert [put_source(http, b"1,2", params=name).status_code for _ in range(2)] == [201, 200]
    assert [(each.name, each.stored_by) for each in entries()] == [("记录.csv", "laptop 3")]
    assert [each.stem for each in tidecal_home.rglob("*.dat")] == [sha256(b"1,2").hexdigest()]


def test_content_that_does_not_match_its_hash_is_not_stored(client):
    answer = client().put(f"/api/v1/sources/{sha256(b'whole').hexdigest()}", content=b"who")
    assert (answer.status_code, entries()) == (422, [])


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize(
    ("method", "path", "limit"),
    [
        ("PUT", "/api/v1/sources/" + "0" * 64, 64 * 2**20),
        ("POST", "/api/v1/missing/jobs", 4 * 2**20),
        ("POST", "/sign-in", 4096),
        ("POST", "/", 65 * 2**20),
    ],
)
def test_the_size_limit_holds_with_or_without_a_length(client, method, path, limit, chunked):
    http, headers = client(), {"content-type": "application/x-www-form-urlencoded"}
    for size in (limit, limit + 1):
        body = iter([b"a" * size]) if chunked else b"a" * size
        answer = http.request(method, path, content=body, headers=headers)
        assert (answer.status_code == 413) == (size > limit)


@pytest.mark.parametrize(
    "body", [b"{", b"[" * 100_000, b'{"text": "\\ud800"}', b'{"text": 1}', b"\xff"], ids=len
)
def test_a_malformed_body_is_refused_in_words(client, body):
    headers = {"content-type": "application/json"}
    answer = client().put("/api/v1/jobs/" + "0" * 64, content=body, headers=headers)
    assert answer.status_code in (400, 422)
    assert isinstance(answer.json()["detail"], str)


def test_an_uploaded_job_cannot_make_the_server_read_a_file(client, tmp_path):
    path = tmp_path / "on-the-server.toml"
    path.write_text(load_procedure("radar-level").text, encoding="utf-8")
    http = client()
    source = put_source(http, b"reference,indication\n1,2\n1,3\n").json()["sha256"]
    job = put_job(http, f'format = 1\nprocedure = "{path.as_posix()}"\n').json()["sha256"]
    assert put_revision(http, source, job).status_code == 201
    assert "not built in" in entries()[0].problem


def test_a_revision_needs_its_file_and_its_job(client):
    http = client()
    source = put_source(http, b"1").json()["sha256"]
    job = put_job(http, 'format = 1\nprocedure = "radar-level"\n').json()["sha256"]
    assert "no job" in put_revision(http, source, "0" * 64).json()["detail"]
    assert "no file" in put_revision(http, "0" * 64, job).json()["detail"]
    assert put_job(http, "not = toml").status_code == 422


def test_openapi_describes_versioned_routes_and_there_is_no_docs_page(client):
    http = client()
    paths = http.get("/api/v1/openapi.json").json()["paths"]
    assert sorted(paths) == [
        "/api/v1/jobs/{sha256}",
        "/api/v1/missing/{collection}",
        "/api/v1/revisions/{sha256}",
        "/api/v1/sources/{sha256}",
    ]
    assert http.get("/docs").status_code == http.get("/redoc").status_code == 404
