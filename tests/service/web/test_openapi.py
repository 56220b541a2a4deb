import json
import re

import pytest
from jsonschema import Draft202012Validator

from tests.support.api import created, ok


@pytest.fixture(scope="module")
def document(server):
    return ok(server.client().get("/openapi.json"))


def test_the_docs_page_needs_no_other_host(server):
    client = server.client()
    page = client.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)

    assert len(assets) == 3
    assert not re.search(r"https?://", page)
    assert all(client.get(asset).status_code == 200 for asset in assets)


def test_every_reference_resolves(document):
    names = set(re.findall(r"#/components/schemas/([^\"]+)", json.dumps(document)))
    assert names <= set(document["components"]["schemas"])


def example_of(content, document):
    """A body's example stands beside its schema, or in it."""
    if "example" in content:
        return content["example"]
    schema = content["schema"].get("anyOf", [content["schema"]])[0]
    name = schema["$ref"].rsplit("/", 1)[1]
    return document["components"]["schemas"][name]["examples"][0]


def test_every_route_has_an_example_that_fits_its_schema(document):
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            success = min(operation["responses"])
            if success == "204":
                assert operation["parameters"][0]["schema"]["examples"], (method, path)
                continue
            bodies = [
                operation["responses"][success],
                operation.get("requestBody", {"content": {}}),
            ]
            assert bodies[0]["content"], (method, path)
            for content in (c for body in bodies for c in body["content"].values()):
                schema = {**content.get("schema", {}), "components": document["components"]}
                Draft202012Validator(schema).validate(example_of(content, document))


def test_the_example_recording_can_be_posted(site, document):
    body = document["paths"]["/v1/recordings"]["post"]["requestBody"]["content"]["application/json"]
    recording = created(site.uploader.post("/v1/recordings", json=body["example"]))
    assert recording["assessment"]["status"] == "unscorable"
