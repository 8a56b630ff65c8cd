import pytest
from PIL import Image
from skimage import data

from latentseal.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command in a folder that holds cat.png, with a key set. Gives the status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LATENTSEAL_KEY", "the key in the environment")
    Image.fromarray(data.chelsea()).save("cat.png", compress_level=0)

    def command(*arguments):
        status = main(list(map(str, arguments)))
        out, errors = capsys.readouterr()
        return status, out, errors

    return command
