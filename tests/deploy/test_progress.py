import json

import pytest

from fairbook.deploy.progress import Progress, ProgressFile
from fairbook.errors import FairbookError

SAVED = {"version": 1, "chain_id": 5, "owner": "0xA", "start_block": 7}


def load(folder, text):
    (folder / "progress.json").write_text(text)
    return ProgressFile(folder / "progress.json").load(5, "0xA")


def test_a_file_needs_no_contracts_and_no_hashes(tmp_path):
    assert load(tmp_path, json.dumps(SAVED)) == Progress(5, "0xA", 7, {}, [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "is damaged"),
        ("[]", "is damaged"),
        ('{"version": 1}', "is damaged"),
        (json.dumps(SAVED | {"contract": {}}), "is damaged"),
        (json.dumps(SAVED | {"contracts": ["0xB"]}), "is damaged"),
        ('{"version": 99, "chain": "another shape"}', "is from another version"),
        (json.dumps(SAVED | {"chain_id": 6}), "is of a deployment by 0xA on chain 6"),
    ],
)
def test_an_unusable_file_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(FairbookError, match=cause):
        load(tmp_path, text)
